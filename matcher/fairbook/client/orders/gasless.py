"""Queues signed bundles through a server's relay."""

from contextlib import suppress
from functools import partial
from typing import Any

from fairbook.client.connection.api import Api, NoAnswer, RelayUnavailable, refusal_from_json
from fairbook.client.connection.session import Session
from fairbook.node.errors import NodeError
from fairbook.node.retry import Backoff
from fairbook.node.transactions import Receipt, block_of
from fairbook.protocol.bundles import Bundle, Domain, Verdicts
from fairbook.protocol.errors import Refused
from fairbook.sync.follower import REORG_DEPTH
from fairbook.tasks import noted_if_cancelled

_POSTS = 4
_FIRST_PAUSE = 0.6
_INCLUSION_SECONDS = 300
_LOOKS_PER_SEARCH = 4


class Gasless:
    """Posts bundles to a relay, and waits until they are queued.

    It believes the relay only about failures: what was queued, it reads from the chain.
    """

    def __init__(self, session: Session, domain: Domain, api: Api) -> None:
        self._session = session
        self._domain = domain
        self._api = api

    async def send(self, bundle: Bundle, signed_at: int) -> tuple[Verdicts, Receipt]:
        """Has a bundle relayed, and returns what became of each request, with the receipt.

        `signed_at` is a block from before the signature.
        """
        session, digest, size = self._session, self._domain.digest(bundle), len(bundle.instructions)
        name, looks = "0x" + digest.hex(), 0

        async def found_in(transaction: object) -> tuple[Verdicts, Receipt] | None:
            if not isinstance(transaction, str):
                return None
            (receipt,) = await session.rpc.receipts([transaction])
            if receipt and (verdicts := session.exchange.signed.verdicts_in(receipt["logs"], digest, size)):
                session.note_block(block_of(receipt))
                return verdicts, receipt
            return None

        async def search() -> tuple[Verdicts, Receipt] | None:
            first = max(signed_at - REORG_DEPTH, 0)
            inclusion = await session.exchange.signed.find_inclusion(digest, size, first)
            return await found_in(inclusion.transaction) if inclusion else None

        async def probe() -> tuple[Verdicts, Receipt] | None:
            nonlocal looks
            looks += 1
            if (log := session.listener.last_log(name)) and (found := await found_in(log["transactionHash"])):
                return found
            state = {}
            with suppress(RelayUnavailable, Refused):
                state = await self._api.ask("GET", f"relay/{name}")
            if found := await found_in(state.get("transaction")):
                return found
            has_failed = state.get("status") == "failed" and not state["transaction"]
            # Anyone may have relayed it, and the relay may be gone.
            if (has_failed or not state or looks % _LOOKS_PER_SEARCH == 0) and (found := await search()):
                return found
            if has_failed:
                raise refusal_from_json(state["error"])
            return None

        body = self._domain.message(bundle) | {"signature": "0x" + bundle.signature.hex()}
        known = f"bundle {name} was sent, and the relay may yet queue it, until its deadline"
        with noted_if_cancelled(lambda: known):
            if failure := await self._post(body):
                # The post whose answer was lost may have got through.
                try:
                    if found := await search():
                        return found
                except NodeError as error:
                    raise NoAnswer(f"{error}; {known}") from None
                raise failure if isinstance(failure, Refused) else NoAnswer(f"{failure}; {known}")
            unmet = f"the relay has not queued bundle {name}"
            news = partial(session.listener.last_log, name)
            return await session.wait_for(probe, _INCLUSION_SECONDS, unmet, news, known=known)

    async def _post(self, body: dict[str, Any]) -> Refused | RelayUnavailable | None:
        """Posts a bundle, again if no answer comes, since sending it twice is harmless.

        It raises a failure that is certain, and returns one that follows a post with no answer.
        """
        backoff = Backoff(_FIRST_PAUSE)
        while True:
            try:
                await self._api.ask("POST", "relay", body)
                return None
            except (Refused, RelayUnavailable) as error:
                if not (backoff.failures or isinstance(error, NoAnswer)):
                    raise
                if isinstance(error, Refused) or backoff.failures + 1 == _POSTS:
                    return error
                await backoff.pause()

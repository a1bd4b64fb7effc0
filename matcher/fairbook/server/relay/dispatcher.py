"""Hands pending bundles to the operator's relay, again after a reorg or a restart, until each has ended."""

import asyncio
import time
from contextlib import suppress
from pathlib import Path

from eth_account.signers.local import LocalAccount

from fairbook.daemon.relayer import Relayer
from fairbook.daemon.settings import Settings
from fairbook.node.transactions import Receipt, gas_used
from fairbook.protocol.bundles import Verdicts, refusal_named
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import Exchange
from fairbook.server.history.database import Database
from fairbook.server.history.indexer import retry_until_done
from fairbook.server.relay import outbox
from fairbook.server.relay.outbox import Accepted
from fairbook.tasks import until_first_ends

_POLL_SECONDS = 0.1
_TIDY_SECONDS = 30
# How long the indexer is given to show an inclusion, before the chain is asked.
_INDEXING_SECONDS = 2
# A chain that makes blocks on demand may never show a time past the deadline.
_CLOCK_MARGIN_SECONDS = 60


class Dispatcher:
    """Relays the bundles in the outbox, and records their gas and their failures."""

    def __init__(
        self,
        exchange: Exchange,
        database: Database,
        key: LocalAccount,
        settings: Settings,
        data_dir: Path | None,
        processes: bool,
    ) -> None:
        self._exchange = exchange
        self._database = database
        self._relayer = Relayer(exchange, key, settings, data_dir)
        self._relayer.relay.processes = processes
        self._relayer.relay.listeners.append(self._count_gas)
        self._submitted: dict[str, asyncio.Future[Verdicts]] = {}
        self._paused_until: dict[str, float] = {}
        self._unrecorded_gas = 0
        self._tidy_at = 0.0
        self._news = asyncio.Event()

    def wake(self) -> None:
        self._news.set()

    async def run(self) -> None:
        await until_first_ends(self._relayer.run(), self._deliver())

    async def _deliver(self) -> None:
        while True:
            self._news.clear()
            await retry_until_done(self._step)
            with suppress(TimeoutError):
                async with asyncio.timeout(_POLL_SECONDS):
                    await self._news.wait()

    def _count_gas(self, receipt: Receipt) -> None:
        self._unrecorded_gas += gas_used(receipt)
        self.wake()

    async def _step(self) -> None:
        if gas := self._unrecorded_gas:
            await self._database.write(outbox.spend, gas)
            self._unrecorded_gas -= gas
        if time.monotonic() >= self._tidy_at:
            await self._database.write(outbox.tidy)
            self._tidy_at = time.monotonic() + _TIDY_SECONDS

        pending = {item.digest: item for item in await self._database.read(outbox.pending)}
        for digest, verdicts in list(self._submitted.items()):
            if digest not in pending or verdicts.done() or _is_overdue(pending[digest]):
                await self._take_back(digest, verdicts)
                pending.pop(digest, None)
        now = time.monotonic()
        self._paused_until = {digest: end for digest, end in self._paused_until.items() if end > now}
        busy = self._submitted.keys() | self._paused_until.keys()
        if due := [item for digest, item in pending.items() if digest not in busy]:
            await self._hand_over(due)

    async def _take_back(self, digest: str, verdicts: "asyncio.Future[Verdicts]") -> None:
        if not verdicts.cancel():
            first = verdicts.result()[0]
            # One refusal for all its requests is the bundle's own. Any other outcome is in the logs.
            if isinstance(first, Refused) and all(verdict is first for verdict in verdicts.result()):
                await self._database.write(outbox.fail, digest, first)
            self._paused_until[digest] = time.monotonic() + _INDEXING_SECONDS
        del self._submitted[digest]

    async def _hand_over(self, due: list[Accepted]) -> None:
        rpc, signed = self._exchange.rpc, self._exchange.signed
        head, budget = await rpc.header(), await self._database.read(outbox.budget)
        nonces = [(item.bundle.signer, item.bundle.nonce) for item in due]
        for item, nonce, is_used in zip(due, nonces, await signed.nonces_used(nonces), strict=True):
            bundle = item.bundle
            if is_used:
                self._paused_until[item.digest] = time.monotonic() + _INDEXING_SECONDS
                digest = bytes.fromhex(item.digest[2:])
                inclusion = await signed.find_inclusion(digest, len(bundle.instructions), item.since_block)
                # Asked again, since a reorg meanwhile would have taken the inclusion and freed the nonce.
                if inclusion is None and any(await signed.nonces_used([nonce])):
                    await self._fail(item, refusal_named("NonceUsed", bundle.nonce))
            elif head.timestamp > bundle.deadline or _is_overdue(item):
                await self._fail(item, refusal_named("SignatureExpired", bundle.deadline))
            elif budget.spent >= budget.gas_per_hour:
                message = f"the relay reached its ceiling of {budget.gas_per_hour} gas an hour"
                await self._fail(item, Refused(message, "GasCeiling"))
            else:
                self._submitted[item.digest] = self._relayer.relay.accept(bundle)

    async def _fail(self, item: Accepted, refusal: Refused) -> None:
        await self._database.write(outbox.fail, item.digest, refusal)


def _is_overdue(item: Accepted) -> bool:
    return int(time.time()) > item.bundle.deadline + _CLOCK_MARGIN_SECONDS

"""Gets requests into the queue by a client's route: its own transaction, an instant one, or a relay's."""

from collections.abc import Callable, Sequence

from fairbook.client.connection.api import Api
from fairbook.client.connection.session import Session
from fairbook.client.markets.auctions import request_clear
from fairbook.client.orders.gasless import Gasless
from fairbook.client.orders.instant import SelfProcessor, send_instantly
from fairbook.client.orders.processing import process_until
from fairbook.client.orders.signature_forms import explained, normalized
from fairbook.client.orders.signing import VALID_SECONDS, Signer
from fairbook.client.tracking.handles import AsyncHandle
from fairbook.client.tracking.request_search import RequestSearch
from fairbook.engine.model import Market, Request
from fairbook.node.transactions import Receipt
from fairbook.protocol.bundles import Bundle, Verdicts, read_verdicts
from fairbook.protocol.calls import read
from fairbook.protocol.errors import Refused
from fairbook.protocol.events import BundleQueued, Skipped
from fairbook.protocol.instructions import Instruction


class Submitter:
    """Queues a client's requests, and returns their handles. With a `relay` it is gasless."""

    def __init__(
        self,
        session: Session,
        request_search: RequestSearch,
        signer: Signer,
        relay: Api | None,
        instant: bool,
    ) -> None:
        self._signer = signer
        self._session = session
        self._request_search = request_search
        self._gasless = Gasless(session, signer.domain, relay) if relay else None
        self._self_processor = SelfProcessor(session) if instant else None

    async def submit(
        self,
        instructions: Sequence[Instruction],
        nonce: int | None = None,
        on_send: Callable[[], object] | None = None,
    ) -> list[AsyncHandle]:
        """Queues the instructions, and returns their handles.

        With a `nonce` they go in a signed bundle, so that of all calls with that nonce only one is queued.
        `on_send` is called before anything leaves that could have an effect.
        """
        session, on_send = self._session, on_send or (lambda: None)
        # Where a market cannot be named in a signature, the wallet can still send plainly.
        if self._gasless or (nonce is not None and not self._signer.unnamed_markets(instructions)):
            handles = await self._submit_signed(instructions, nonce, on_send)
            if handles[0].refusal and all(handle.refusal for handle in handles):
                raise handles[0].refusal
            return handles
        on_send()
        if self._is_one_transaction:
            receipt = await send_instantly(session, instructions)
        elif session.is_delegate:
            receipt = await session.transact(session.exchange.enqueue_for(session.trader, *instructions))
        else:
            receipt = await session.transact(session.exchange.enqueue(*instructions))
        ids = [event.id for event in await session.events_of(receipt) if isinstance(event, Request)]
        return [
            AsyncHandle(session, self._request_search, n, receipt, self._self_processor, ids[-1] + 1)
            for n in ids
        ]

    def handle_of_repeat(self, request_id: int, receipt: Receipt) -> AsyncHandle:
        """Returns a handle of a request that an earlier call queued."""
        terms = request_id, receipt, self._self_processor, request_id + 1
        return AsyncHandle(self._session, self._request_search, *terms, is_repeat=True)

    async def request_clear(self, market: Market) -> AsyncHandle:
        request, receipt = await request_clear(self._session, market)
        if self._self_processor:
            await process_until(self._session, request.id + 1)
        return AsyncHandle(self._session, self._request_search, request.id, receipt)

    async def relay(self, bundles: Sequence[Bundle]) -> list[list[AsyncHandle]]:
        session = self._session
        checked = [await normalized(session, self._signer.domain, bundle) for bundle in bundles]
        receipt = await session.transact(session.exchange.signed.relay([bundle for bundle, _ in checked]))
        outcomes = zip(await self._verdicts(bundles, receipt), checked, strict=True)
        return [self._handles(explained(verdicts, refusal), receipt) for verdicts, (_, refusal) in outcomes]

    @property
    def _is_one_transaction(self) -> bool:
        """Whether the transaction that queues a request also processes it."""
        return bool(self._self_processor) and self._session.exchange.version.instant

    async def _submit_signed(
        self, instructions: Sequence[Instruction], nonce: int | None, on_send: Callable[[], object]
    ) -> list[AsyncHandle]:
        session, head = self._session, await self._session.head()
        bundle = await self._signer.sign(instructions, VALID_SECONDS, head, nonce)
        if self._gasless:
            on_send()
            return self._handles(*await self._gasless.send(bundle, head.number))
        await self._raise_if_refused(instructions, head.number)
        bundle, _ = await normalized(session, self._signer.domain, bundle)
        on_send()
        if self._is_one_transaction:
            receipt = await send_instantly(session, bundle.instructions, bundle)
        else:
            receipt = await session.transact(session.exchange.signed.relay([bundle]))
        (verdicts,) = await self._verdicts([bundle], receipt)
        return self._handles(verdicts, receipt, self._self_processor)

    async def _raise_if_refused(self, instructions: Sequence[Instruction], block: int) -> None:
        """Tries the instructions, since the Gateway skips what it refuses and the wallet would still pay."""
        session = self._session
        try:
            await read(
                session.rpc,
                session.exchange.enqueue_for(session.trader, *instructions),
                block,
                session.trader,
            )
        except Refused as refusal:
            # The next block may be after the opening.
            if refusal.code != "MarketInAuction":
                raise session.explain(refusal) from None

    async def _verdicts(self, bundles: Sequence[Bundle], receipt: Receipt) -> list[Verdicts]:
        events = await self._session.events_of(receipt)
        fates = (event for event in events if isinstance(event, BundleQueued | Skipped))
        return [read_verdicts(len(bundle.instructions), fates) for bundle in bundles]

    def _handles(
        self, verdicts: Verdicts, receipt: Receipt, self_processor: SelfProcessor | None = None
    ) -> list[AsyncHandle]:
        end_id = max((verdict + 1 for verdict in verdicts if isinstance(verdict, int)), default=0)
        terms = receipt, self_processor, end_id
        return [AsyncHandle(self._session, self._request_search, verdict, *terms) for verdict in verdicts]

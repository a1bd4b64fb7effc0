"""Gets requests into the queue by a client's route: its own transaction, an instant one, or a relay's."""

from collections.abc import Sequence

from fairbook.client.connection.api import Api
from fairbook.client.connection.session import Session
from fairbook.client.markets.auctions import request_clear
from fairbook.client.orders.gasless import Gasless
from fairbook.client.orders.instant import SelfProcessor, send_instantly
from fairbook.client.orders.processing import process_until
from fairbook.client.orders.signing import VALID_SECONDS, Signer
from fairbook.client.tracking.handles import AsyncHandle
from fairbook.client.tracking.request_search import RequestSearch
from fairbook.engine.model import Market, Request
from fairbook.node.transactions import Receipt
from fairbook.protocol.abi import Invocation
from fairbook.protocol.bundles import Bundle, Verdicts, read_verdicts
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

    async def submit(self, instructions: Sequence[Instruction]) -> list[AsyncHandle]:
        session = self._session
        if self._gasless:
            head = await session.head()
            bundle = await self._signer.sign(instructions, VALID_SECONDS, head)
            handles = self._handles(*await self._gasless.send(bundle, head.number))
            if handles[0].refusal and all(handle.refusal for handle in handles):
                raise handles[0].refusal
            return handles
        if self._self_processor and session.exchange.version.instant:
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

    async def request_clear(self, market: Market) -> AsyncHandle:
        request, receipt = await request_clear(self._session, market)
        if self._self_processor:
            await process_until(self._session, request.id + 1)
        return AsyncHandle(self._session, self._request_search, request.id, receipt)

    async def relay(self, bundles: Sequence[Bundle]) -> list[list[AsyncHandle]]:
        receipt = await self._session.transact(self._relay_call(bundles))
        events = await self._session.events_of(receipt)
        bundle_events = (event for event in events if isinstance(event, BundleQueued | Skipped))
        return [
            self._handles(read_verdicts(len(bundle.instructions), bundle_events), receipt)
            for bundle in bundles
        ]

    def _relay_call(self, bundles: Sequence[Bundle]) -> Invocation:
        # A bundle that was stored as JSON comes back with plain lists, of eleven fields or twelve.
        whole = [
            b._replace(instructions=tuple(Instruction(*item) for item in b.instructions)) for b in bundles
        ]
        return self._session.exchange.signed.relay(whole)

    def _handles(self, verdicts: Verdicts, receipt: Receipt) -> list[AsyncHandle]:
        return [AsyncHandle(self._session, self._request_search, verdict, receipt) for verdict in verdicts]

"""Makes an order with a client id, and a reduce or a replace from a known size, safe to send twice.

The contracts free a client id when its order finishes, so a retry after a fill would trade again. Two things
stop that. The chain shows the id's last order, whose terms are compared. And for a first attempt that is
still on its way, the order goes in a signed bundle whose nonce follows from the id and that last order:
every attempt that saw the same last order signs the same nonce, and the Gateway takes a nonce once.

The contracts take an amount off an order, and cannot set it. So a reduce's nonce follows from the size that
the order was seen to have.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Literal, NamedTuple

from eth_utils.crypto import keccak

from fairbook.client.connection.session import Session, StillWaiting
from fairbook.client.orders.drafts import Draft
from fairbook.client.orders.requests import (
    AnyRequest,
    CancelAfter,
    NewOrder,
    Reduce,
    Replace,
    amendment_instruction,
    order_instruction,
    size_before,
    with_from_size,
)
from fairbook.client.orders.signing import VALID_SECONDS
from fairbook.client.orders.submitting import Submitter
from fairbook.client.orders.substitutes import SUBSTITUTES
from fairbook.client.tracking.handles import WAIT_SECONDS, AsyncHandle
from fairbook.client.tracking.request_history import RequestHistory
from fairbook.client.tracking.request_search import RequestSearch
from fairbook.engine.model import MOVES, ONE, Action, Market, Request, Result
from fairbook.node.retry import Backoff
from fairbook.node.transactions import Receipt
from fairbook.protocol.errors import InvalidOrder, Refused
from fairbook.protocol.wallet import OUTAGE_SECONDS
from fairbook.tasks import noted_if_cancelled

RETRY_SECONDS = 300
"""How long after an order the same client id and terms count as a repeat of it."""

# By then another attempt's bundle has been queued, or has expired.
_RACE_SECONDS = VALID_SECONDS + 30
_RESEND_SECONDS = 10

OnRepeat = Literal["send", "return_first", "refuse"]


class EarlierOrders(NamedTuple):
    """What the chain shows of a call's client ids.

    `repeated` has the first order of each request that repeats one, by the request's index. `nonce` is for a
    bundle of the other requests, or None if none of those has a client id.
    """

    repeated: dict[int, RequestHistory]
    nonce: int | None


class IdempotentSubmitter:
    """Submits a call's requests, apart from those that an earlier attempt has queued."""

    def __init__(self, session: Session, request_search: RequestSearch, submitter: Submitter) -> None:
        self._session = session
        self._request_search = request_search
        self._submitter = submitter

    async def submit(
        self, requests: Sequence[AnyRequest], on_repeat: OnRepeat, on_send: Callable[[], object] | None
    ) -> list[AsyncHandle]:
        has_ids = on_repeat != "send" and bool(_with_client_ids(requests))
        resizes = with_from_size(requests)
        if len(resizes) + has_ids > 1:
            raise InvalidOrder(
                "a request with a from_size cannot share a call with another, or with an idempotent order"
            )
        if resizes:
            return await self._resize_once(resizes[0], requests, on_send)
        if not has_ids:
            return await self._send(requests, None, on_send)
        if on_repeat == "refuse":
            return await self._place_or_refuse(requests, on_send)
        return await self._place_or_find(requests, on_send)

    async def _send(
        self, requests: Sequence[AnyRequest], nonce: int | None, on_send: Callable[[], object] | None
    ) -> list[AsyncHandle]:
        if not requests:
            return []
        with Draft(self._session, on_send) as draft:
            await draft.add(requests)
            return draft.note_queued(await self._submitter.submit(draft.instructions, nonce, draft.on_send))

    async def _place_or_refuse(
        self, requests: Sequence[AnyRequest], on_send: Callable[[], object] | None
    ) -> list[AsyncHandle]:
        earlier = await find_earlier_orders(self._session, self._request_search, requests)
        for index, first in earlier.repeated.items():
            order_id, name = first.request.id, _with_client_ids(requests)[index].client_id
            message = f"order {order_id} was placed with client id {name} and the same terms"
            raise InvalidOrder(message, "ClientIdInUse", {"orderId": order_id})
        try:
            return await self._send(requests, earlier.nonce, on_send)
        except Refused as refusal:
            if refusal.code != "NonceUsed":
                raise
            raise InvalidOrder("an order with this client id was sent already", "ClientIdInUse") from None

    async def _place_or_find(
        self, requests: Sequence[AnyRequest], on_send: Callable[[], object] | None
    ) -> list[AsyncHandle]:
        look = partial(find_earlier_orders, self._session, self._request_search, requests)
        earlier, race = await look(), Backoff(0.05, 1, _RACE_SECONDS)
        while True:
            firsts = await self._first_handles(requests, earlier.repeated)
            fresh = [item for index, item in enumerate(requests) if index not in firsts]
            try:
                sent = iter(await self._send(fresh, earlier.nonce, on_send))
            except Refused as refusal:
                if earlier.nonce is None:
                    raise
                if is_beaten := refusal.code == "NonceUsed":
                    await self._wait_for_other_attempt(earlier.nonce, race)
                # Another attempt that has just been queued may also have taken the id, or the funds.
                before, earlier = earlier, await look()
                if not is_beaten and earlier.repeated.keys() <= before.repeated.keys():
                    raise
            else:
                return [firsts.get(index) or next(sent) for index in range(len(requests))]

    async def _wait_for_other_attempt(self, nonce: int, race: Backoff) -> None:
        """Waits a while for the bundle that holds the nonce. It may be with a relay, which may drop it."""
        session = self._session
        if race.is_spent:
            raise StillWaiting("an order with this client id was sent already, and is not queued yet")

        async def probe() -> bool | None:
            return await _is_nonce_used(session, nonce, await session.block()) or None

        await race.pause()
        with suppress(StillWaiting):
            await session.wait_for(probe, _RESEND_SECONDS)

    async def _first_handles(
        self, requests: Sequence[AnyRequest], repeated: Mapping[int, RequestHistory]
    ) -> dict[int, AsyncHandle]:
        """Returns handles, by index, of the repeated orders and of the requests that were queued with them.

        A request with no client id of its own is a repeat if a first order's transaction has its like.
        """
        session = self._session
        receipts = {name: await self._receipt(name) for name in {f.transaction for f in repeated.values()}}
        found = {index: (first.request.id, first.transaction) for index, first in repeated.items()}
        for index, first in repeated.items():
            order, name = first.request, _with_client_ids(requests)[index].client_id or 0
            pair, number = (
                session.decoder().markets[order.market].pair,
                await session.client_ids.number(session.trader, name),
            )
            session.known_orders.see(order.id, pair, order.is_ask, number)
        others = [index for index in range(len(requests)) if index not in _with_client_ids(requests)]
        for name, receipt in receipts.items():
            events = await session.events_of(receipt) if others else []
            for event in (event for event in events if isinstance(event, Request)):
                if event.trader.lower() != session.trader.lower() or (event.id, name) in found.values():
                    continue
                for index in others:
                    if index not in found and await _is_like(session, event, requests[index]):
                        found[index] = event.id, name
                        break
        return {
            index: self._submitter.handle_of_repeat(request_id, receipts[name])
            for index, (request_id, name) in found.items()
        }

    async def _receipt(self, transaction: str) -> Receipt:
        async def probe() -> Receipt | None:
            return (await self._session.rpc.receipts([transaction]))[0]

        known = f"the order was placed already, by transaction {transaction}"
        return await self._session.wait_for(
            probe, OUTAGE_SECONDS, f"{known}, which has no receipt", known=known
        )

    async def _resize_once(
        self, resize: Reduce | Replace, requests: Sequence[AnyRequest], on_send: Callable[[], object] | None
    ) -> list[AsyncHandle]:
        order_id, size = amendment_instruction(resize).order_id, size_before(resize)
        if isinstance(resize, Reduce):
            verb, done_code, pending_code = "reduced", "AlreadyReduced", "ReducePending"
        else:
            verb, done_code, pending_code = "resized", "AlreadyResized", "ResizePending"
        unsettled = f"another edit of order {order_id} is on its way, and this one changed nothing"
        nonce, last_attempt = await nonce_to_reduce(self._session, order_id, size)
        if last_attempt:
            with noted_if_cancelled(lambda: unsettled):
                if await self._size_after(order_id, last_attempt, unsettled) != size:
                    message = f"order {order_id} has been {verb} from {resize.from_size} already"
                    raise InvalidOrder(message, done_code)
        try:
            return await self._send(requests, nonce, on_send)
        except Refused as refusal:
            if refusal.code != "NonceUsed":
                raise
            raise InvalidOrder(unsettled, pending_code) from None

    async def _size_after(self, order_id: int, request_id: int, unmet: str) -> int:
        """Returns an order's filled and remaining amounts together, once `request_id` is processed."""
        session = self._session

        async def probe() -> bool | None:
            return (await session.exchange.queue_bounds(await session.block())).start > request_id or None

        await session.wait_for(probe, WAIT_SECONDS, unmet)
        history = await self._request_search.history(order_id)
        progress = history.logged_order(session.decoder().markets[history.request.market]).progress
        return progress.filled + progress.remaining


async def find_earlier_orders(
    session: Session, request_search: RequestSearch, requests: Sequence[AnyRequest]
) -> EarlierOrders:
    """Looks up the last order of each client id. The orders and the nonce are read at one block."""
    orders = _with_client_ids(requests)
    numbers = [await session.client_ids.number(session.trader, o.client_id or 0) for o in orders.values()]
    head = await session.head()
    last_ids = await session.exchange.order_ids(session.trader, numbers, head.number)
    # By the chain's clock alone: this machine's, if it ran ahead, would let a retry through.
    now = (any(last_ids) and await session.rpc.pending_time(head)) or head.timestamp
    repeated, fresh = {}, []
    for (index, order), number, last_id in zip(orders.items(), numbers, last_ids, strict=True):
        market = await session.catalog.market(order.market)
        if last_id and _is_repeat(first := await request_search.history(last_id), order, market, now):
            repeated[index] = first
        else:
            fresh.append((number, last_id))
    nonce = (await _unused_nonce(session, head.number, *min(fresh)))[0] if fresh else None
    return EarlierOrders(repeated, nonce)


async def nonce_to_reduce(session: Session, order_id: int, size: int) -> tuple[int, int]:
    """Returns a reduce's nonce, and the last request that may be an earlier attempt, or 0 if none may."""
    block = await session.block()
    # No client id is 0, so this is no order's nonce.
    nonce, attempts = await _unused_nonce(session, block, 0, order_id, size)
    return nonce, (await session.exchange.queue_bounds(block)).stop - 1 if attempts else 0


def _with_client_ids(requests: Sequence[AnyRequest]) -> dict[int, NewOrder]:
    orders = {index: item for index, item in enumerate(requests) if isinstance(item, NewOrder)}
    return {index: order for index, order in orders.items() if order.client_id is not None}


async def _unused_nonce(session: Session, block: int, *subject: int) -> tuple[int, int]:
    """Returns the subject's first unused nonce, and how many before it are used.

    A bundle whose request was skipped uses one up, to no effect.
    """
    for attempt in count():
        parts = int(session.trader, 16), *subject, attempt
        nonce = int.from_bytes(keccak(b"".join(part.to_bytes(32) for part in parts)))
        if not await _is_nonce_used(session, nonce, block):
            break
    return nonce, attempt


async def _is_nonce_used(session: Session, nonce: int, block: int) -> bool:
    return any(await session.exchange.signed.nonces_used([(session.key.address, nonce)], block))


def _is_repeat(first: RequestHistory, order: NewOrder, market: Market, now: int) -> bool:
    if now - first.request.time > RETRY_SECONDS or not _has_terms(first.request, order, market):
        return False
    progress = first.logged_order(market).progress
    # If its owner took it back, or it was turned away, placing it again doubles nothing.
    return progress.result not in (Result.CANCELLED, Result.WOULD_TAKE) or progress.filled > 0


async def _is_like(session: Session, first: Request, request: AnyRequest) -> bool:
    """Returns whether a queued request has the terms of this order or amendment."""
    if isinstance(request, NewOrder):
        return _has_terms(first, request, await session.catalog.market(request.market))
    # A renewal is sent again, and so is a cancel whose like is only a stranger's removal of a void order.
    if isinstance(request, CancelAfter) or first.if_void:
        return False
    again = amendment_instruction(request)
    terms = (again.order_id, first.target), (again.price, first.price), (again.amount, first.amount)
    # A replace may have gone as a move or as a reduce.
    actions = MOVES | {Action.REDUCE} if isinstance(request, Replace) else {again.action}
    return first.action in actions and all(given in (0, queued) for given, queued in terms)


def _has_terms(first: Request, order: NewOrder, market: Market) -> bool:
    """Returns whether a queued order has this one's market, side, type, amount, price and stop price.

    What a retry works out anew does not count: an expiry, a worst price, or the limit made of one.
    """
    again = order_instruction(order, market)
    if (first.market, first.is_ask, first.stop_price) != (market.number, again.is_ask, again.stop_price):
        return False
    if again.action is Action.MARKET_BUDGET:
        return first.action is again.action and first.funds == again.amount * ONE
    if order.price is None:
        return first.action in (again.action, SUBSTITUTES.get(again.action)) and first.amount == again.amount
    return (first.action, first.price, first.amount) == (again.action, again.price, again.amount)

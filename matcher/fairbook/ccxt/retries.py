"""Makes an order with a client id, and an edit that lowers an amount, safe to send twice.

The contracts free a client id when its order finishes, so a retry after a fill would trade again. Two things
stop that. The chain shows the id's last order, whose terms are compared. And for a first attempt that is
still on its way, the order goes in a signed bundle whose nonce follows from the id and that last order:
every attempt that saw the same last order signs the same nonce, and the Gateway takes a nonce once.

The contracts take an amount off an order, and cannot set it. So such an edit's nonce follows from the size
that the order was seen to have.
"""

from collections.abc import Sequence
from itertools import count

from eth_utils.crypto import keccak

from fairbook.client.connection.session import Session
from fairbook.client.orders.requests import NewOrder, order_instruction
from fairbook.client.orders.substitutes import SUBSTITUTES
from fairbook.client.tracking.request_search import RequestSearch
from fairbook.engine.model import ONE, Action, Market, Request, Result
from fairbook.protocol.client_ids import pack_client_id
from fairbook.protocol.errors import InvalidOrder

RETRY_SECONDS = 300


async def nonce_for(
    session: Session, request_search: RequestSearch, orders: Sequence[NewOrder]
) -> int | None:
    """Returns the nonce that every attempt at these orders signs, or None if none has a client id.

    Raises if one repeats an order that was placed.
    """
    named = {pack_client_id(order.client_id): order for order in orders if order.client_id is not None}
    if not named:
        return None
    exchange, head = session.exchange, await session.head()
    last_ids = dict(zip(named, await exchange.order_ids(session.trader, named, head.number), strict=True))
    for number, order in named.items():
        if last_ids[number]:
            # By the chain's clock alone: this machine's, if it ran ahead, would let a retry through.
            now = await session.rpc.pending_time(head) or head.timestamp
            await _refuse_repeat(session, request_search, order, last_ids[number], now)

    number = min(named)
    nonce, _ = await _unused_nonce(session, head.number, number, last_ids[number])
    return nonce


async def nonce_to_reduce(session: Session, order_id: int, size: int) -> tuple[int, int]:
    """Returns the nonce that every attempt to reduce an order of this size signs.

    With it comes the last request that may be an earlier attempt, or 0 if the chain shows no attempt.
    """
    block = (await session.head()).number
    # No client id is 0, so this is no order's nonce.
    nonce, attempts = await _unused_nonce(session, block, 0, order_id, size)
    return nonce, (await session.exchange.queue_bounds(block)).stop - 1 if attempts else 0


async def _unused_nonce(session: Session, block: int, *subject: int) -> tuple[int, int]:
    """Returns the first unused nonce that follows from `subject`, and how many before it are used.

    A bundle whose request was skipped uses one up, to no effect.
    """
    for attempt in count():
        parts = int(session.trader, 16), *subject, attempt
        nonce = int.from_bytes(keccak(b"".join(part.to_bytes(32) for part in parts)))
        if not any(await session.exchange.signed.nonces_used([(session.key.address, nonce)], block)):
            break
    return nonce, attempt


async def _refuse_repeat(
    session: Session, request_search: RequestSearch, order: NewOrder, last_id: int, now: int
) -> None:
    market, history = await session.catalog.market(order.market), await request_search.history(last_id)
    if now - history.request.time > RETRY_SECONDS or not _is_repeat(history.request, order, market):
        return
    progress = history.logged_order(market).progress
    # Its owner took it back, or it was turned away: placing it again doubles nothing.
    if progress.result in (Result.CANCELLED, Result.WOULD_TAKE) and not progress.filled:
        return
    message = f"order {last_id} was placed with clientOrderId {order.client_id} and the same terms"
    raise InvalidOrder(message, "ClientIdInUse")


def _is_repeat(first: Request, order: NewOrder, market: Market) -> bool:
    """Whether `order` repeats the request `first`.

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

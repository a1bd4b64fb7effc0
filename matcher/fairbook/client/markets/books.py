"""Reads books and open orders from the contracts."""

from contextlib import aclosing
from functools import partial
from numbers import Integral
from typing import NamedTuple

from fairbook.client.connection.session import Session
from fairbook.client.types import Depth, Level, OpenOrder, side_of
from fairbook.engine.model import STOPS, WITH_LIMIT, Market
from fairbook.engine.reports import Status
from fairbook.errors import FairbookError
from fairbook.node.blocks import Header
from fairbook.protocol.exchange import OrderView
from fairbook.protocol.spot.views import retry_if_book_changed
from fairbook.units import to_decimal

_QUEUE_PAGE = 2_000
# A guess, which sizes the first page of a side.
_ORDERS_A_LEVEL = 4


class LiveDepth(NamedTuple):
    """A book's levels without its expired orders.

    `expires_at` is when the first of its orders expires; 0 if none does.
    """

    depth: Depth
    expires_at: int


async def read_depth(session: Session, market: Market, levels: int, head: Header) -> LiveDepth:
    """Returns a market's best `levels` at `head`.

    It adds up orders, since the contracts' levels still count those that have expired.
    """
    if not isinstance(levels, Integral) or int(levels) < 1:
        raise FairbookError(f"levels must be at least 1, and whole, not {levels!r}")

    async def live_orders(is_ask: bool) -> dict[int, list[OrderView]]:
        side: dict[int, list[OrderView]] = {}
        walk = session.exchange.walk(market.pair, is_ask, head.number, _ORDERS_A_LEVEL * int(levels))
        async with aclosing(walk) as orders:
            async for order in orders:
                if len(side) == levels and order.price not in side:
                    break
                if not 0 < order.expiry <= head.timestamp:
                    side.setdefault(order.price, []).append(order)
        return side

    sides = [await retry_if_book_changed(partial(live_orders, is_ask)) for is_ask in (False, True)]
    bids, asks = (
        tuple(
            Level(to_decimal(price), to_decimal(sum(order.remaining for order in orders)), len(orders))
            for price, orders in side.items()
        )
        for side in sides
    )
    expiries = {order.expiry for side in sides for orders in side.values() for order in orders} - {0}
    depth = Depth(session.catalog.symbols[market.pair], head.number, bids, asks)
    return LiveDepth(depth, min(expiries, default=0))


async def read_own_orders(session: Session, block: int, market: Market | None = None) -> list[OrderView]:
    """Returns the trader's unfinished orders, by id.

    It pages through the books and the queue, so it needs no old logs and works against any node.
    """
    exchange, trader = session.exchange, session.trader
    await session.catalog.refresh(block)
    pairs = [market.pair] if market else list(session.catalog.views)
    found: list[OrderView] = []
    for pair in pairs:
        for is_ask, stops in ((False, False), (True, False), (False, True), (True, True)):
            found += await exchange.side_orders(pair, is_ask, stops, block)

    waiting = await exchange.queue_bounds(block)
    candidates = await exchange.queued_by(trader, _QUEUE_PAGE, block)
    found += await exchange.orders([*candidates, *waiting[_QUEUE_PAGE:]], block)
    own = {order.id: order for order in found if order.trader == trader and order.pair in pairs}
    return [own[order_id] for order_id in sorted(own)]


async def read_open_orders(session: Session, block: int, market: Market | None) -> list[OpenOrder]:
    orders = await read_own_orders(session, block, market)
    without_limit = [order.id for order in orders if order.action not in WITH_LIMIT]
    worst_prices = await session.exchange.worst_prices(without_limit, block)
    return [_describe_order(session, order, worst_prices.get(order.id, 0)) for order in orders]


def _describe_order(session: Session, order: OrderView, worst_price: int) -> OpenOrder:
    rests = order.status is not Status.QUEUED and order.action not in STOPS
    return OpenOrder(
        id=order.id,
        market=session.catalog.symbols[order.pair],
        side=side_of(order.is_ask),
        type=order.action.name.lower(),
        status=order.status,
        price=to_decimal(order.price) if rests or order.action in WITH_LIMIT else None,
        remaining=to_decimal(order.remaining),
        stop_price=to_decimal(order.stop_price) or None,
        expiry=order.expiry or None,
        worst_price=to_decimal(worst_price) or None,
    )

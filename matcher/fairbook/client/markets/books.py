"""Reads books and open orders from the contracts."""

import logging
from contextlib import aclosing
from functools import partial
from numbers import Integral
from typing import NamedTuple

from fairbook.client.connection.session import Session
from fairbook.client.orders.changes import note_open
from fairbook.client.tracking.placements import read_placements
from fairbook.client.types import Depth, Level, OpenOrder, side_of
from fairbook.engine.model import STOPS, WITH_LIMIT, Market
from fairbook.engine.reports import Status
from fairbook.errors import FairbookError
from fairbook.node.blocks import Header
from fairbook.node.errors import NodeError
from fairbook.protocol.exchange import OrderView
from fairbook.protocol.spot.views import retry_if_book_changed
from fairbook.units import to_decimal

_QUEUE_PAGE = 2_000
# A guess, which sizes the first page of a side.
_ORDERS_A_LEVEL = 4

log = logging.getLogger(__name__)


class LiveDepth(NamedTuple):
    """A book's levels without its void and expired orders.

    `lapses_at` is when the first of its orders becomes one of those; 0 if none does.
    """

    depth: Depth
    lapses_at: int


async def read_depth(session: Session, market: Market, levels: int, head: Header) -> LiveDepth:
    """Returns a market's best `levels` at `head`.

    It adds up orders, since the contracts' levels still count those that are void or have expired.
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
                if order.is_live(head.timestamp):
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
    lapses = {order.lapses_at for side in sides for orders in side.values() for order in orders} - {0}
    depth = Depth(session.catalog.symbols[market.pair], head.number, bids, asks)
    return LiveDepth(depth, min(lapses, default=0))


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
    client_ids = await read_client_ids(session, orders, block)
    await note_open(session, orders, client_ids, block)
    void = await _void_ids(session, orders, block)
    return [
        _describe_order(session, o, worst_prices.get(o.id, 0), client_ids.get(o.id, 0), o.id in void)
        for o in orders
    ]


async def _void_ids(session: Session, orders: list[OrderView], block: int) -> set[int]:
    """Returns the orders that a request sent now would find void."""
    times = await session.exchange.void_times([order.id for order in orders], block)
    now = await session.queue_time() if any(times) else 0
    return {order.id for order, void_time in zip(orders, times, strict=True) if 0 < void_time <= now}


async def read_client_ids(session: Session, orders: list[OrderView], block: int) -> dict[int, int]:
    """Returns the number of each order's client id, or 0 for none.

    It leaves out those whose logs the node no longer has, since a trader must still see those orders.
    """
    found = {}
    for order in orders:
        known = session.known_orders.find(order.id)
        if known and known.is_of(order.pair, order.is_ask) and known.client_id is not None:
            found[order.id] = known.client_id
    # A reorg may have given an id to a neighbour of the same side.
    named = {order_id: number for order_id, number in found.items() if number}
    for order_id, holder in zip(
        named, await session.exchange.order_ids(session.trader, named.values(), block), strict=True
    ):
        if holder != order_id:
            del found[order_id]
    try:
        placements = await read_placements(session, (o.id for o in orders if o.id not in found), block)
    except NodeError as error:
        log.warning("some orders' client ids are unknown", extra={"cause": str(error)})
        return found
    return found | {order_id: placement.client_id for order_id, placement in placements.items()}


def limit_of(order: OrderView) -> int:
    """Returns an order's limit price, or 0 if it has none."""
    rests = order.status is not Status.QUEUED and order.action not in STOPS
    return order.price if rests or order.action in WITH_LIMIT else 0


def _describe_order(
    session: Session, order: OrderView, worst_price: int, client_id: int, is_void: bool
) -> OpenOrder:
    return OpenOrder(
        id=order.id,
        market=session.catalog.symbols[order.pair],
        side=side_of(order.is_ask),
        type=order.action.name.lower(),
        status=order.status,
        price=to_decimal(limit_of(order)) or None,
        remaining=to_decimal(order.remaining),
        stop_price=to_decimal(order.stop_price) or None,
        expiry=order.expiry or None,
        worst_price=to_decimal(worst_price) or None,
        client_id=session.client_ids.name(client_id),
        is_void=is_void,
    )

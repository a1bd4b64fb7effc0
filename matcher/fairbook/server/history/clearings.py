"""Works out what clearing a market's round now would do.

The clearing never depends on the clock: a book is crossed, or holds an ioc, only while a round is due, and
expiries, voidings and the mark price are judged at that round's end.
"""

import heapq
from collections.abc import Iterator

from sqlalchemy import Connection, and_, false, or_, select, true

from fairbook.engine.auctions import Clearing, clearing_of
from fairbook.server.history import queries, schema
from fairbook.server.history.schema import Row

_FIRST_PAGE = 64
_ORDERS = schema.auction_orders.c
_SWITCH = schema.switches.c
_WITH_LIVENESS = (
    select(schema.auction_orders, schema.orders.c.is_live, schema.orders.c.void_at, _SWITCH.deadline)
    .join_from(schema.auction_orders, schema.orders, schema.orders.c.id == _ORDERS.id)
    .outerjoin(
        schema.switches, and_(_SWITCH.trader == schema.orders.c.trader, _SWITCH.is_recorded == false())
    )
)
_LAPSES = _ORDERS.expiry, schema.orders.c.void_at, _SWITCH.deadline

Removals = dict[int, tuple[Row, int]]
"""By id: an order, and how much of it leaves the book."""


def pending_clearing(connection: Connection, market: int) -> Row | None:
    """Returns the market's row of `clearings`, or None if clearing would leave the book as it is."""
    auction = connection.execute(select(schema.auctions).filter_by(market=market)).mappings().first()
    if auction is None:
        return None
    iocs = queries.rows(connection, _WITH_LIVENESS.where(_ORDERS.market == market, _ORDERS.is_ioc == true()))
    bids, asks = queries.sides_of(queries.book(connection, market, 1))
    is_crossed = bool(bids and asks and bids[0].price >= asks[0].price)
    if not (is_crossed or iocs):
        return None

    # With no round due, this is the rest of a clearing that has its price and paused among its fills.
    begun = None if auction["due_at"] else queries.newest(connection, schema.rounds, market=market)
    end_time = begun["end_time"] if begun else auction["due_at"]
    price = amount = 0
    removals: Removals = {}
    if is_crossed:
        price, amount = _clear(connection, dict(auction), end_time)
        for is_ask in (False, True):
            removals |= _consumed(_by_priority(connection, market, is_ask, end_time), amount, end_time)
    removals |= {order["id"]: (order, order["amount"]) for order in iocs}
    return {
        "market": market,
        "end_time": end_time,
        "has_begun": begun is not None,
        "price": begun["price"] if begun else price,
        "amount": begun["amount"] if begun else amount,
        "removed": _by_live_level(removals),
    }


def trial_clearing(
    connection: Connection, market: int, end_time: int, newcomer: Row | None
) -> tuple[Clearing, dict[int, int]]:
    """The clearing if `newcomer`, a row of `auction_orders`, joined last, and the fills by order id."""
    auction = connection.execute(select(schema.auctions).filter_by(market=market)).mappings().one()
    clearing = _clear(connection, dict(auction), end_time, newcomer)
    fills = {}
    for is_ask in (False, True):
        side = _side_with(connection, market, is_ask, end_time, newcomer)
        for order, taken in _consumed(side, clearing.amount, end_time).values():
            if not 0 < _lapses_at(order) <= end_time:
                fills[order["id"]] = taken
    return clearing, fills


def _clear(connection: Connection, auction: Row, end_time: int, newcomer: Row | None = None) -> Clearing:
    market = auction["market"]
    last_trade = queries.newest(connection, schema.trades, market=market)
    oracle_price = auction["oracle_price"] if end_time < auction["oracle_expiry"] else 0
    mark = oracle_price or (last_trade["price"] if last_trade else 0)
    tick = connection.execute(select(schema.markets.c.tick).filter_by(number=market)).scalar_one()
    bids, asks = (
        ((order["price"], order["amount"], _lapses_at(order)) for order in side)
        for side in (_side_with(connection, market, is_ask, end_time, newcomer) for is_ask in (False, True))
    )
    return clearing_of(bids, asks, end_time, mark, tick)


def _side_with(
    connection: Connection, market: int, is_ask: bool, end_time: int, newcomer: Row | None
) -> Iterator[Row]:
    """A side with `newcomer` at the back of its level, if it is of that side."""
    added = [newcomer] if newcomer and newcomer["is_ask"] == is_ask else []
    side = _by_priority(connection, market, is_ask, end_time)
    return iter(heapq.merge(side, added, key=lambda order: order["price"], reverse=not is_ask))


def _by_priority(connection: Connection, market: int, is_ask: bool, end_time: int) -> Iterator[Row]:
    """Yields a side's orders in priority order, in growing pages: most of a deep book takes no part.

    It skips those that were void or expired by `end_time` and are out of the live book already.
    """
    takes_part = and_(*(or_(time.is_(None), ~time.between(1, end_time)) for time in _LAPSES))
    matters = or_(schema.orders.c.is_live, takes_part)
    query = _WITH_LIVENESS.where(_ORDERS.market == market, _ORDERS.is_ask == is_ask, matters)
    query = query.order_by(_ORDERS.price.asc() if is_ask else _ORDERS.price.desc(), _ORDERS.priority)
    start, size = 0, _FIRST_PAGE
    while page := queries.rows(connection, query.offset(start).limit(size)):
        yield from page
        start, size = start + size, size * 4


def _lapses_at(order: Row) -> int:
    """Returns the time from which an order is void or expired, or 0 for never."""
    return min((time for column in _LAPSES if (time := order.get(column.name))), default=0)


def _consumed(side: Iterator[Row], amount: int, end_time: int) -> Removals:
    """What filling `amount` takes from a side, with the void and expired orders that it meets."""
    removals = {}
    for order in side:
        has_lapsed = 0 < _lapses_at(order) <= end_time
        taken = order["amount"] if has_lapsed else min(amount, order["amount"])
        amount -= 0 if has_lapsed else taken
        if taken:
            removals[order["id"]] = order, taken
        if taken < order["amount"]:
            break
    return removals


def _by_live_level(removals: Removals) -> list[list[int]]:
    """Sums the removals of live orders by price level, in the form that `removed` holds."""
    levels: dict[tuple[bool, int], tuple[int, int]] = {}
    for order, taken in removals.values():
        if order["is_live"]:
            amount, orders = levels.get(place := (order["is_ask"], order["price"]), (0, 0))
            levels[place] = amount + taken, orders + (taken == order["amount"])
    return [[*place, *size] for place, size in sorted(levels.items())]

"""Sums up markets' last 24 hours, in the same few queries for one market as for all."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Select, Table, bindparam, select

from fairbook.server.history import candles, queries, schema
from fairbook.server.history.queries import Level
from fairbook.server.history.schema import Row
from fairbook.units import div_up


class Day(NamedTuple):
    """A market's last 24 hours. `candle` is None if nothing traded.

    `previous_price` is that of the trade before them. It and the last trade's figures are 0 if there is no
    such trade. `best` is of the uncrossed book.
    """

    candle: Row | None
    previous_price: int
    last_price: int
    last_amount: int
    best: list[Level]


def _of_each_market(table: Table, first: Select[*tuple[Any, ...]], *names: str) -> list[Any]:
    """Returns columns for a query of `markets`: those named, of the market's first row in `first`."""
    first = first.where(table.c.market == schema.markets.c.number).limit(1)
    return [first.with_only_columns(table.c[name]).scalar_subquery() for name in names]


def _best_level(is_ask: bool) -> list[Any]:
    table = schema.live_levels
    side = select(table).filter_by(is_ask=is_ask).order_by(table.c.price if is_ask else table.c.price.desc())
    return _of_each_market(table, side, "price", "amount", "orders")


_WANTED = bindparam("markets", expanding=True, type_=schema.markets.c.number.type)
_NEWEST_TRADES = select(schema.trades).order_by(schema.trades.c.time.desc(), schema.trades.c.id.desc())
_PRESENT = select(
    schema.markets.c.number,
    *_of_each_market(schema.trades, _NEWEST_TRADES.where(schema.trades.c.time < bindparam("since")), "price"),
    *_of_each_market(schema.trades, _NEWEST_TRADES, "price", "amount"),
    *_best_level(is_ask=False),
    *_best_level(is_ask=True),
    *_of_each_market(schema.clearings, select(schema.clearings), "market"),
).where(schema.markets.c.number.in_(_WANTED))
_CANDLES = (
    select(schema.candles)
    .where(schema.candles.c.market.in_(_WANTED), schema.candles.c.period == bindparam("period"))
    .where(schema.candles.c.start >= bindparam("start"), schema.candles.c.start < bindparam("stop"))
    .order_by(schema.candles.c.market, schema.candles.c.start)
)


def days(connection: Connection, markets: Sequence[int], now: int) -> dict[int, Day]:
    """Returns each market's day. That of a market which the history lacks is empty."""
    since, found = now - candles.DAY + 1, dict.fromkeys(markets, Day(None, 0, 0, 0, []))
    summed = _summed_candles(connection, markets, since, now)
    rows: Any = connection.execute(_PRESENT, {"markets": markets, "since": since}).all()
    for market, previous, price, amount, *sides, has_clearing in rows:
        if has_clearing:
            best = queries.uncrossed_book(connection, market, 1)
        else:
            best = [Level(is_ask, *at) for is_ask, at in ((False, sides[:3]), (True, sides[3:])) if at[0]]
        found[market] = Day(summed.get(market), previous or 0, price or 0, amount or 0, best)
    return found


def _summed_candles(connection: Connection, markets: Sequence[int], since: int, now: int) -> dict[int, Row]:
    """Joins seconds up to the first whole minute, minutes up to the first whole hour, and then hours."""
    minute, hour = (div_up(since, length) * length for length in (60, 3_600))
    summed: dict[int, Row] = {}
    for period, start, stop in (("1s", since, minute), ("1m", minute, hour), ("1h", hour, now + 1)):
        stretch = {"markets": markets, "period": period, "start": start, "stop": stop}
        for row in connection.execute(_CANDLES, stretch).mappings():
            summed[row["market"]] = candles.joined(summed.get(row["market"]), dict(row))
    return summed

"""Reads the history. Each query walks an index for about as many rows as it returns."""

from typing import Any, NamedTuple

from sqlalchemy import Connection, Select, Table, false, func, select

from fairbook.node.blocks import Header
from fairbook.server.history import schema
from fairbook.server.history.candles import Period
from fairbook.server.history.schema import Row
from fairbook.sync.gaps import Totals


class Position(NamedTuple):
    """How far the history has come. It `is_built` once it has reached the chain's head."""

    tip: Header | None
    final: Header | None
    is_built: bool
    last_notice: int
    queue: range

    @property
    def block(self) -> int:
        return self.tip.number if self.tip else 0


class Level(NamedTuple):
    is_ask: bool
    price: int
    amount: int
    orders: int

    def less(self, removed: "Removed") -> "Level":
        amount, orders = removed.get((self.is_ask, self.price), (0, 0))
        return self._replace(amount=self.amount - amount, orders=self.orders - orders)


Removed = dict[tuple[bool, int], tuple[int, int]]
"""The amount and the orders that are left out of each level, by `is_ask` and price."""


class Page(NamedTuple):
    """Which rows a query wants: newest first, but oldest first from `after` or `since` on.

    `since` and `until` are times.
    """

    limit: int
    before: int | None = None
    after: int | None = None
    since: int | None = None
    until: int | None = None


def _counter(name: str) -> Any:
    value = select(schema.counters.c.value).where(schema.counters.c.name == name).scalar_subquery()
    return func.coalesce(value, 0)


_POSITION = select(
    *schema.state.c["tip", "final", "is_built", "last_notice"], _counter("processed"), _counter("requests")
)
_PAIRS = select(schema.markets.c.number, schema.markets.c.pair)
_NEWEST_PAIR = _PAIRS.order_by(schema.markets.c.number.desc()).limit(1)


def position(connection: Connection) -> Position:
    row: Any = connection.execute(_POSITION).one()
    tip, final, is_built, last_notice, processed, queued = row
    queue = range(processed + 1, queued + 1)
    return Position(tip and Header(*tip), final and Header(*final), is_built, last_notice, queue)


def totals(connection: Connection) -> Totals | None:
    at, markets = position(connection), rows(connection, select(*schema.markets.c["base", "quote"]))
    counters = {row["name"]: row["value"] for row in rows(connection, select(schema.counters))}
    tokens = {token for market in markets for token in market.values() if schema.COUNTS_OWED in counters}
    owed = {token: counters.get(schema.OWED + token, 0) for token in tokens}
    return Totals(at.tip, len(markets), at.queue, owed) if at.tip else None


def first_deposit_block(connection: Connection) -> int | None:
    block: int | None = connection.scalar(select(schema.transfers.c.block).where(schema.transfers.c.id == 1))
    return block


def newest_pair(connection: Connection) -> dict[int, bytes]:
    """Returns the id of the last market by its number, or nothing if there is no market."""
    return {number: bytes.fromhex(pair) for number, pair in connection.execute(_NEWEST_PAIR)}


def cleared_openings(connection: Connection) -> set[int]:
    """Returns the markets with auctions that have no round left to clear."""
    has_clearing = select(schema.clearings).filter_by(market=schema.auctions.c.market).exists()
    return set(connection.scalars(select(schema.auctions.c.market).filter_by(due_at=0).where(~has_clearing)))


def pairs_without_terms(connection: Connection) -> set[bytes]:
    query = _PAIRS.filter_by(auction_seconds=0, opens_at=0, base_exponent=0)
    return {bytes.fromhex(pair) for _, pair in connection.execute(query)}


def rows(connection: Connection, query: Select[*tuple[Any, ...]]) -> list[Row]:
    return [dict(row) for row in connection.execute(query).mappings()]


def newest(connection: Connection, table: Table, /, **equal: Any) -> Row | None:
    return next(iter(page(connection, table, Page(1), **equal)), None)


def page(connection: Connection, table: Table, wanted: Page, /, **equal: Any) -> list[Row]:
    """The rows whose columns have the values given, or one of a list's; None asks for nothing."""
    is_forwards = wanted.after is not None or wanted.since is not None
    query = _matching(connection, table, wanted, equal)
    return rows(
        connection, query.order_by(table.c.id if is_forwards else table.c.id.desc()).limit(wanted.limit)
    )


def extent(connection: Connection, table: Table, wanted: Page, /, **equal: Any) -> tuple[int, int]:
    """How many rows `page` would give with no limit, and the highest id among them, or 0."""
    query = _matching(connection, table, wanted, equal)
    count, last = connection.execute(query.with_only_columns(func.count(), func.max(table.c.id))).one()
    return count, last or 0


def _matching(connection: Connection, table: Table, wanted: Page, equal: Row) -> Select[*tuple[Any, ...]]:
    query = select(table)
    for name, value in equal.items():
        if value is not None:
            query = query.where(
                table.c[name].in_(value) if isinstance(value, list) else table.c[name] == value
            )
    # Ids grow with time, so a time is a bound on the id. Trades and rounds are numbered by market.
    scope = {"market": equal["market"]} if table in (schema.trades, schema.rounds) else {}

    def first_from(time: int) -> int | None:
        later = select(table.c.id).filter_by(**scope).where(table.c.time >= time)
        found: int | None = connection.scalar(later.order_by(table.c.time, table.c.id).limit(1))
        return found

    lowest = [] if wanted.after is None else [wanted.after + 1]
    ends = [] if wanted.before is None else [wanted.before]
    if wanted.since is not None:
        if (first := first_from(wanted.since)) is None:
            return query.where(false())
        lowest.append(first)
    if wanted.until is not None and (end := first_from(wanted.until + 1)) is not None:
        ends.append(end)
    if lowest:
        query = query.where(table.c.id >= max(lowest))
    if ends:
        query = query.where(table.c.id < min(ends))
    return query


def waiting(connection: Connection, limit: int, after: int = 0) -> list[Row]:
    """The front of the queue, or what follows the id `after`: orders and amendments."""
    queue = position(connection).queue
    ids = range(max(queue.start, after + 1), queue.stop)[:limit]
    found = [
        row
        for table in (schema.orders, schema.amendments)
        for row in rows(connection, select(table).where(table.c.id >= ids.start, table.c.id < ids.stop))
    ]
    return sorted(found, key=lambda row: row["id"])


def book(connection: Connection, market: int, limit: int, table: Table = schema.levels) -> list[Level]:
    """The best `limit` levels of each side: by default, as the contracts hold them."""
    columns = table.c["is_ask", "price", "amount", "orders"]
    sides = (
        select(*columns)
        .where(table.c.market == market, table.c.is_ask == is_ask)
        .order_by(order)
        .limit(limit)
        for is_ask, order in ((False, table.c.price.desc()), (True, table.c.price.asc()))
    )
    return [Level(*row) for side in sides for row in connection.execute(side)]


def live_book(connection: Connection, market: int, limit: int) -> list[Level]:
    """The book without the orders that are void, or had expired by the latest block."""
    return book(connection, market, limit, schema.live_levels)


def uncrossed_book(connection: Connection, market: int, limit: int) -> list[Level]:
    """The live book that would be left if its round were cleared now; without a round, just the live book."""
    removed = removed_by(connection.scalar(select(schema.clearings.c.removed).filter_by(market=market)))
    left = [level.less(removed) for level in live_book(connection, market, limit + len(removed))]
    return _best_of([level for level in left if level.amount], limit)


def removed_by(levels: list[list[Any]] | None) -> Removed:
    """Reads the `removed` of a row of `clearings`."""
    return {(is_ask, price): (amount, orders) for is_ask, price, amount, orders in levels or ()}


def sequenced_book(
    connection: Connection, market: int, limit: int, uncrossed: bool = False
) -> tuple[int, list[Level]]:
    """Returns a book with the number of the last depth update that it includes."""
    sequence = connection.scalar(select(schema.depth_sequences.c.value).filter_by(market=market))
    return sequence or 0, (uncrossed_book if uncrossed else live_book)(connection, market, limit)


def book_at(connection: Connection, market: int, limit: int, block: int) -> list[Level]:
    table = schema.book_changes
    so_far = table.c.market == market, table.c.block <= block
    copies = select(table.c.block).where(*so_far).filter_by(is_whole=True)
    start = connection.scalar(copies.order_by(table.c.block.desc()).limit(1)) or 0
    changes = select(table.c.levels).where(*so_far, table.c.block >= start).order_by(table.c.block)
    latest = {(level[0], level[1]): level for changed in connection.scalars(changes) for level in changed}
    return _best_of([Level(*level) for level in latest.values() if level[2]], limit)


def _best_of(levels: list[Level], limit: int) -> list[Level]:
    return [level for side in sides_of(levels) for level in side[:limit]]


def sides_of(levels: list[Level]) -> tuple[list[Level], list[Level]]:
    """Splits levels into bids and asks, the best first."""
    bids = sorted((level for level in levels if not level.is_ask), reverse=True)
    return bids, sorted(level for level in levels if level.is_ask)


def candles_of(connection: Connection, market: int, period: Period, wanted: Page) -> list[Row]:
    """Returns candles oldest first: from `since` on, or else the latest. A period with no trade has none."""
    start = schema.candles.c.start
    query = select(schema.candles).filter_by(market=market, period=period).limit(wanted.limit)
    if wanted.until is not None:
        query = query.where(start <= wanted.until)
    if wanted.since is not None:
        return rows(connection, query.where(start >= wanted.since).order_by(start))
    return rows(connection, query.order_by(start.desc()))[::-1]


def average_price(connection: Connection, market: int, seconds: int, now: int) -> tuple[int, int]:
    """Returns the average price by volume over the last `seconds`, and the last trade's time.

    Without a trade in that span it is the last price, and both are 0 if there was never one.
    """
    last = newest(connection, schema.trades, market=market) or {"price": 0, "time": 0}
    recent = candles_of(connection, market, "1s", Page(seconds, since=now - seconds + 1))
    volume = sum(row["volume"] for row in recent)
    return sum(row["cost"] for row in recent) // volume if volume else last["price"], last["time"]


def notices_after(connection: Connection, number: int) -> list[Row]:
    return page(connection, schema.notices, Page(100, after=number))

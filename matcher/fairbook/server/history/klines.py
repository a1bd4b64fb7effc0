"""Candles without gaps: a period with no trade stays at the last price, with no volume."""

from sqlalchemy import Connection

from fairbook.server.history import queries
from fairbook.server.history.candles import Period, bounds
from fairbook.server.history.queries import Page
from fairbook.server.history.schema import Row


def klines(connection: Connection, market: int, period: Period, wanted: Page, now: int) -> list[Row]:
    """Returns candles oldest first: from `since` on, or else the latest that start by `until`.

    They run from the market's first trade to `now`. The work grows with `limit`, never with the span.
    """
    first = queries.candles_of(connection, market, period, Page(1, since=0))
    until = now if wanted.until is None else min(wanted.until, now)
    if not first or max(wanted.since or 0, first[0]["start"]) > until:
        return []
    starts = _starts(period, wanted, first[0]["start"], until)
    if not starts:
        return []
    within = Page(len(starts), since=starts[0], until=starts[-1])
    traded = {row["start"]: row for row in queries.candles_of(connection, market, period, within)}
    (last,) = queries.candles_of(connection, market, period, Page(1, until=starts[0]))
    found = []
    for start in starts:
        last = traded.get(start) or _flat(last, start)
        found.append(last)
    return found


def _starts(period: Period, wanted: Page, earliest: int, until: int) -> list[int]:
    starts: list[int] = []
    is_forwards = wanted.since is not None
    if wanted.since is None:
        start = bounds(period, until).start
    else:
        start = bounds(period, max(wanted.since, earliest) - 1).stop
    while earliest <= start <= until and len(starts) < wanted.limit:
        starts.append(start)
        start = bounds(period, start).stop if is_forwards else bounds(period, start - 1).start
    return sorted(starts)


def _flat(earlier: Row, start: int) -> Row:
    return earlier | {
        "start": start,
        **dict.fromkeys(("open", "high", "low"), earlier["close"]),
        **dict.fromkeys(("volume", "cost", "bought", "bought_cost"), 0),
        **dict.fromkeys(("first_id", "last_id"), -1),
    }

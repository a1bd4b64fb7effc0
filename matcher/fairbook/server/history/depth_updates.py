"""Numbers the changes that a step of the indexer made to each book."""

import time
from collections import defaultdict

from sqlalchemy import Connection, Table

from fairbook.server.history import schema
from fairbook.server.history.changes import Changes, Key
from fairbook.server.history.clearings import pending_clearing
from fairbook.server.history.expiries import by_level, expired_orders
from fairbook.server.history.queries import Level, Removed, removed_by
from fairbook.server.history.schema import Row


def depth_updates(connection: Connection, changes: Changes, now: int) -> list[Row]:
    """Returns a numbered update for each book that `changes` altered. They must be written already.

    It also brings `expiries` and `clearings` up to the time `now`.

    An update has the changed `levels` of the book without its expired orders, and those of the `uncrossed`
    book if they differ. One sequence counts both, so `levels` may be empty.
    """
    records = Changes(connection)
    for (number,) in changes.changed(schema.markets):
        if records.get(schema.depth_sequences, number) is None:
            # It starts from the clock, so that it does not rewind even if the database is deleted.
            records.put(schema.depth_sequences, {"market": number, "value": time.time_ns() // 1_000})

    expired = expired_orders(connection, now)
    markets = {*expired, *(row["market"] for row in records.all(schema.expiries))}
    markets |= {market for (market,) in changes.changed(schema.auctions)}
    changed: defaultdict[int, set[Key]] = defaultdict(set, {market: set() for market in sorted(markets)})
    for market, *place in changes.changed(schema.levels):
        changed[market].add(tuple(place))

    updates = []
    for market, places in changed.items():
        expiry = {"market": market, "removed": by_level(expired[market])} if expired[market] else None
        was_expired, now_expired = _replace_row(records, schema.expiries, market, expiry)
        clearing = pending_clearing(connection, market, expired[market])
        before, after = _replace_row(records, schema.clearings, market, clearing)
        live = places | _differing(was_expired, now_expired)
        uncrossed = places | _differing(before or was_expired, after or now_expired)
        if not (live or uncrossed):
            continue
        row = records.get(schema.depth_sequences, market)
        assert row is not None
        records.put(schema.depth_sequences, row | {"value": row["value"] + 1})
        update = {"market": market, "sequence": row["value"] + 1}
        update["levels"] = [_level(changes, market, at).less(now_expired) for at in live]
        if before or after:
            update["uncrossed"] = [_level(changes, market, at).less(after or now_expired) for at in uncrossed]
        updates.append(update)
    records.write()
    return updates


def _replace_row(records: Changes, table: Table, market: int, after: Row | None) -> tuple[Removed, Removed]:
    """Stores the market's row. Returns what it removed before the step, and what it does now."""
    before = records.get(table, market)
    if after:
        records.put(table, after)
    else:
        records.remove(table, market)
    return removed_by(before["removed"] if before else None), removed_by(after["removed"] if after else None)


def _differing(before: Removed, after: Removed) -> set[Key]:
    return {place for place, _ in before.items() ^ after.items()}


def _level(changes: Changes, market: int, place: Key) -> Level:
    is_ask, price = place
    row = changes.get(schema.levels, market, is_ask, price) or {"amount": 0, "orders": 0}
    return Level(is_ask, price, row["amount"], row["orders"])

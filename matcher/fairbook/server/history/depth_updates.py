"""Numbers the changes that a step of the indexer made to each book."""

import time
from collections import defaultdict

from sqlalchemy import Connection, select

from fairbook.server.history import schema
from fairbook.server.history.changes import Changes, Key
from fairbook.server.history.clearings import pending_clearing
from fairbook.server.history.queries import Level, Removed, removed_by
from fairbook.server.history.schema import Row


def depth_updates(connection: Connection, changes: Changes) -> list[Row]:
    """Returns a numbered update for each book that `changes` altered. They must be written already.

    It also brings `clearings` up to date.

    An update has the changed `levels` of the live book, and those of the `uncrossed`
    book if they differ. One sequence counts both, so `levels` may be empty.
    """
    records = Changes(connection)
    for (number,) in changes.changed(schema.markets):
        if records.get(schema.depth_sequences, number) is None:
            # It starts from the clock, so that it does not rewind even if the database is deleted.
            records.put(schema.depth_sequences, {"market": number, "value": time.time_ns() // 1_000})

    auctions = sorted(market for (market,) in changes.changed(schema.auctions))
    if changes.changed(schema.switches) or any(
        o and o["void_at"] for o in changes.changed(schema.orders).values()
    ):
        # Voiding can change who takes part in a round without changing any level.
        auctions += connection.scalars(select(schema.clearings.c.market))
    changed: defaultdict[int, set[Key]] = defaultdict(set, {market: set() for market in auctions})
    for market, *place in (*changes.changed(schema.levels), *changes.changed(schema.live_levels)):
        changed[market].add(tuple(place))

    updates = []
    for market, live in changed.items():
        before, after = _replace_clearing(records, market, pending_clearing(connection, market))
        uncrossed = live | _differing(before, after)
        if not uncrossed:
            continue
        row = records.get(schema.depth_sequences, market)
        assert row is not None
        records.put(schema.depth_sequences, row | {"value": row["value"] + 1})
        update = {"market": market, "sequence": row["value"] + 1}
        update["levels"] = [_level(changes, market, at) for at in live]
        if before or after:
            update["uncrossed"] = [_level(changes, market, at).less(after) for at in uncrossed]
        updates.append(update)
    records.write()
    return updates


def _replace_clearing(records: Changes, market: int, after: Row | None) -> tuple[Removed, Removed]:
    """Stores the market's row. Returns what it removed before the step, and what it does now."""
    before = records.get(schema.clearings, market)
    if after:
        records.put(schema.clearings, after)
    else:
        records.remove(schema.clearings, market)
    return removed_by(before["removed"] if before else None), removed_by(after["removed"] if after else None)


def _differing(before: Removed, after: Removed) -> set[Key]:
    return {place for place, _ in before.items() ^ after.items()}


def _level(changes: Changes, market: int, place: Key) -> Level:
    is_ask, price = place
    row = changes.get(schema.live_levels, market, is_ask, price) or {"amount": 0, "orders": 0}
    return Level(is_ask, price, row["amount"], row["orders"])

"""Numbers the changes that a step of the indexer made to each book."""

import time
from collections import defaultdict

from sqlalchemy import Connection

from fairbook.server.history import schema
from fairbook.server.history.changes import Changes, Key
from fairbook.server.history.clearings import pending_clearing
from fairbook.server.history.queries import Level, Removed, removed_by
from fairbook.server.history.schema import Row


def depth_updates(connection: Connection, changes: Changes) -> list[Row]:
    """Call it once `changes` are written. It also brings `clearings` up to date.

    An update has the changed `levels` of the book, and those of the `uncrossed` book if they differ. One
    sequence counts both, so `levels` may be empty.
    """
    records = Changes(connection)
    for (number,) in changes.changed(schema.markets):
        if records.get(schema.depth_sequences, number) is None:
            # It starts from the clock, so that it does not rewind even if the database is deleted.
            records.put(schema.depth_sequences, {"market": number, "value": time.time_ns() // 1_000})

    changed: defaultdict[int, list[Key]] = defaultdict(list)
    changed.update({market: [] for (market,) in changes.changed(schema.auctions)})
    for market, *place in changes.changed(schema.levels):
        changed[market].append(tuple(place))

    updates = []
    for market, places in changed.items():
        before, after = _renew_clearing(connection, records, market)
        shifted = {place for place, _ in before.items() ^ after.items()}
        if not (places or shifted):
            continue
        row = records.get(schema.depth_sequences, market)
        assert row is not None
        records.put(schema.depth_sequences, row | {"value": row["value"] + 1})
        update = {"market": market, "sequence": row["value"] + 1}
        update["levels"] = [_level(changes, market, place) for place in places]
        if before or after:
            update["uncrossed"] = [_level(changes, market, at).less(after) for at in {*places, *shifted}]
        updates.append(update)
    records.write()
    return updates


def _renew_clearing(connection: Connection, records: Changes, market: int) -> tuple[Removed, Removed]:
    """What it would have removed before the step, and what it would now."""
    before, after = records.get(schema.clearings, market), pending_clearing(connection, market)
    if after:
        records.put(schema.clearings, after)
    else:
        records.remove(schema.clearings, market)
    return removed_by(before["removed"] if before else None), removed_by(after["removed"] if after else None)


def _level(changes: Changes, market: int, place: Key) -> Level:
    is_ask, price = place
    row = changes.get(schema.levels, market, is_ask, price) or {"amount": 0, "orders": 0}
    return Level(is_ask, price, row["amount"], row["orders"])

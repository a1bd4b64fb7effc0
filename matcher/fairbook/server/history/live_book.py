"""Keeps the live book: the contracts' book, less the orders that rest there but can no longer trade.

Such an order is left out once, when it dies, so the orders that wait to be removed cost later blocks and
queries nothing. An order dies by expiring or by becoming void, and a reorg undoes that like any other change.
"""

from collections.abc import Iterable

from sqlalchemy import Table

from fairbook.server.history import schema
from fairbook.server.history.changes import Changes
from fairbook.server.history.schema import Row


def replace_order(changes: Changes, before: Row, after: Row) -> None:
    """Stores a change of an order, and of its live level. It is live from when it enters the book.

    A void order is not live. One that ceases to be void is, until `leave_out_expired` next looks at it.
    """
    has_expired = before["in_book"] and not before["is_live"] and not before["is_void"]
    is_live = after["in_book"] and not after["is_void"] and not has_expired
    _store(changes, before, after | {"is_live": is_live})


def leave_out(changes: Changes, orders: Iterable[Row]) -> None:
    """Takes resting orders out of the live book."""
    for order in orders:
        _store(changes, order, order | {"is_live": False})


def leave_out_expired(changes: Changes, time: int) -> None:
    stored = schema.orders.c.expiry.between(1, time)
    live = changes.all(schema.orders, stored, is_live=True)
    leave_out(changes, [order for order in live if 0 < order["expiry"] <= time])


def add_to_level(changes: Changes, levels: Table, order: Row, sign: int) -> Row:
    """Adds an order to its row of `levels`, or with a `sign` of -1 takes it off. Returns the level."""
    place = {name: order[name] for name in ("market", "is_ask", "price")}
    old = changes.get(levels, *place.values()) or {"amount": 0, "orders": 0}
    level = place | {"amount": old["amount"] + sign * order["remaining"], "orders": old["orders"] + sign}
    if level["orders"]:
        changes.put(levels, level)
    else:
        changes.remove(levels, *place.values())
    return level


def _store(changes: Changes, before: Row, after: Row) -> None:
    changes.put(schema.orders, after)
    for order, sign in ((before, -1), (after, 1)):
        if order["is_live"]:
            add_to_level(changes, schema.live_levels, order, sign)

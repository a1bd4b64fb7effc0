"""Finds the orders that can no longer trade, but rest in the contracts' book until someone removes them."""

from collections import defaultdict

from sqlalchemy import Connection, select

from fairbook.server.history import queries, schema
from fairbook.server.history.schema import Row

Removals = dict[int, tuple[Row, int]]
"""By id: an order, and how much of it leaves the book."""


def expired_orders(connection: Connection, time: int) -> defaultdict[int, Removals]:
    """Returns the resting orders that have expired by `time`, by market."""
    columns = schema.orders.c
    query = select(*columns["id", "market", "is_ask", "price"], columns.remaining.label("amount"))
    found: defaultdict[int, Removals] = defaultdict(dict)
    for order in queries.rows(
        connection, query.filter_by(in_book=True).where(columns.expiry.between(1, time))
    ):
        found[order["market"]][order["id"]] = order, order["amount"]
    return found


def by_level(removals: Removals) -> list[list[int]]:
    """Sums removals by price level, in the form that the `removed` columns hold."""
    levels: dict[tuple[bool, int], tuple[int, int]] = {}
    for order, taken in removals.values():
        amount, orders = levels.get(place := (order["is_ask"], order["price"]), (0, 0))
        levels[place] = amount + taken, orders + (taken == order["amount"])
    return [[*place, *size] for place, size in sorted(levels.items())]

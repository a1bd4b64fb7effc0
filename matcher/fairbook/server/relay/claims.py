"""Finds what a bundle may claim from the reserve for cancels.

The reserve pays a claim once an hour, and each claim needs a live order, so it cannot be drained for nothing.
"""

from enum import IntEnum
from typing import NamedTuple

from fairbook.engine.model import Action
from fairbook.protocol.bundles import Bundle
from fairbook.protocol.exchange import Exchange
from fairbook.server.history import queries, schema
from fairbook.server.history.database import Database

# Enough for a renewal every half minute.
_ORDERS_READ = 120


class Claims(NamedTuple):
    """A bundle's claims, as numbers. That of a cancel is its order's id, and the others are negative.

    `removals` take orders out of the market, now or when a switch runs out. A bundle that only renews a
    switch needs any one of `renewals`.
    """

    removals: frozenset[int] = frozenset()
    renewals: frozenset[int] = frozenset()


class _Purpose(IntEnum):
    VOID = 0
    ARM = 1
    RENEW = 2

    def claim(self, order_id: int) -> int:
        return -(order_id * len(_Purpose) + self)


async def find_claims(exchange: Exchange, database: Database, bundle: Bundle, block: int) -> Claims:
    """Returns the claims of a bundle that only cancels, voids or arms a switch."""
    removals = await _cancelled_orders(exchange, bundle, block)
    actions = [item.action for item in bundle.instructions]
    if set(actions) == {Action.CANCEL}:
        return Claims(frozenset(removals))

    newest = queries.Page(_ORDERS_READ)
    rows = await database.read(queries.page, schema.orders, newest, trader=bundle.trader, is_open=True)
    now = (await exchange.rpc.header()).timestamp
    live = [row["id"] for row in rows if not row["is_void"] and not 0 < row["expiry"] <= now]
    if live and Action.VOID_ALL in actions:
        removals.add(_Purpose.VOID.claim(max(live)))
    if live and Action.CANCEL_AFTER in actions:
        (state,) = await exchange.void_states([bundle.trader], block)
        if state.deadline <= now:
            removals.add(_Purpose.ARM.claim(max(live)))
        elif len(actions) == 1:
            return Claims(renewals=frozenset(map(_Purpose.RENEW.claim, live)))
    return Claims(frozenset(removals))


async def _cancelled_orders(exchange: Exchange, bundle: Bundle, block: int) -> set[int]:
    """Returns the ids of the trader's own unfinished orders that a bundle cancels."""
    cancels = [item for item in bundle.instructions if item.action is Action.CANCEL]
    ids = {item.order_id for item in cancels}
    client_ids = [item.client_id for item in cancels if not item.order_id]
    ids.update(await exchange.order_ids(bundle.trader, client_ids, block))
    orders = await exchange.orders(sorted(ids - {0}), block)
    return {order.id for order in orders if order.trader == bundle.trader}

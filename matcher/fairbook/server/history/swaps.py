"""Records who paid for each swap. To the exchange, a swap is only an order of the Router's."""

import logging
from collections import defaultdict
from collections.abc import AsyncIterator

from sqlalchemy import Connection, select

from fairbook.node.errors import understood
from fairbook.node.ranges import RangeReader
from fairbook.protocol.events import Swapped
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.logs import LogDecoder
from fairbook.server.history import queries, schema
from fairbook.server.history.database import Database
from fairbook.server.history.schema import Row

_ORDERS_PER_PAGE = 1_000
_FROM_ORDER = "id", "market", "is_ask", "filled", "cost", "fee", "block", "time", "transaction"

log = logging.getLogger(__name__)


def swap_row(order: Row, swap: Swapped) -> Row:
    """Returns the row of `swaps` for a swap, given its finished order."""
    parties = {"trader": swap.payer, "recipient": swap.recipient}
    amounts = {"amount_in": swap.amount_in, "amount_out": swap.amount_out}
    return {name: order[name] for name in _FROM_ORDER} | parties | amounts


async def missing_swaps(exchange: Exchange, database: Database) -> AsyncIterator[list[Row]]:
    """Yields the swaps whose orders the history holds, but which it lacks itself, in pages.

    Those are the swaps that were indexed by an older release, or before the deployment named its Router.
    The newest come first, since a node may have pruned the oldest logs.
    """
    for router in exchange.swap_emitters:
        reader, decoder = RangeReader(exchange.rpc, {"address": router.address}), LogDecoder([router])
        before = None
        while orders := await database.read(_orders_without_swaps, router.address, before):
            found = await _read_swaps(reader, decoder, orders)
            if len(found) < len(orders):
                log.warning(
                    "the node lacks the logs of some swaps", extra={"swaps": len(orders) - len(found)}
                )
            yield found
            before = orders[0]["id"]


def _orders_without_swaps(connection: Connection, router: str, before: int | None) -> list[Row]:
    """Returns the Router's latest such orders, oldest first. A page never splits a block."""
    orders = schema.orders.c
    has_swap = select(schema.swaps.c.id).where(schema.swaps.c.id == orders.id).exists()
    query = select(schema.orders).where(orders.trader == router, ~has_swap).order_by(orders.id.desc())
    if before is not None:
        query = query.where(orders.id < before)
    page = queries.rows(connection, query.limit(_ORDERS_PER_PAGE))
    if len(page) == _ORDERS_PER_PAGE:
        page += queries.rows(
            connection, query.where(orders.id < page[-1]["id"], orders.block == page[-1]["block"])
        )
    return page[::-1]


async def _read_swaps(reader: RangeReader, decoder: LogDecoder, orders: list[Row]) -> list[Row]:
    """Reads the logs of the orders' blocks. A transaction logs its swaps in the order of their ids."""
    placed: defaultdict[str, list[Row]] = defaultdict(list)
    logged: defaultdict[str, list[Swapped]] = defaultdict(list)
    reached = -1
    for order in orders:
        placed[order["transaction"]].append(order)
        if order["block"] > reached:
            logs, reached = await reader.read_some(order["block"], orders[-1]["block"])
            with understood("log"):
                for entry, event in decoder.decode_each(logs):
                    if isinstance(event, Swapped):
                        logged[entry["transactionHash"]].append(event)
    return [
        swap_row(order, swap)
        for transaction, its_orders in placed.items()
        if len(its_orders) == len(logged[transaction])
        for order, swap in zip(its_orders, logged[transaction], strict=True)
    ]

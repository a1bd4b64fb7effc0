"""A market's terms, and its auctions. Earlier rows are of markets with no terms."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Text, column, select, table, update

from fairbook.server.history.columns import Document, Uint

revision = "0003"
down_revision = "0002"

_ADDED = {"markets": ("auction_seconds", "opens_at", "base_exponent"), "amendments": ("expiry",)}


def upgrade() -> None:
    for name, columns in _ADDED.items():
        for added in columns:
            op.add_column(name, Column(added, BigInteger, nullable=False, server_default="0"))
    _create(
        "auctions",
        ["market"],
        due_at=BigInteger,
        oracle_price=Uint,
        oracle_expiry=BigInteger,
        last_priority=BigInteger,
    )
    _create(
        "auction_orders",
        ["id"],
        **dict.fromkeys(("market", "priority", "expiry"), BigInteger),
        **dict.fromkeys(("is_ask", "is_ioc"), Boolean),
        **dict.fromkeys(("price", "amount"), Uint),
    )
    _create(
        "rounds",
        ["market", "id"],
        **dict.fromkeys(("end_time", "block", "time"), BigInteger),
        **dict.fromkeys(("price", "amount"), Uint),
        transaction=Text,
    )
    _create(
        "clearings",
        ["market"],
        end_time=BigInteger,
        has_begun=Boolean,
        **dict.fromkeys(("price", "amount"), Uint),
        removed=Document,
    )
    _index("auction_orders", "market", "is_ask", "price", "priority")
    _index("auction_orders", "market", "is_ioc")
    _index("rounds", "market", "time", "id")

    # A reorg puts these rows back, so they need the new columns too.
    connection = op.get_bind()
    undo = table("undo", column("block", BigInteger), column("rows", Document))
    for block, entries in connection.execute(select(undo)).all():
        rows = [
            [name, key, row and row | dict.fromkeys(_ADDED.get(name, ()), 0)] for name, key, row in entries
        ]
        connection.execute(update(undo).where(undo.c.block == block).values(rows=rows))


def _create(name: str, key: list[str], **columns: Any) -> None:
    op.create_table(
        name,
        *(Column(part, BigInteger, primary_key=True, autoincrement=False) for part in key),
        *(Column(other, kind, nullable=False) for other, kind in columns.items()),
    )


def _index(name: str, *columns: str) -> None:
    op.create_index("_".join((name, "by", *columns)), name, list(columns))

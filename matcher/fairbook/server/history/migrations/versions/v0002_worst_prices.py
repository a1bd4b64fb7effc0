"""An order's worst price, and whether a market caps its fees. Earlier rows are of contracts with neither."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, column, false, select, table, update

from fairbook.server.history.columns import Document, Uint

revision = "0002"
down_revision = "0001"

_ADDED: dict[str, dict[str, Any]] = {"orders": {"worst_price": 0}, "markets": {"capped_fees": False}}


def upgrade() -> None:
    connection = op.get_bind()
    zero = Uint().process_bind_param(0, connection.dialect)
    op.add_column("orders", Column("worst_price", Uint, nullable=False, server_default=str(zero)))
    op.add_column("markets", Column("capped_fees", Boolean, nullable=False, server_default=false()))

    # A reorg puts these rows back, so they need the new columns too.
    undo = table("undo", column("block", BigInteger), column("rows", Document))
    for block, entries in connection.execute(select(undo)).all():
        rows = [[name, key, row and row | _ADDED.get(name, {})] for name, key, row in entries]
        connection.execute(update(undo).where(undo.c.block == block).values(rows=rows))

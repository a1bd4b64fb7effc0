"""The live book as a table of its own. The indexer leaves the expired orders out of it when it starts."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, column, false, insert, select, table, update

from fairbook.server.history.columns import Document, Uint

revision = "0007"
down_revision = "0006"

_LEVEL = "market", "is_ask", "price", "amount", "orders"


def upgrade() -> None:
    connection = op.get_bind()
    op.drop_table("expiries")
    op.drop_index("orders_by_in_book_expiry", "orders")
    op.add_column("orders", Column("is_live", Boolean, nullable=False, server_default=false()))
    orders = table("orders", column("in_book", Boolean), column("is_live", Boolean))
    connection.execute(update(orders).where(orders.c.in_book).values(is_live=True))
    op.create_index("orders_by_is_live_expiry", "orders", ["is_live", "expiry"])

    live_levels = op.create_table(
        "live_levels",
        Column("market", BigInteger, primary_key=True, autoincrement=False),
        Column("is_ask", Boolean, primary_key=True),
        Column("price", Uint, primary_key=True, autoincrement=False),
        Column("amount", Uint, nullable=False),
        Column("orders", BigInteger, nullable=False),
    )
    connection.execute(insert(live_levels).from_select(_LEVEL, select(table("levels", *map(column, _LEVEL)))))

    # A reorg puts these rows back, so they need the new column and table too.
    undo = table("undo", column("block", BigInteger), column("rows", Document))
    for block, entries in connection.execute(select(undo)).all():
        for name, _, row in entries:
            if name == "orders" and row:
                row["is_live"] = row["in_book"]
        entries.extend([["live_levels", key, row] for name, key, row in entries if name == "levels"])
        connection.execute(update(undo).where(undo.c.block == block).values(rows=entries))

"""Swaps, which the indexer reads in when it starts, and the traders of finished orders' amendments."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Text, column, select, table, update

from fairbook.server.history.columns import Document, Uint

revision = "0005"
down_revision = "0004"

_NOBODY = "0x" + "0" * 40


def upgrade() -> None:
    op.create_table(
        "swaps",
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        *(Column(name, BigInteger, nullable=False) for name in ("market", "block", "time")),
        *(Column(name, Text, nullable=False) for name in ("trader", "recipient", "transaction")),
        *(
            Column(name, Uint, nullable=False)
            for name in ("amount_in", "amount_out", "filled", "cost", "fee")
        ),
        Column("is_ask", Boolean, nullable=False),
    )
    for columns in (["trader", "id"], ["trader", "market", "id"], ["time", "id"]):
        op.create_index("_".join(("swaps", "by", *columns)), "swaps", columns)
    _name_traders()


def _name_traders() -> None:
    connection = op.get_bind()
    orders = table("orders", column("id", BigInteger), column("trader"), column("market"))
    amendments = table("amendments", column("target"), column("trader", Text), column("market"))
    is_unnamed = amendments.c.trader == _NOBODY, amendments.c.target == orders.c.id
    connection.execute(
        update(amendments).where(*is_unnamed).values(trader=orders.c.trader, market=orders.c.market)
    )

    # A reorg puts these rows back, so they need their traders too.
    undo = table("undo", column("block", BigInteger), column("rows", Document))
    for block, entries in connection.execute(select(undo)).all():
        for name, _, row in entries:
            if name == "amendments" and row and row["trader"] == _NOBODY:
                owner = select(orders.c.trader, orders.c.market).where(orders.c.id == row["target"])
                row.update(connection.execute(owner).mappings().first() or {})
        connection.execute(update(undo).where(undo.c.block == block).values(rows=entries))

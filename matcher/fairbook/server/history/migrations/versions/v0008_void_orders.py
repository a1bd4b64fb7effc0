"""Void orders, dead man's switches and replaces, and each fill's client id and limit price."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Text, case, column, false, literal, select, table, update

from fairbook.server.history.columns import Document, Uint

revision = "0008"
down_revision = "0007"

_ADDED: dict[str, dict[str, int]] = {
    "orders": {"is_void": False, "void_at": 0},
    "amendments": {"size_change": 0, "if_void": False},
}
_MOVES, _OK = (12, 13), 0


def upgrade() -> None:
    connection = op.get_bind()
    op.add_column("orders", Column("is_void", Boolean, nullable=False, server_default=false()))
    op.add_column("orders", Column("void_at", BigInteger, nullable=False, server_default="0"))
    op.create_index("orders_by_trader_is_open_void_at", "orders", ["trader", "is_open", "void_at"])
    op.add_column("amendments", Column("size_change", Document, nullable=False, server_default="0"))
    op.add_column("amendments", Column("if_void", Boolean, nullable=False, server_default=false()))
    op.create_table(
        "switches",
        Column("trader", Text, primary_key=True),
        Column("deadline", BigInteger, nullable=False),
        Column("has_fired", Boolean, nullable=False),
        Column("is_recorded", Boolean, nullable=False),
    )
    op.create_index("switches_by_has_fired_deadline", "switches", ["has_fired", "deadline"])
    _extend_fills()

    # A reorg puts these rows back, so they need the new columns too. It only ever removes a fill.
    undo = table("undo", column("block", BigInteger), column("rows", Document))
    for block, entries in connection.execute(select(undo)).all():
        for name, _, row in entries:
            if row:
                row.update(_ADDED.get(name, {}))
        connection.execute(update(undo).where(undo.c.block == block).values(rows=entries))


def _extend_fills() -> None:
    connection = op.get_bind()
    zero = str(Uint().process_bind_param(0, connection.dialect))
    for name in ("client_id", "limit_price"):
        op.add_column("fills", Column(name, Uint, nullable=False, server_default=zero))

    fills = table("fills", *map(column, ("order_id", "is_maker", "price", "client_id", "limit_price")))
    orders = table("orders", *map(column, ("id", "price", "client_id")))
    amendments = table("amendments", *map(column, ("action", "target", "result")))
    price, client_id = (
        select(orders.c[name]).where(orders.c.id == fills.c.order_id).scalar_subquery()
        for name in ("price", "client_id")
    )
    # A maker trades at its limit.
    limit = case((fills.c.is_maker, fills.c.price), else_=price)
    connection.execute(update(fills).values(client_id=client_id, limit_price=limit))
    # The history does not say which limit a taker had at the time, if it was ever moved.
    moved = select(amendments.c.target).where(amendments.c.action.in_(_MOVES), amendments.c.result == _OK)
    unknown = update(fills).where(~fills.c.is_maker, fills.c.order_id.in_(moved))
    connection.execute(unknown.values(limit_price=literal(0, Uint)))

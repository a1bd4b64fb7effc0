"""The relay's allowances. The last hour's gas still counts against the ceiling, but no account."""

from alembic import op
from sqlalchemy import BigInteger, Column, Text

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    for name in ("gas_per_fee", "last_transfer", "last_fill"):
        op.add_column("relay", Column(name, BigInteger))
    op.add_column("relay", Column("trusted", Text))
    op.add_column("bundles", Column("charge", Text))
    numbers = "funds", "held", "at", "credit", "read_block", "read_at"
    op.create_table(
        "standings",
        Column("trader", Text, primary_key=True),
        *(Column(name, BigInteger, nullable=False) for name in numbers),
    )
    op.create_table(
        "gas_drawn",
        Column("trader", Text, primary_key=True),
        Column("source", Text, primary_key=True),
        Column("minute", BigInteger, primary_key=True, autoincrement=False),
        Column("gas", BigInteger, nullable=False),
    )
    op.create_table(
        "reserved_cancels",
        Column("order_id", BigInteger, primary_key=True, autoincrement=False),
        Column("minute", BigInteger, nullable=False),
        Column("digest", Text, nullable=False),
    )
    op.execute("INSERT INTO gas_drawn SELECT '', 'overhead', minute, gas FROM gas_spent")
    op.drop_table("gas_spent")

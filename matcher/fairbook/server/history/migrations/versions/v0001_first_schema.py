"""The first schema."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Text

from fairbook.server.history.columns import Document, Uint

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "counters",
        Column("name", Text, primary_key=True, autoincrement=False),
        Column("value", BigInteger, nullable=False),
    )
    op.create_table(
        "markets",
        Column("number", BigInteger, primary_key=True, autoincrement=False),
        Column("base_decimals", BigInteger, nullable=False),
        Column("quote_decimals", BigInteger, nullable=False),
        Column("maker_fee_bps", BigInteger, nullable=False),
        Column("taker_fee_bps", BigInteger, nullable=False),
        Column("pair", Text, nullable=False),
        Column("base", Text, nullable=False),
        Column("quote", Text, nullable=False),
        Column("tick", Uint, nullable=False),
        Column("lot", Uint, nullable=False),
    )
    op.create_table(
        "orders",
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        Column("market", BigInteger, nullable=False),
        Column("action", BigInteger, nullable=False),
        Column("stp", BigInteger, nullable=False),
        Column("expiry", BigInteger, nullable=False),
        Column("levels", BigInteger, nullable=False),
        Column("result", BigInteger),
        Column("trader", Text, nullable=False),
        Column("status", Text, nullable=False),
        Column("is_ask", Boolean, nullable=False),
        Column("is_open", Boolean, nullable=False),
        Column("in_book", Boolean, nullable=False),
        Column("client_id", Uint, nullable=False),
        Column("price", Uint, nullable=False),
        Column("stop_price", Uint, nullable=False),
        Column("amount", Uint, nullable=False),
        Column("budget", Uint, nullable=False),
        Column("remaining", Uint, nullable=False),
        Column("filled", Uint, nullable=False),
        Column("cost", Uint, nullable=False),
        Column("fee", Uint, nullable=False),
        Column("rebate", Uint, nullable=False),
        Column("block", BigInteger, nullable=False),
        Column("time", BigInteger, nullable=False),
        Column("transaction", Text, nullable=False),
    )
    op.create_index("orders_by_time_id", "orders", ["time", "id"])
    op.create_index("orders_by_trader_client_id_id", "orders", ["trader", "client_id", "id"])
    op.create_index("orders_by_trader_id", "orders", ["trader", "id"])
    op.create_index("orders_by_trader_is_open_id", "orders", ["trader", "is_open", "id"])
    op.create_index("orders_by_trader_market_is_open_id", "orders", ["trader", "market", "is_open", "id"])
    op.create_index("orders_by_trader_market_id", "orders", ["trader", "market", "id"])
    op.create_table(
        "amendments",
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        Column("market", BigInteger, nullable=False),
        Column("action", BigInteger, nullable=False),
        Column("target", BigInteger, nullable=False),
        Column("result", BigInteger),
        Column("trader", Text, nullable=False),
        Column("price", Uint, nullable=False),
        Column("amount", Uint, nullable=False),
        Column("block", BigInteger, nullable=False),
        Column("time", BigInteger, nullable=False),
        Column("transaction", Text, nullable=False),
    )
    op.create_table(
        "trades",
        Column("market", BigInteger, primary_key=True, autoincrement=False),
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        Column("taker_id", BigInteger, nullable=False),
        Column("maker_id", BigInteger, nullable=False),
        Column("taker_is_ask", Boolean, nullable=False),
        Column("price", Uint, nullable=False),
        Column("amount", Uint, nullable=False),
        Column("block", BigInteger, nullable=False),
        Column("time", BigInteger, nullable=False),
        Column("transaction", Text, nullable=False),
    )
    op.create_index("trades_by_market_time_id", "trades", ["market", "time", "id"])
    op.create_table(
        "fills",
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        Column("market", BigInteger, nullable=False),
        Column("trade_id", BigInteger, nullable=False),
        Column("order_id", BigInteger, nullable=False),
        Column("trader", Text, nullable=False),
        Column("is_ask", Boolean, nullable=False),
        Column("is_maker", Boolean, nullable=False),
        Column("price", Uint, nullable=False),
        Column("amount", Uint, nullable=False),
        Column("fee", Uint, nullable=False),
        Column("rebate", Uint, nullable=False),
        Column("block", BigInteger, nullable=False),
        Column("time", BigInteger, nullable=False),
        Column("transaction", Text, nullable=False),
    )
    op.create_index("fills_by_order_id_id", "fills", ["order_id", "id"])
    op.create_index("fills_by_time_id", "fills", ["time", "id"])
    op.create_index("fills_by_trader_id", "fills", ["trader", "id"])
    op.create_index("fills_by_trader_market_id", "fills", ["trader", "market", "id"])
    op.create_table(
        "transfers",
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        Column("trader", Text, nullable=False),
        Column("token", Text, nullable=False),
        Column("is_deposit", Boolean, nullable=False),
        Column("amount", Uint, nullable=False),
        Column("block", BigInteger, nullable=False),
        Column("time", BigInteger, nullable=False),
        Column("transaction", Text, nullable=False),
    )
    op.create_index("transfers_by_time_id", "transfers", ["time", "id"])
    op.create_index("transfers_by_trader_id", "transfers", ["trader", "id"])
    op.create_table(
        "candles",
        Column("market", BigInteger, primary_key=True, autoincrement=False),
        Column("period", Text, primary_key=True, autoincrement=False),
        Column("start", BigInteger, primary_key=True, autoincrement=False),
        Column("first_id", BigInteger, nullable=False),
        Column("last_id", BigInteger, nullable=False),
        Column("open", Uint, nullable=False),
        Column("high", Uint, nullable=False),
        Column("low", Uint, nullable=False),
        Column("close", Uint, nullable=False),
        Column("volume", Uint, nullable=False),
        Column("cost", Uint, nullable=False),
        Column("bought", Uint, nullable=False),
        Column("bought_cost", Uint, nullable=False),
    )
    op.create_table(
        "levels",
        Column("market", BigInteger, primary_key=True, autoincrement=False),
        Column("is_ask", Boolean, primary_key=True, autoincrement=False),
        Column("price", Uint, primary_key=True, autoincrement=False),
        Column("amount", Uint, nullable=False),
        Column("orders", BigInteger, nullable=False),
    )
    op.create_table(
        "book_changes",
        Column("market", BigInteger, primary_key=True, autoincrement=False),
        Column("block", BigInteger, primary_key=True, autoincrement=False),
        Column("is_whole", Boolean, nullable=False),
        Column("levels", Document, nullable=False),
    )
    op.create_index("book_changes_by_market_is_whole_block", "book_changes", ["market", "is_whole", "block"])
    op.create_table(
        "landings",
        Column("digest", Text, primary_key=True, autoincrement=False),
        Column("first_request_id", BigInteger, nullable=False),
        Column("skipped", Document, nullable=False),
        Column("block", BigInteger, nullable=False),
        Column("time", BigInteger, nullable=False),
        Column("transaction", Text, nullable=False),
    )
    op.create_table(
        "state",
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        Column("last_notice", BigInteger, nullable=False),
        Column("deployment", Text, nullable=False),
        Column("indexer", Text, nullable=False),
        Column("tip", Document),
        Column("final", Document),
        Column("is_built", Boolean, nullable=False),
    )
    op.create_table(
        "undo",
        Column("block", BigInteger, primary_key=True, autoincrement=False),
        Column("rows", Document, nullable=False),
    )
    op.create_table(
        "notices",
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        Column("body", Document, nullable=False),
    )
    op.create_table(
        "depth_sequences",
        Column("market", BigInteger, primary_key=True, autoincrement=False),
        Column("value", BigInteger, nullable=False),
    )
    op.create_table(
        "relay",
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        Column("gas_per_hour", BigInteger, nullable=False),
        Column("last_bundle", BigInteger, nullable=False),
        Column("address", Text),
    )
    op.create_table(
        "bundles",
        Column("digest", Text, primary_key=True, autoincrement=False),
        Column("trader", Text, nullable=False),
        Column("number", BigInteger, nullable=False),
        Column("size", BigInteger, nullable=False),
        Column("accepted_at", BigInteger, nullable=False),
        Column("since_block", BigInteger, nullable=False),
        Column("bundle", Document, nullable=False),
        Column("failure", Document),
        Column("is_settled", Boolean, nullable=False),
    )
    op.create_index("bundles_by_accepted_at", "bundles", ["accepted_at"])
    op.create_index("bundles_by_is_settled_trader", "bundles", ["is_settled", "trader"])
    op.create_table(
        "gas_spent",
        Column("minute", BigInteger, primary_key=True, autoincrement=False),
        Column("gas", BigInteger, nullable=False),
    )

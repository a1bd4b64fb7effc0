"""The tables. Prices and amounts have 8 decimals, costs 16, and fees and transfers are in token units.

A change here needs a migration.
"""

from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Index, MetaData, Table, Text

from fairbook.server.history.columns import Document, Uint

Row = dict[str, Any]

metadata = MetaData()


def _table(name: str, key: str, /, *indexes: str, optional: str = "", **columns: Any) -> Table:
    """Defines a table. `key`, each index and `optional` are names of columns, with spaces between."""
    return Table(
        name,
        metadata,
        *(
            Column(
                column,
                kind,
                primary_key=column in key.split(),
                nullable=column in optional.split(),
                autoincrement=False,
            )
            for column, kind in columns.items()
        ),
        *(Index("_".join((name, "by", *index.split())), *index.split()) for index in indexes),
    )


def _all(kind: Any, names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), kind)


_PLACE: dict[str, Any] = {"block": BigInteger, "time": BigInteger, "transaction": Text}

# What the logs say. A reorg undoes it, and a rebuild makes it again.

OWED = "owed "
"""With a token's address, names the counter that has a checksum of what the vault owes in it."""
COUNTS_OWED = "counts owed"
"""The counter that a history lacks if it was begun without those checksums."""

counters = _table("counters", "name", name=Text, value=BigInteger)
markets = _table(
    "markets",
    "number",
    **_all(BigInteger, "number base_decimals quote_decimals maker_fee_bps taker_fee_bps"),
    **_all(BigInteger, "auction_seconds opens_at base_exponent"),
    **_all(Text, "pair base quote"),
    **_all(Uint, "tick lot"),
    capped_fees=Boolean,
)
# An order that is `in_book` rests in the contracts' book. It `is_live` there while it can still trade.
# Only an open order `is_void`. `void_at` is the time that the logs give for that, and 0 until they do.
orders = _table(
    "orders",
    "id",
    *(
        "trader id",
        "trader market id",
        "trader is_open id",
        "trader market is_open id",
        "trader client_id id",
        "time id",
        "is_live expiry",
        "trader is_open void_at",
    ),
    optional="result",
    **_all(BigInteger, "id market action stp expiry levels result void_at"),
    **_all(Text, "trader status"),
    **_all(Boolean, "is_ask is_open in_book is_live is_void"),
    **_all(Uint, "client_id price stop_price worst_price amount budget remaining filled cost fee rebate"),
    **_PLACE,
)
# Every request that places no order, parameter changes among them.
amendments = _table(
    "amendments",
    "id",
    optional="result",
    **_all(BigInteger, "id market action target expiry result"),
    trader=Text,
    **_all(Uint, "price amount"),
    # A whole number with a sign, which may not fit in 64 bits.
    size_change=Document,
    if_void=Boolean,
    **_PLACE,
)
# Each trader's dead man's switch; `deadline` is 0 if it is off. It `has_fired` once its time has come, and
# `is_recorded` once the logs say so, after which no renewal can undo that.
switches = _table(
    "switches",
    "trader",
    "has_fired deadline",
    trader=Text,
    deadline=BigInteger,
    **_all(Boolean, "has_fired is_recorded"),
)
trades = _table(
    "trades",
    "market id",
    "market time id",
    **_all(BigInteger, "market id taker_id maker_id"),
    taker_is_ask=Boolean,
    **_all(Uint, "price amount"),
    **_PLACE,
)
# One trader's side of a trade.
fills = _table(
    "fills",
    "id",
    *("trader id", "trader market id", "order_id id", "time id"),
    **_all(BigInteger, "id market trade_id order_id"),
    trader=Text,
    **_all(Boolean, "is_ask is_maker"),
    **_all(Uint, "price amount fee rebate client_id limit_price"),
    **_PLACE,
)
transfers = _table(
    "transfers",
    "id",
    *("trader id", "time id"),
    id=BigInteger,
    **_all(Text, "trader token"),
    is_deposit=Boolean,
    amount=Uint,
    **_PLACE,
)
# A swap has the id of the order that the Router placed for it, and `trader` is its payer.
swaps = _table(
    "swaps",
    "id",
    *("trader id", "trader market id", "time id"),
    **_all(BigInteger, "id market"),
    **_all(Text, "trader recipient"),
    is_ask=Boolean,
    **_all(Uint, "amount_in amount_out filled cost fee"),
    **_PLACE,
)
candles = _table(
    "candles",
    "market period start",
    market=BigInteger,
    period=Text,
    **_all(BigInteger, "start first_id last_id"),
    **_all(Uint, "open high low close volume cost bought bought_cost"),
)
_LEVEL: dict[str, Any] = {
    "market": BigInteger,
    "is_ask": Boolean,
    **_all(Uint, "price amount"),
    "orders": BigInteger,
}
levels = _table("levels", "market is_ask price", **_LEVEL)
# The same, counting only the orders that are live.
live_levels = _table("live_levels", "market is_ask price", **_LEVEL)
# The levels that a block changed, or now and then the whole book, as [is_ask, price, amount, orders].
book_changes = _table(
    "book_changes",
    "market block",
    "market is_whole block",
    **_all(BigInteger, "market block"),
    is_whole=Boolean,
    levels=Document,
)
# Bundles that the Gateway took, from any relay. `skipped` holds [index, reason].
landings = _table("landings", "digest", digest=Text, first_request_id=BigInteger, skipped=Document, **_PLACE)
# The rounds of auctions whose clearing has found its price; 0 if nothing crossed.
rounds = _table(
    "rounds",
    "market id",
    "market time id",
    **_all(BigInteger, "market id end_time"),
    **_all(Uint, "price amount"),
    **_PLACE,
)
# One for each market that has auctions. `due_at` is the end of a round that awaits its price, or 0.
auctions = _table(
    "auctions",
    "market",
    **_all(BigInteger, "market due_at oracle_expiry last_priority"),
    oracle_price=Uint,
)
# The resting orders of those markets. Within a level, the lowest `priority` trades first.
auction_orders = _table(
    "auction_orders",
    "id",
    *("market is_ask price priority", "market is_ioc"),
    **_all(BigInteger, "id market priority expiry"),
    **_all(Boolean, "is_ask is_ioc"),
    **_all(Uint, "price amount"),
)

DERIVED = {table.name: table for table in metadata.sorted_tables}

# The indexer's own records.

state = _table(
    "state",
    "id",
    optional="tip final",
    **_all(BigInteger, "id last_notice"),
    **_all(Text, "deployment indexer"),
    **_all(Document, "tip final"),
    is_built=Boolean,
)
# For each recent block, the rows that it changed as they were before.
undo = _table("undo", "block", block=BigInteger, rows=Document)
# What each step of the indexer changed, for the streams of every API process.
notices = _table("notices", "id", id=BigInteger, body=Document)
depth_sequences = _table("depth_sequences", "market", market=BigInteger, value=BigInteger)
# What clearing a market's round now would do, worked out again after each step. `removed` is what it
# would take from each live level, as [is_ask, price, amount, orders].
clearings = _table(
    "clearings",
    "market",
    **_all(BigInteger, "market end_time"),
    has_begun=Boolean,
    **_all(Uint, "price amount"),
    removed=Document,
)

# The relay's records, which no log could give back.

# The operator's terms, and the last bundle accepted, transfer tallied and fill tallied.
relay = _table(
    "relay",
    "id",
    optional="address gas_per_fee trusted last_transfer last_fill",
    **_all(BigInteger, "id gas_per_hour gas_per_fee last_bundle last_transfer last_fill"),
    address=Text,
    trusted=Document,
)
bundles = _table(
    "bundles",
    "digest",
    *("is_settled trader", "accepted_at"),
    optional="failure charge",
    **_all(Text, "digest trader"),
    **_all(BigInteger, "number size accepted_at since_block"),
    **_all(Document, "bundle failure charge"),
    is_settled=Boolean,
)
# What each account's allowances go by.
standings = _table(
    "standings", "trader", trader=Text, **_all(BigInteger, "funds held at credit read_block read_at")
)
# The last hour's gas, by the allowance that it came from. Pending bundles count at their estimates.
gas_drawn = _table(
    "gas_drawn", "trader source minute", **_all(Text, "trader source"), **_all(BigInteger, "minute gas")
)
# What the reserve for cancels paid for in the last hour. `order_id` is a claim: see `relay/claims.py`.
reserved_cancels = _table("reserved_cancels", "order_id", **_all(BigInteger, "order_id minute"), digest=Text)

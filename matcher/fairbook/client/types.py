"""What the SDK returns. Every price and amount is a `Decimal` in human units."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from fairbook.engine.model import Result
from fairbook.engine.reports import Status
from fairbook.protocol.client_ids import ClientId

Side = Literal["buy", "sell"]


def side_of(is_ask: bool) -> Side:
    return "sell" if is_ask else "buy"


@dataclass(frozen=True, slots=True)
class Token:
    symbol: str
    address: str
    decimals: int


@dataclass(frozen=True, slots=True)
class MarketInfo:
    """A market's tokens, sizes, fees and limits.

    A negative maker fee is a rebate. `mark_price` is None before the first trade or oracle price.

    It trades only in rounds if it has `auction_seconds`, and all before `opens_at` is one round. Its amounts
    and prices count the base in `base_unit`, such as 1000PEPE, which is 10 to the `base_exponent` tokens.
    """

    symbol: str
    id: str
    base: Token
    quote: Token
    tick: Decimal
    lot: Decimal
    min_notional: Decimal
    max_notional: Decimal | None
    maker_fee_bps: int
    taker_fee_bps: int
    band_bps: int
    matcher_share_bps: int
    cancel_only: bool
    mark_price: Decimal | None
    auction_seconds: int | None = None
    opens_at: int | None = None
    base_exponent: int = 0
    base_unit: str = field(default="", compare=False)


@dataclass(frozen=True, slots=True)
class Round:
    """An auction's round, and the `price` and `amount` at which it would clear as the book is now.

    `price` is None if nothing would trade. One that `has_ended` awaits its clearing, and takes no order.
    """

    market: str
    block: int
    end_time: int
    price: Decimal | None
    amount: Decimal
    has_ended: bool


@dataclass(frozen=True, slots=True)
class Balance:
    """What the vault holds for a trader, and what their own `wallet` does."""

    token: str
    available: Decimal
    locked: Decimal
    total: Decimal
    wallet: Decimal


@dataclass(frozen=True, slots=True)
class Level:
    """One price of a book's side, with its total amount and its number of orders."""

    price: Decimal
    amount: Decimal
    orders: int


@dataclass(frozen=True, slots=True)
class Depth:
    """A book's levels at one block, best prices first. In an auction the sides may cross."""

    market: str
    block: int
    bids: tuple[Level, ...]
    asks: tuple[Level, ...]


@dataclass(frozen=True, slots=True)
class OpenOrder:
    """An order that is queued, waiting or resting.

    `remaining` is in quote for a queued `market_budget`.

    An order without a limit has no `price`, and has a `worst_price` unless it takes any.

    One that `is_void` no longer trades, and keeps its funds and its client id until it is removed.
    """

    id: int
    market: str
    side: Side
    type: str
    status: Status
    price: Decimal | None
    remaining: Decimal
    stop_price: Decimal | None
    expiry: int | None
    worst_price: Decimal | None = None
    client_id: ClientId | None = field(default=None, compare=False)
    is_void: bool = field(default=False, compare=False)


@dataclass(frozen=True, slots=True)
class Fill:
    """One order's part in a trade.

    `fee` is in the token received, and `rebate` in the token given: whole tokens, whatever the base unit.

    In an auction neither side `is_maker`.

    `id` is the same wherever the SDK gives this fill, and no other fill has it. `time` is its block's.
    `side` and `limit_price` are the order's, as it was then.
    """

    order_id: int
    price: Decimal
    amount: Decimal
    is_maker: bool
    fee: Decimal
    rebate: Decimal
    block: int
    transaction: str
    id: str = field(default="", compare=False)
    time: int = field(default=0, compare=False)
    market: str = field(default="", compare=False)
    side: Side | None = field(default=None, compare=False)
    client_id: ClientId | None = field(default=None, compare=False)
    limit_price: Decimal | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Report:
    """An order so far. `result` is None until it has finished, and `average_price` until it has traded.

    `fee` counts the `fee_token` itself, also where the market's amounts count it by a power of ten.
    """

    id: int
    client_id: ClientId | None
    market: str
    side: Side
    type: str
    status: Status
    result: Result | None
    filled: Decimal
    remaining: Decimal
    average_price: Decimal | None
    fee: Decimal
    fee_token: str
    rebate: Decimal
    fills: tuple[Fill, ...]
    worst_price: Decimal | None = None


@dataclass(frozen=True, slots=True)
class Trade:
    """A trade between two orders.

    `side` is the taker's. In an auction, the later of the two orders stands as the taker.
    """

    market: str
    side: Side
    price: Decimal
    amount: Decimal
    taker_id: int
    maker_id: int
    block: int
    transaction: str


@dataclass(frozen=True, slots=True)
class OrderUpdate:
    """A change to one of the trader's orders. `fill` is set if a trade made it, and `price` is its limit."""

    order_id: int
    market: str
    status: Status
    result: Result | None
    remaining: Decimal
    fill: Fill | None
    block: int
    client_id: ClientId | None = field(default=None, compare=False)
    side: Side | None = field(default=None, compare=False)
    price: Decimal | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class AmendmentResult:
    """What came of a cancel, a reduce, a move or a replace."""

    request_id: int
    order_id: int
    result: Result
    block: int


@dataclass(frozen=True, slots=True)
class BookUpdate:
    """The levels that differ from the last update's; one with no amount has left `depth`."""

    depth: Depth
    bids: tuple[Level, ...]
    asks: tuple[Level, ...]


@dataclass(frozen=True, slots=True)
class Reorg:
    """The chain was reorganised. All that the stream gave for blocks after `block` is void."""

    block: int


@dataclass(frozen=True, slots=True)
class Quote:
    """What a swap would give.

    `amount_in` is the part of the input that is spent, and `amount_out` is after fees.
    """

    market: str
    token_in: str
    amount_in: Decimal
    token_out: str
    amount_out: Decimal


@dataclass(frozen=True, slots=True)
class Swap(Quote):
    """What a swap did spend and give."""

    transaction: str


@dataclass(frozen=True, slots=True)
class Exit:
    """What leaving the exchange cancelled and withdrew.

    `failed` gives the reason for each token that could not be withdrawn.
    """

    cancelled: tuple[int, ...]
    withdrawn: dict[str, Decimal]
    failed: dict[str, str]

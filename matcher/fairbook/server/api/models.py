"""What /api/v1 answers. Decimals are strings in human units, and times are Unix seconds."""

from typing import Generic, Literal, TypeVar

from pydantic import BaseModel, Field

from fairbook.client.types import Side
from fairbook.engine.reports import Status

_Item = TypeVar("_Item")

RoundStatus = Literal["open", "ended", "clearing", "continuous"]
_IN_OWN_UNITS = "In `fee_token`'s own units, also where the market scales its base."


class Error(BaseModel):
    kind: str = Field(description="The class of error: that of the SDK's exception, where it has one.")
    code: str = Field(description="The cause: the name of the contracts' error, where they have one.")
    message: str
    details: dict[str, str]


class Failure(BaseModel):
    error: Error


class Page(BaseModel, Generic[_Item]):
    items: list[_Item]
    next: int | None = Field(description="`before` for the next page; `after` when reading forwards.")
    block: int


class Health(BaseModel):
    block: int
    node_block: int


class Deployment(BaseModel):
    chain_id: int
    start_block: int
    contracts: dict[str, str]
    sandbox: bool
    relay: bool
    rpc_url: str | None = Field(description="The sandbox's only.")
    ws_url: str | None = Field(description="The sandbox's only.")
    wrapped_coin: str | None = Field(description="The token that wraps the chain's own coin.")
    chain_name: str | None
    public_rpc_url: str | None = Field(
        description="A node that anyone may use, for wallets that lack the chain."
    )
    coin_symbol: str | None = Field(description="That of the chain's own coin.")
    explorer_url: str | None
    contracts_version: int
    features: list[str] = Field(description="What these contracts have that version 1 contracts lack.")
    warning: str | None = Field(description="What these contracts do not protect, to be shown to traders.")


class Token(BaseModel):
    symbol: str
    address: str
    decimals: int


class Market(BaseModel):
    symbol: str
    id: str
    base: Token
    quote: Token
    base_exponent: int = Field(description="Amounts and prices count the base in 10 to this power tokens.")
    base_unit: str = Field(description="The name of that unit, such as `1000PEPE`.")
    auction_seconds: int | None = Field(description="The length of a round; null without rounds.")
    opens_at: int | None = Field(description="The end of the opening auction; null without one.")
    tick: str
    lot: str
    min_notional: str
    max_notional: str | None
    maker_fee_bps: int = Field(description="In an auction, the same as the taker's.")
    taker_fee_bps: int
    band_bps: int
    cancel_only: bool
    mark_price: str | None
    oracle_price: str | None = Field(description="The band's reference; null without a feed's price.")


class Level(BaseModel):
    price: str
    amount: str
    orders: int


class Depth(BaseModel):
    market: str
    block: int
    sequence: int | None = Field(description="That of the last depth update included; null if none fits it.")
    bids: list[Level]
    asks: list[Level]


class Mined(BaseModel):
    block: int
    time: int
    transaction: str


class Trade(Mined):
    id: int = Field(description="Counts from 1 in each market.")
    market: str
    side: Side = Field(description="The taker's; in an auction, that of the order with the higher id.")
    price: str
    amount: str
    taker_id: int
    maker_id: int


class Round(BaseModel):
    """The round that is to be cleared next. It counts the orders in the book, not those still queued."""

    market: str
    block: int
    status: RoundStatus = Field(description="`ended` awaits its clearing; `continuous` has no round.")
    end_time: int | None
    price: str | None = Field(description="At which it would clear now; null if nothing would trade.")
    amount: str
    open_until: int | None = Field(description="The end of the round that an order queued now joins, if any.")


class RoundFill(BaseModel):
    order_id: int
    amount: str


class RoundPreview(BaseModel):
    """How the round would clear now, with the order that was asked about in it."""

    market: str
    block: int
    price: str | None = Field(description="Null if nothing would trade.")
    amount: str
    filled: str | None = Field(description="Of that order; null with none, or if the round is not open.")
    fills: list[RoundFill] = Field(description="The account's orders that would trade.")


class ClearedRound(Mined):
    """A round that has been cleared. `block`, `time` and `transaction` say where its price was found."""

    id: int = Field(description="Counts from 1 in each market.")
    market: str
    end_time: int
    price: str | None = Field(description="Null if nothing traded.")
    amount: str


class Candle(BaseModel):
    time: int
    open: str
    high: str
    low: str
    close: str
    volume: str
    quote_volume: str
    trades: int


class Ticker(BaseModel):
    market: str
    time: int
    last: str | None
    previous_price: str | None = Field(
        description="The last price before the 24 hours, from which their change is measured; null if none."
    )
    bid: str | None = Field(description="In an auction, the best that clearing now would leave.")
    ask: str | None
    day: Candle | None = Field(description="The last 24 hours; null if nothing traded.")


class Request(Mined):
    """A request in the queue, or one that has been through it.

    `block`, `time` and `transaction` say where it was queued.
    """

    id: int
    trader: str | None
    market: str | None
    type: str
    price: str | None
    amount: str | None
    result: str | None
    queue_position: int | None = Field(description="1 at the head; null once it has been processed.")


class Order(Request):
    client_id: str | None
    side: Side
    status: Status
    void: bool = Field(description="Whether it is void and waits to be removed; false once it has ended.")
    stop_price: str | None
    worst_price: str | None = Field(description="Of an order without a limit; null if it takes any price.")
    budget: str | None = Field(description="In quote, for `market_budget`.")
    expiry: int | None
    stp: str
    levels: int | None
    remaining: str
    filled: str
    cost: str
    average_price: str | None
    fee: str = Field(description=_IN_OWN_UNITS)
    fee_token: str
    rebate: str


class Amendment(Request):
    """A request that places no order: a cancel, a reduce, a move, a replace, a voiding, and so on."""

    order_id: int | None
    size_change: str | None = Field(
        description="What a replace adds to its order; negative to take some off."
    )
    deadline: int | None = Field(description="That of a `cancel_after`; null if it turns the switch off.")
    if_void: bool = Field(description="Whether it is a stranger's cancel, which removes only a void order.")


class Switch(BaseModel):
    """An account's dead man's switch, by the requests that have been processed."""

    deadline: int | None = Field(description="When it fires, or fired; null if it is off.")
    has_fired: bool


class Queue(BaseModel):
    block: int
    head_id: int
    next_id: int
    requests: list[Order | Amendment]


class Fill(Mined):
    id: int
    trade_id: int
    order_id: int
    client_id: str | None
    limit_price: str | None = Field(description="The order's, when it traded; null if it had none.")
    market: str
    side: Side
    is_maker: bool = Field(description="False for both sides in an auction.")
    price: str
    amount: str
    fee: str = Field(description=_IN_OWN_UNITS)
    fee_token: str
    rebate: str
    rebate_token: str


class Swap(Mined):
    """A swap through the Router. Its amounts are in the tokens' own units, also where a market scales."""

    id: int = Field(description="That of the order which the Router placed for it.")
    market: str
    side: Side
    payer: str
    recipient: str
    token_in: str
    amount_in: str = Field(description="What the payer spent, less the change.")
    token_out: str
    amount_out: str = Field(description="What the recipient received, after every fee.")
    average_price: str | None = Field(description="Before the fee; null if nothing traded.")
    fee: str = Field(description="In `token_out`.")


class Transfer(Mined):
    id: int
    type: Literal["deposit", "withdrawal"]
    token: str
    amount: str


class Balance(BaseModel):
    token: str
    available: str
    locked: str
    total: str
    wallet: str


class Signing(BaseModel):
    """What is needed to sign a bundle. `domain`, `types` and `primary_type` are EIP-712's."""

    domain: dict[str, str | int]
    types: dict[str, list[dict[str, str]]]
    primary_type: Literal["Bundle"]
    typed_data: dict[str, object] = Field(
        description="What a wallet signs, once `message` is added. Its types have `EIP712Domain`."
    )
    epoch: int
    delegate_expiry: int | None = Field(description="Null when the signer has no grant.")
    time: int = Field(description="The next block's, by the chain's clock: a deadline must be later.")


class Verdict(BaseModel):
    request_id: int | None
    error: Error | None


class Relayed(BaseModel):
    digest: str
    status: Literal["pending", "queued", "failed"]
    error: Error | None = None
    requests: list[Verdict] = Field(default=[], description="One for each request, once it is in a block.")
    block: int | None = None
    transaction: str | None = None

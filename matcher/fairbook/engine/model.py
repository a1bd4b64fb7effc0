"""Markets and requests. Prices and amounts are integers with 8 decimals, as in the ABI."""

from dataclasses import dataclass, replace
from enum import IntEnum

DECIMALS = 8
ONE = 100_000_000
BPS = 10_000
MAX_TICKS = (1 << 40) - 1
MAX_LOTS = (1 << 48) - 1
MAX_TIME = (1 << 32) - 1


class Action(IntEnum):
    LIMIT = 0
    IOC = 1
    FOK = 2
    POST_ONLY = 3
    MARKET = 4
    MARKET_BUDGET = 5
    TOP_N = 6
    OPPONENT = 7
    STOP_MARKET = 8
    STOP_LIMIT = 9
    CANCEL = 10
    REDUCE = 11
    MOVE = 12
    MOVE_POST_ONLY = 13
    PRICE_UPDATE = 14
    CONFIGURE = 15


ORDERS = frozenset(action for action in Action if action <= Action.STOP_LIMIT)
WITH_LIMIT = frozenset({Action.LIMIT, Action.IOC, Action.FOK, Action.POST_ONLY, Action.STOP_LIMIT})
RESTING = frozenset({Action.LIMIT, Action.POST_ONLY, Action.OPPONENT})
WITHOUT_LIMIT = ORDERS - WITH_LIMIT
STOPS = frozenset({Action.STOP_MARKET, Action.STOP_LIMIT})
MOVES = frozenset({Action.MOVE, Action.MOVE_POST_ONLY})


class Stp(IntEnum):
    """What happens when an order meets another of the same trader."""

    DEFAULT = 0
    CANCEL_MAKER = 1
    CANCEL_TAKER = 2
    CANCEL_BOTH = 3

    def resolved(self, action: Action) -> "Stp":
        if self is not Stp.DEFAULT:
            return self
        return Stp.CANCEL_TAKER if action in (Action.IOC, Action.FOK) else Stp.CANCEL_MAKER


class Result(IntEnum):
    """Why an order or a request ended."""

    OK = 0
    FILLED = 1
    CANCELLED = 2
    EXPIRED = 3
    NO_LIQUIDITY = 4
    KILLED = 5
    WOULD_TAKE = 6
    SELF_TRADE = 7
    PRICE_BAND = 8
    BUDGET_SPENT = 9
    NOT_OPEN = 10
    NOT_MOVABLE = 11
    UNDERFUNDED = 12

    def __str__(self) -> str:
        return self.name

    def __format__(self, spec: str) -> str:
        """Its name, unless the format is one for numbers."""
        return format(self.value if spec[-1:] in tuple("bdnoxX") else self.name, spec)


def round_end(time: int, auction_seconds: int, opens_at: int) -> int:
    """Returns when the round of `time` ends, or 0 if the market trades continuously then."""
    if time < opens_at:
        return opens_at
    if not auction_seconds:
        return 0
    return min(time + auction_seconds - (time - opens_at) % auction_seconds, MAX_TIME)


@dataclass(frozen=True, slots=True)
class Market:
    """What never changes about a market. `number` stands for it in requests and events.

    `capped_fees` says that its contracts round a fee down where rounding up would pass the cap.
    It trades in rounds of `auction_seconds`, and all before `opens_at` is one round; each is 0 for none.
    A unit of its base is 10 to the `base_exponent` tokens, and `base_decimals` are that unit's.
    """

    number: int
    pair: bytes
    symbol: str
    base: str
    quote: str
    base_decimals: int
    quote_decimals: int
    tick: int
    lot: int
    capped_fees: bool = True
    auction_seconds: int = 0
    opens_at: int = 0
    base_exponent: int = 0

    @property
    def has_auctions(self) -> bool:
        """Whether it has rounds or an opening, even one that is past."""
        return bool(self.auction_seconds or self.opens_at)

    @property
    def base_token_decimals(self) -> int:
        return self.base_decimals - self.base_exponent

    def with_terms(self, auction_seconds: int, opens_at: int, base_exponent: int) -> "Market":
        return replace(self, auction_seconds=auction_seconds, opens_at=opens_at, base_exponent=base_exponent)

    def round_end(self, time: int) -> int:
        """The first time that is no longer in the round of `time`; 0 if it trades continuously then."""
        return round_end(time, self.auction_seconds, self.opens_at)

    def base_units(self, amount: int) -> int:
        """An amount in the base token's own units; exact for whole lots."""
        units: int = amount * 10**self.base_decimals // ONE
        return units

    def quote_units(self, cost: int) -> int:
        """A price times an amount in the quote token's own units; exact for whole ticks and lots."""
        units: int = cost * 10**self.quote_decimals // (ONE * ONE)
        return units


@dataclass(frozen=True, slots=True)
class Rules:
    """The parameters that matching reads. A negative maker fee is a rebate."""

    maker_fee_bps: int = 5
    taker_fee_bps: int = 10
    band_bps: int = 0
    matcher_share_bps: int = 0

    def for_auction(self) -> "Rules":
        """Returns the rules of an auction, in which both sides pay the taker's fee."""
        return self.with_maker_fee(self.taker_fee_bps)

    def with_maker_fee(self, bps: int | None) -> "Rules":
        return self if bps is None else replace(self, maker_fee_bps=bps)


@dataclass(slots=True)
class Request:
    """A request as the queue holds it: checked, funded and stamped with the only clock there is.

    `price` is the limit, a move's new price or an oracle's answer; for a buy without a limit, the average
    price that it is funded for. `funds` is what was locked for the request: an amount for an ask, a price
    times an amount for a bid. `market` is 0 when an amendment's order had already finished.
    `expiry` is an order's, or the time from which an oracle's answer fires no stop. It and `worst_price`
    are 0 for none.
    """

    id: int
    action: Action
    market: int
    trader: str
    time: int
    is_ask: bool = False
    price: int = 0
    amount: int = 0
    funds: int = 0
    stp: Stp = Stp.DEFAULT
    expiry: int = 0
    stop_price: int = 0
    levels: int = 0
    target: int = 0
    rules: Rules | None = None
    worst_price: int = 0

    @property
    def is_clear(self) -> bool:
        """Whether this is a clear request: a cancel of no order, which only has an ended round cleared."""
        return self.action is Action.CANCEL and not self.target

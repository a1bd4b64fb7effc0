"""What processing a request gives. The engine predicts these, and the contracts' logs decode to them."""

from dataclasses import dataclass, field

from fairbook.engine.model import Result, Rules


@dataclass(slots=True)
class Trade:
    market: int
    taker_id: int
    maker_id: int
    taker: str
    maker: str
    taker_is_ask: bool
    price: int
    amount: int
    maker_filled: bool


@dataclass(slots=True)
class TakerFilled:
    """The sum of a taker's fills, once it has finished taking. In an auction, one fill."""

    order_id: int
    amount: int
    is_complete: bool


@dataclass(slots=True)
class OrderRested:
    """An order has joined the book.

    `hint` is the price of the level that the order joins or follows. Only the engine gives it.
    """

    order_id: int
    price: int
    amount: int
    hint: int = field(default=0, compare=False)

    @property
    def opens_level(self) -> bool:
        return self.hint != self.price


@dataclass(slots=True)
class OrderReduced:
    order_id: int
    remaining: int


@dataclass(slots=True)
class OrderClosed:
    """An order has ended without filling whole."""

    order_id: int
    result: Result


@dataclass(slots=True)
class StopWaiting:
    """A stop has begun to wait for its trigger.

    `stop_price` and `hint`, its place among the stops, come from the engine only.
    """

    order_id: int
    stop_price: int = field(default=0, compare=False)
    hint: int = field(default=0, compare=False)

    @property
    def opens_level(self) -> bool:
        return self.hint != self.stop_price


@dataclass(slots=True)
class StopTriggered:
    order_id: int


@dataclass(slots=True)
class RequestProcessed:
    """The result of a request that places no order, ahead of its effects."""

    request_id: int
    result: Result


@dataclass(slots=True)
class MarketConfigured:
    market: int
    rules: Rules


@dataclass(slots=True)
class OraclePriceSet:
    market: int
    price: int


@dataclass(slots=True)
class RoundCleared:
    """A round has found its price. This comes ahead of its trades, with zeros if nothing crossed."""

    market: int
    end_time: int
    price: int
    amount: int


Outcome = (
    Trade
    | TakerFilled
    | OrderRested
    | OrderReduced
    | OrderClosed
    | StopWaiting
    | StopTriggered
    | RequestProcessed
    | MarketConfigured
    | OraclePriceSet
    | RoundCleared
)

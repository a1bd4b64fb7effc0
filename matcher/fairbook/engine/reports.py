"""Each order's status, fills and fees, folded from its request and its outcomes."""

from dataclasses import dataclass
from enum import StrEnum

from fairbook.engine.events import (
    OrderClosed,
    OrderReduced,
    OrderRested,
    Outcome,
    StopWaiting,
    TakerFilled,
    Trade,
)
from fairbook.engine.fees import settle
from fairbook.engine.model import Market, Request, Result, Rules


class Status(StrEnum):
    QUEUED = "queued"
    WAITING = "waiting"
    OPEN = "open"
    PARTIALLY_FILLED = "partially_filled"
    FILLED = "filled"
    CANCELLED = "cancelled"
    EXPIRED = "expired"
    REJECTED = "rejected"


_FINAL_STATUS = {
    Result.FILLED: Status.FILLED,
    Result.EXPIRED: Status.EXPIRED,
    Result.WOULD_TAKE: Status.REJECTED,
}


@dataclass(slots=True)
class Progress:
    """Where an order stands. `cost` is the sum of price times amount over its fills.

    `fee` is in units of the token that the order receives, and `rebate` of the token that it gives.
    """

    id: int
    price: int
    remaining: int
    status: Status = Status.QUEUED
    result: Result | None = None
    filled: int = 0
    cost: int = 0
    fee: int = 0
    rebate: int = 0

    @classmethod
    def of(cls, request: Request) -> "Progress":
        return cls(request.id, request.price, request.amount)

    @property
    def average_price(self) -> int:
        """The average price of the fills, rounded down; 0 before the first."""
        return self.cost // self.filled if self.filled else 0

    def apply(self, outcome: Outcome, market: Market, rules: Rules) -> None:
        """Takes an outcome that concerns this order, with the rules in force when it came about."""
        match outcome:
            case Trade():
                self._fill(outcome, market, rules)
            case TakerFilled(is_complete=True):
                self._finish(Result.FILLED)
            case OrderClosed():
                self._finish(outcome.result)
            case OrderRested():
                self.price, self.remaining = outcome.price, outcome.amount
                self.status = Status.PARTIALLY_FILLED if self.filled else Status.OPEN
            case OrderReduced():
                self.remaining = outcome.remaining
            case StopWaiting():
                self.status = Status.WAITING

    def _fill(self, trade: Trade, market: Market, rules: Rules) -> None:
        settlement = settle(market, rules, trade)
        self.status = Status.PARTIALLY_FILLED
        self.filled += trade.amount
        self.cost += trade.price * trade.amount
        # A budget order has no amount to count down.
        self.remaining = max(0, self.remaining - trade.amount)
        if trade.taker_id == self.id:
            self.fee += settlement.taker_fee
            return
        self.fee += settlement.maker_fee
        self.rebate += settlement.rebate
        if trade.maker_filled:
            self._finish(Result.FILLED)

    def _finish(self, result: Result) -> None:
        self.result = result
        self.status = _FINAL_STATUS.get(result, Status.CANCELLED)


def orders_of(outcome: Outcome) -> tuple[int, ...]:
    """The ids of the orders that an outcome concerns."""
    if isinstance(outcome, Trade):
        return outcome.taker_id, outcome.maker_id
    order_id: int | None = getattr(outcome, "order_id", None)
    return () if order_id is None else (order_id,)

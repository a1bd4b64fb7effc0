"""The events of one request, and the checks that show when a node has left some of them out."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from fairbook.engine.events import (
    OrderClosed,
    OrderResized,
    OrderRested,
    Outcome,
    RequestProcessed,
    StopWaiting,
    TakerFilled,
    Trade,
)
from fairbook.engine.model import Action, Market, Request, Result, Rules
from fairbook.engine.reports import Progress, Status, orders_of
from fairbook.node.blocks import Log
from fairbook.node.ranges import tidy
from fairbook.protocol.events import Event
from fairbook.protocol.exchange import OrderView
from fairbook.protocol.topics import Topic

Entries = list[tuple[Log, Event]]


class LoggedOrder(NamedTuple):
    """An order by its logs alone. It `is_taking` while no sum has followed its last fills as a taker."""

    progress: Progress
    adds_up: bool
    is_taking: bool

    def agrees_with(self, stored: OrderView | None) -> bool:
        """Whether the contracts store what the logs imply.

        `stored` is None for an order that has finished.
        """
        progress = self.progress
        if not self.adds_up or self.is_taking:
            return False
        if stored is None:
            return progress.result is not None
        if progress.result is not None or progress.status is Status.QUEUED:
            # A request stays in the queue after its order has ended, until the stops that it fired are done.
            return stored.status is Status.QUEUED
        is_waiting = progress.status is Status.WAITING
        same_place = stored.status is not Status.QUEUED and is_waiting == (stored.status is Status.WAITING)
        return same_place and progress.remaining == stored.remaining


@dataclass(frozen=True, slots=True)
class RequestHistory:
    """A request and the events that name it. `rules` are its market's from before it, if they are known."""

    request: Request
    transaction: str
    block: int
    entries: Entries
    rules: Rules | None = None

    @property
    def result(self) -> Result | None:
        """What processing it gave: OK if an order went on to rest or wait. None while it is queued.

        An ioc rests only in a round, and has no result until that is cleared.
        """
        is_ioc = self.request.action is Action.IOC
        for _, event in self.entries:
            if isinstance(event, RequestProcessed) and event.request_id == self.request.id:
                return event.result
            if isinstance(event, Trade) and event.maker_id == self.request.id and event.maker_filled:
                return Result.FILLED
            if getattr(event, "order_id", None) != self.request.id:
                continue
            if isinstance(event, OrderRested | StopWaiting) and not is_ioc:
                return Result.OK
            if isinstance(event, OrderClosed):
                return event.result
            if isinstance(event, TakerFilled) and event.is_complete:
                return Result.FILLED
        return None

    def logged_order(self, market: Market) -> LoggedOrder:
        progress, taken, adds_up, has_rested = Progress.of(self.request), 0, True, False
        for _, event in self.entries:
            if not isinstance(event, Outcome) or progress.id not in orders_of(event):
                continue
            if isinstance(event, Trade) and event.taker_id == progress.id:
                taken += event.amount
            else:
                adds_up &= taken == (event.amount if isinstance(event, TakerFilled) else 0)
                adds_up &= has_rested or not isinstance(event, Trade)
                taken, has_rested = 0, has_rested or isinstance(event, OrderRested)
            progress.apply(event, market, Rules())
        return LoggedOrder(progress, adds_up, taken > 0)

    def is_proven(self, logged: LoggedOrder, stored: OrderView | None) -> bool:
        """Whether fills and what is left make up the whole amount, so that no fill can be missing."""
        # Once an order has grown, its first amount could be made up with a fill missing.
        if any(isinstance(event, OrderResized) for _, event in self.entries):
            return False
        left = stored.remaining if stored and logged.progress.result is None else 0
        return 0 < self.request.amount == logged.progress.filled + left


def as_topic(number: int) -> str:
    return f"0x{number:064x}"


def own_logs(logs: Iterable[Log], request_id: int) -> list[Log]:
    """Returns the logs that name a request.

    A trade's second log names only the maker, so another maker's is made up.
    """
    topic, trade = as_topic(request_id), Topic.TRADE.hex
    own, made_up = [log for log in logs if topic in log["topics"]], []
    for log in own:
        if log["topics"][0] == trade:
            _, pair, buy, sell = log["topics"]
            topics = [Topic.ORDER_FILLED.hex, pair, sell if buy == topic else buy]
            index, amount = hex(int(log["logIndex"], 16) + 1), log["data"][-64:]
            made_up.append({**log, "logIndex": index, "topics": topics, "data": f"0x{amount}{0:064x}"})
    # Of two logs in one place the later is kept.
    return tidy([*made_up, *own])


def log_position(log: Log) -> tuple[int, int]:
    return int(log["blockNumber"], 16), int(log["logIndex"], 16)

"""Prometheus metrics by market. Only the owner lists markets, so their labels are few."""

import time
from collections import Counter, deque
from collections.abc import Iterator
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from fairbook.daemon.follow.mirror import Mirror
from fairbook.engine.book import Side
from fairbook.engine.events import Outcome, Trade
from fairbook.engine.model import ONE, ORDERS, Market, Request
from fairbook.protocol.events import BatchProcessed, Event

DEPTH_LEVELS = 10

# Reading a book takes time, so a reading is kept a second for each so many orders.
_ORDERS_A_SECOND = 10_000
_COUNTERS = {
    "orders_placed": ("Orders queued", 1),
    "trades": ("Trades", 1),
    "base_volume": ("Amount traded", ONE),
    "quote_volume": ("Value traded", ONE * ONE),
}
_GAUGES = {
    "orders": "Resting orders",
    "stops": "Waiting stops",
    "levels": "Price levels",
    "best_price": "The best price; absent while the side is empty",
    "depth": f"The amount in the best {DEPTH_LEVELS} levels",
}

_Counts = Counter[tuple[str, int]]
"""By a counter's name and a market's number."""


class _Batch(NamedTuple):
    """The trades of a batch that a reorg could still undo.

    `end` is where it left the queue: the head's id, and whether that request is paused.
    """

    end: tuple[int, bool]
    counts: _Counts
    last_trade: Trade


class MarketMetrics(Collector):
    """Collects each market's counters and gauges for Prometheus.

    The counters start when the mirror first meets the head, and count what is on the chain from there.

    What a reorg or a resync takes back is subtracted. A counter must not fall, so one that was scraped before
    that stands still until the true total passes it.
    """

    def __init__(self, mirror: Mirror) -> None:
        self._mirror = mirror
        self._totals: _Counts = Counter()
        self._shown: _Counts = Counter()
        self._orders: deque[Request] = deque()
        self._batches: deque[_Batch] = deque()
        # Requests before these are final or from before the start, and are not counted when they come again.
        self._first_queued = self._first_processed = 0
        self._gauges: list[Metric] = []
        self._gauges_due = 0.0

    def advanced(self, events: list[Event], caught_up: bool) -> None:
        if not self._first_queued:
            if caught_up:
                planner = self._mirror.planner
                self._first_queued, self._first_processed = planner.next_id, planner.head_id
            return
        trades: list[Trade] = []
        for event in events:
            if type(event) is Request:
                if event.action in ORDERS and event.id >= self._first_queued:
                    self._orders.append(event)
                    self._totals["orders_placed", event.market] += 1
            elif type(event) is Trade:
                trades.append(event)
            elif type(event) is BatchProcessed and trades:
                if (end := (event.head_id, event.paused)) > (self._first_processed, False):
                    self._batches.append(_Batch(end, _count(trades), trades[-1]))
                    self._totals.update(self._batches[-1].counts)
                trades = []
        self._forget_final()

    def went_back(self) -> None:
        self._forget_final()
        planner = self._mirror.planner
        to_come = planner.waiting[0].outcomes[planner.outcomes_seen :] if planner.paused else []
        self._take_back(planner.next_id, (planner.head_id, planner.paused), to_come)

    def restarted(self) -> None:
        """Takes back all since the final block, from which the mirror has restarted."""
        self._take_back(0, (0, False), [])

    def _take_back(self, next_id: int, end: tuple[int, bool], to_come: list[Outcome]) -> None:
        while self._orders and self._orders[-1].id >= next_id:
            self._totals["orders_placed", self._orders.pop().market] -= 1
        while self._batches and (self._batches[-1].end > end or self._batches[-1].last_trade in to_come):
            self._totals.subtract(self._batches.pop().counts)

    def collect(self) -> Iterator[Metric]:
        engine = self._mirror.planner.engine
        self._shown |= self._totals
        for name, (meaning, unit) in _COUNTERS.items():
            counter = CounterMetricFamily(f"fairbook_market_{name}", meaning, labels=["market"])
            for number, book in engine.books.items():
                counter.add_metric([_label(book.market)], self._shown[name, number] / unit)
            yield counter
        if time.monotonic() >= self._gauges_due:
            self._gauges = self._read_books()
            self._gauges_due = time.monotonic() + len(engine.orders) // _ORDERS_A_SECOND
        yield from self._gauges

    def _forget_final(self) -> None:
        final = self._mirror.final.state
        self._first_queued = max(self._first_queued, final.head_id + len(final.queue))
        self._first_processed = max(self._first_processed, final.head_id)
        while self._orders and self._orders[0].id < self._first_queued:
            self._orders.popleft()
        while self._batches and self._batches[0].end <= (self._first_processed, False):
            self._batches.popleft()

    def _read_books(self) -> list[Metric]:
        engine, now = self._mirror.planner.engine, self._mirror.tip.timestamp if self._mirror.tip else 0
        gauges = {
            name: GaugeMetricFamily(f"fairbook_market_{name}", meaning, labels=["market", "side"])
            for name, meaning in _GAUGES.items()
        }
        orders = Counter(map(attrgetter("level.side"), engine.orders.values()))
        for book in engine.books.values():
            for name, side, stops in zip(("bid", "ask"), book.resting, book.stops, strict=True):
                best = list(islice(_live_levels(side, now), DEPTH_LEVELS))
                values: dict[str, float] = {
                    "orders": orders[side],
                    "stops": orders[stops],
                    "levels": len(side),
                }
                values["depth"] = sum(amount for _, amount in best) / ONE
                if best:
                    values["best_price"] = best[0][0] / ONE
                for gauge, value in values.items():
                    gauges[gauge].add_metric([_label(book.market), name], value)
        return list(gauges.values())


def _count(trades: list[Trade]) -> _Counts:
    counts: _Counts = Counter()
    for trade in trades:
        counts["trades", trade.market] += 1
        counts["base_volume", trade.market] += trade.amount
        counts["quote_volume", trade.market] += trade.amount * trade.price
    return counts


def _live_levels(side: Side, now: int) -> Iterator[tuple[int, int]]:
    """Prices and amounts, without the orders that have expired and wait to be removed."""
    for level in side:
        if amount := sum(order.amount for order in level if not order.is_expired(now)):
            yield level.price, amount


def _label(market: Market) -> str:
    return market.symbol or "0x" + market.pair.hex()

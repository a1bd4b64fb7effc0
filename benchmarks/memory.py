"""The mirror with a million resting orders: its memory, and how long its big jobs hold the event loop."""

import asyncio
import gc
import time
from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import NamedTuple

from prometheus_client import CollectorRegistry, ProcessCollector

from benchmarks.bench import PAIR, SYMBOL, TICK
from benchmarks.live import MEMORY
from benchmarks.timing import Median, medians
from benchmarks.written_logs import BOOK, SEQUENCER, log, request_word
from fairbook.daemon.follow.mirror import Checkpoint, Mirror
from fairbook.daemon.follow.snapshots import SnapshotStore
from fairbook.engine.model import ONE, Action, Market, Result, Rules, Stp
from fairbook.errors import FairbookError
from fairbook.node.blocks import Header, Log
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.instructions import Instruction
from fairbook.sync.follower import REORG_DEPTH, Advance, Block

ORDERS = 1_000_000
# The index of orders grows once, as it first fills with deleted keys. This is enough to fill it again.
FINISHED = 2_400_000

_ROUNDS = 3
_LEVELS = 5_000
_TRADERS = 10_000
_ORDERS_A_BLOCK = 100
_MARKET = Market(1, PAIR, SYMBOL, "WETH", "USDC", 18, 6, TICK, ONE // 10_000)


class Footprint(NamedTuple):
    """`filled` and `churned` are resident bytes a resting order: the latter after each quarter of the churn.

    `pauses` has, for each job, its seconds and the longest that it kept the event loop waiting.
    """

    filled: int
    churned: list[int]
    pauses: dict[str, list[Median]]


def footprint() -> Footprint:
    """Call it in a new process. It counts all of the mirror: both books, and the blocks not yet final."""
    start = Checkpoint()
    start.state.engine.add_market(_MARKET, Rules())
    mirror = Mirror([SEQUENCER, BOOK], start)
    feed = _Feed(mirror)
    empty = _resident()
    feed.rest(ORDERS)
    filled = (_resident() - empty) // ORDERS
    churned = []
    for _ in range(4):
        feed.rest_and_cancel(FINISHED // 4)
        churned.append((_resident() - empty) // ORDERS)
    if mirror.mismatches or len(mirror.planner.engine.orders) != ORDERS:
        raise RuntimeError("the mirror did not follow the logs")
    rounds = [asyncio.run(_pauses(mirror)) for _ in range(_ROUNDS)]
    return Footprint(filled, churned, {job: medians(each[job] for each in rounds) for job in rounds[0]})


async def _pauses(mirror: Mirror) -> dict[str, tuple[float, float]]:
    store = SnapshotStore(Path(), Deployment(0, "", None, None, 0, {}, ()))
    with mirror.holding_final() as final, mirror.holding_tip() as copy:
        pauses = {"snapshot": await _beside_the_loop(lambda: store.encode(final))}
        pauses["copy for an audit"] = await _beside_the_loop(copy)
    assert mirror.tip is not None
    gc.collect()
    start = time.perf_counter()
    mirror.rewind(mirror.tip._replace(number=mirror.tip.number - 1))
    # Freeing the book that it replaces is part of the cost.
    gc.collect()
    seconds = time.perf_counter() - start
    return pauses | {"reorg": (seconds, seconds)}


async def _beside_the_loop(work: Callable[[], object]) -> tuple[float, float]:
    start, longest = time.perf_counter(), 0.0
    task = asyncio.create_task(asyncio.to_thread(work))
    while not task.done():
        before = time.perf_counter()
        await asyncio.sleep(0.001)
        longest = max(longest, time.perf_counter() - before)
    task.result()
    return time.perf_counter() - start, longest


def _resident() -> int:
    gc.collect()
    ProcessCollector(registry=(registry := CollectorRegistry()))
    resident = registry.get_sample_value(MEMORY)
    if resident is None:
        raise FairbookError("measuring memory needs Linux")
    return int(resident)


class _Feed:
    """Gives the mirror blocks of orders that rest, and of their cancels."""

    def __init__(self, mirror: Mirror) -> None:
        self._mirror = mirror
        self._random = Random(1)
        self._next_id, self._block = 1, 0
        self._queued: list[Log] = []
        self._outcomes: list[Log] = []

    def rest(self, orders: int) -> None:
        for _ in range(orders // _ORDERS_A_BLOCK):
            for _ in range(_ORDERS_A_BLOCK):
                self._place()
            self._end_block()

    def rest_and_cancel(self, orders: int) -> None:
        for _ in range(orders // _ORDERS_A_BLOCK):
            for order_id, trader in [self._place() for _ in range(_ORDERS_A_BLOCK)]:
                request_id = self._queue(trader, Instruction(Action.CANCEL, order_id=order_id))
                self._outcomes.append(log(BOOK, "RequestProcessed", [request_id], Result.OK))
                self._outcomes.append(log(BOOK, "OrderClosed", [order_id], Result.CANCELLED))
            self._end_block()

    def _place(self) -> tuple[int, int]:
        random = self._random
        is_ask, trader, lots = random.random() < 0.5, random.randint(1, _TRADERS), random.randint(1, 10**5)
        ticks = random.randint(1, _LEVELS) + is_ask * _LEVELS
        order = Instruction(
            Action.LIMIT, PAIR, is_ask, ticks * TICK, lots * _MARKET.lot, stp=Stp.CANCEL_MAKER
        )
        order_id = self._queue(trader, order)
        self._outcomes.append(log(BOOK, "OrderRested", [order_id], order.price, order.amount))
        return order_id, trader

    def _queue(self, trader: int, item: Instruction) -> int:
        word = request_word(item, _MARKET, 0)
        self._queued.append(log(SEQUENCER, "RequestQueued", [self._next_id, trader], word))
        self._next_id += 1
        return self._next_id - 1

    def _end_block(self) -> None:
        logs = [*self._queued, *self._outcomes, log(BOOK, "BatchProcessed", [0], self._next_id, 0)]
        self._queued, self._outcomes, self._block = [], [], self._block + 1
        tip, final = (Header(self._block - depth, "", "", 0) for depth in (0, REORG_DEPTH))
        self._mirror.advance(Advance([Block(self._block, logs)], tip, final, caught_up=True))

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
from fairbook.daemon.follow.mirror import Checkpoint, Mirror
from fairbook.daemon.follow.snapshots import SnapshotStore
from fairbook.engine.model import ONE, Action, Market, Result, Rules, Stp
from fairbook.errors import FairbookError
from fairbook.node.blocks import Header, Log
from fairbook.protocol.abi import Contract, signatures
from fairbook.protocol.deployment import Deployment
from fairbook.sync.follower import REORG_DEPTH, Advance, Block

ORDERS = 1_000_000
# The index of orders grows once, as it first fills with deleted keys. This is enough to fill it again.
FINISHED = 2_400_000

_ROUNDS = 3
_LEVELS = 5_000
_TRADERS = 10_000
_ORDERS_A_BLOCK = 100
_MARKET = Market(1, PAIR, SYMBOL, "WETH", "USDC", 18, 6, TICK, ONE // 10_000)
_SEQUENCER, _BOOK = Contract("Sequencer", "0x" + "1" * 40), Contract("OrderBook", "0x" + "2" * 40)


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
    mirror = Mirror([_SEQUENCER, _BOOK], start)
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
    """Writes the logs that the contracts would, since Anvil takes far too long over millions of requests."""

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
                request_id = self._queue(trader, Action.CANCEL | order_id << 144)
                self._outcomes.append(_log(_BOOK, "RequestProcessed", [request_id], Result.OK))
                self._outcomes.append(_log(_BOOK, "OrderClosed", [order_id], Result.CANCELLED))
            self._end_block()

    def _place(self) -> tuple[int, int]:
        random = self._random
        is_ask, trader, lots = random.random() < 0.5, random.randint(1, _TRADERS), random.randint(1, 10**5)
        ticks = random.randint(1, _LEVELS) + is_ask * _LEVELS
        order_id = self._queue(trader, is_ask << 4 | Stp.CANCEL_MAKER << 5 | ticks << 56 | lots << 96)
        self._outcomes.append(_log(_BOOK, "OrderRested", [order_id], ticks * TICK, lots * _MARKET.lot))
        return order_id, trader

    def _queue(self, trader: int, word: int) -> int:
        self._queued.append(_log(_SEQUENCER, "RequestQueued", [self._next_id, trader], word | 1 << 8))
        self._next_id += 1
        return self._next_id - 1

    def _end_block(self) -> None:
        logs = [*self._queued, *self._outcomes, _log(_BOOK, "BatchProcessed", [0], self._next_id, 0)]
        self._queued, self._outcomes, self._block = [], [], self._block + 1
        tip, final = (Header(self._block - depth, "", "", 0) for depth in (0, REORG_DEPTH))
        self._mirror.advance(Advance([Block(self._block, logs)], tip, final, caught_up=True))


def _log(contract: Contract, event: str, indexed: list[int], *values: int) -> Log:
    topics = ["0x" + signatures(contract.name, "event")[event].hash.hex(), *(f"0x{n:064x}" for n in indexed)]
    return {
        "address": contract.address,
        "topics": topics,
        "data": "0x" + "".join(f"{n:064x}" for n in values),
    }

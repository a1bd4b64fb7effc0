"""The matcher's process on a chain that makes a block a second: latency, idle cost, and a soak."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from benchmarks.bench import Bench
from benchmarks.process import MatcherProcess, matcher_process
from benchmarks.timing import Median
from benchmarks.traffic import TRADERS, Traffic
from fairbook.engine.model import Request
from fairbook.node.ranges import RangeReader
from fairbook.protocol.events import BatchProcessed
from fairbook.protocol.exchange import Exchange
from fairbook.sandbox.anvil import RECENT_STATES_ONLY
from fairbook.sandbox.local import LocalChain
from fairbook.units import div_up

RATE = 50
CPU, MEMORY = "process_cpu_seconds_total", "process_resident_memory_bytes"

_SAMPLE_SECONDS = 5
_ROUNDS = 3


@dataclass(slots=True)
class Load:
    """`delays` has each request's blocks from queued to settled. `samples` are the matcher's metrics."""

    delays: list[int] = field(default_factory=list)
    samples: list[dict[str, float]] = field(default_factory=list)

    @property
    def in_next_block(self) -> Median:
        """Each third of the run is a round."""
        size = div_up(len(self.delays), _ROUNDS)
        rounds = (self.delays[first : first + size] for first in range(0, len(self.delays), size))
        return Median(sum(delay <= 1 for delay in delays) / len(delays) for delays in rounds)


async def under_load(seconds: int, **settings: int) -> Load:
    load = Load()

    async def sample(matcher: MatcherProcess) -> None:
        while True:
            load.samples.append(await matcher.metrics())
            await asyncio.sleep(_SAMPLE_SECONDS)

    async with _running(1, **settings) as (bench, matcher):
        exchange = bench.exchange
        first_block = await exchange.rpc.block_number() + 1
        traffic = Traffic(bench, (await exchange.queue_bounds()).stop)
        sampling = asyncio.create_task(sample(matcher))
        try:
            await traffic.send_steadily(RATE, seconds)
        finally:
            sampling.cancel()
        async with asyncio.timeout(60):
            while await exchange.queue_bounds():
                await asyncio.sleep(0.2)
        load.delays = await _delays(exchange, first_block)
    return load


async def idle_share_of_a_core(block_seconds: int, seconds: int) -> Median:
    """With default settings and no requests. With `block_seconds` of 0, the chain stands still."""
    async with _running(block_seconds) as (_, matcher):
        shares = []
        for _round in range(_ROUNDS):
            start, before = time.monotonic(), await matcher.metrics()
            await asyncio.sleep(seconds / _ROUNDS)
            shares.append(((await matcher.metrics())[CPU] - before[CPU]) / (time.monotonic() - start))
        return Median(shares)


@asynccontextmanager
async def _running(block_seconds: int, **settings: int) -> AsyncIterator[tuple[Bench, MatcherProcess]]:
    async with LocalChain.start(extra_args=RECENT_STATES_ONLY) as chain:
        bench = await Bench.create(chain, TRADERS)
        await chain.rpc.call("evm_setIntervalMining", block_seconds)
        async with matcher_process(bench.exchange.deployment, **settings) as matcher:
            yield bench, matcher


async def _delays(exchange: Exchange, first_block: int) -> list[int]:
    addresses = {"address": [contract.address for contract in exchange.emitters]}
    last_block = await exchange.rpc.block_number()
    logs = await RangeReader(exchange.rpc, addresses, span=50).read(first_block, last_block)
    queued: dict[int, int] = {}
    delays: list[int] = []
    for log, event in (await exchange.decoder()).decode_each(logs):
        block = int(log["blockNumber"], 16)
        if isinstance(event, Request):
            queued[event.id] = block
        elif isinstance(event, BatchProcessed):
            delays.extend(block - queued.pop(number) for number in list(queued) if number < event.head_id)
    return delays

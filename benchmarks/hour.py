"""The matcher's memory over an hour, with twice the requests of `soak`, and frequent audits and snapshots.

Run it as `python -m benchmarks.hour`. Anvil slows as its state grows, and memory that is flat for want of
requests shows nothing, so each part of the run must keep up its rate.
"""

import argparse
import asyncio
import sys
import time
from statistics import linear_regression
from typing import NamedTuple

from benchmarks.bench import Bench
from benchmarks.live import CPU, RATE
from benchmarks.process import matcher_process
from benchmarks.report import Report
from benchmarks.timing import Median
from benchmarks.traffic import TRADERS, Traffic
from fairbook.node.transactions import TRANSACTION_GAS_CAP
from fairbook.sandbox.local import LocalChain

# Many requests to a transaction and no empty blocks, since Anvil's time goes on making blocks.
_REQUESTS_A_TURN = 150
_TURN_SECONDS = _REQUESTS_A_TURN / (2 * RATE)
# Anvil keeps a whole copy of the state for each block, and a trace of each transaction.
_RECENT_BLOCKS_ONLY = ("--prune-history", "16", "--transaction-block-keeper", "256")
_SETTINGS = {"audit_seconds": 10, "snapshot_seconds": 5, "batch_size": _REQUESTS_A_TURN}
_SAMPLE_SECONDS = 5
_RETRY_SECONDS = 120
_PARTS = 6
_FLAT_KB_A_MINUTE = 10
_SETTLED = "fairbook_latency_seconds_count"
_FAULTS = "audits_total differs", "audits_total failed", "plan_mismatches", "reverts_total batch"


class _Sample(NamedTuple):
    minute: float
    allocated_bytes: int
    metrics: dict[str, float]


async def hour(report: Report, minutes: float) -> None:
    report.table("The matcher's memory", "minutes", "allocated MB", "requests a second", "")
    async with LocalChain.start(extra_args=_RECENT_BLOCKS_ONLY) as chain:
        bench = await Bench.create(chain, TRADERS)
        traffic, samples = Traffic(bench, (await bench.exchange.queue_bounds()).stop), list[_Sample]()
        async with matcher_process(bench.exchange.deployment, **_SETTINGS) as matcher:
            start = time.monotonic()
            for part in range(_PARTS):
                begin, end, first = minutes * part / _PARTS, minutes * (part + 1) / _PARTS, len(samples)
                while len(samples) == first or samples[-1].minute < end:
                    await _trade(bench, traffic)
                    minute = (time.monotonic() - start) / 60
                    samples.append(_Sample(minute, matcher.allocated_bytes(), await matcher.metrics()))
                size = Median(sample.allocated_bytes / 1e6 for sample in samples[first:])
                rate = _rate(samples[max(first - 1, 0)], samples[-1])
                report.row(f"{begin:.3g} to {end:.3g}", f"{size:.2f}", rate, report.verdict(rate > RATE))

    # In the first part the blocks that are not yet final fill up, and the allocator's pools with them.
    warm = [(minute, allocated / 1e3) for minute, allocated, _ in samples if minute > minutes / _PARTS]
    slope = linear_regression(*zip(*warm, strict=True)).slope
    report.table("Its slope after the first sixth", "kB a minute", "budget", "")
    report.row(f"{slope:.1f}", _FLAT_KB_A_MINUTE, report.verdict(slope <= _FLAT_KB_A_MINUTE))

    (began, _, before), (ended, _, last) = samples[0], samples[-1]
    faults = int(sum(last.get(f"fairbook_{name}", 0) for name in _FAULTS))
    report.table("Meanwhile", "share of a core", "audits passed", "bad audits, mismatches and reverts", "")
    share, audits = (last[CPU] - before[CPU]) / (60 * (ended - began)), last["fairbook_audits_total agrees"]
    report.row(f"{share:.1%}", int(audits), faults, report.verdict(not faults))


def _rate(first: _Sample, last: _Sample) -> int:
    seconds = 60 * (last.minute - first.minute)
    return round((last.metrics[_SETTLED] - first.metrics[_SETTLED]) / seconds) if seconds else 0


async def _trade(bench: Bench, traffic: Traffic) -> None:
    # The node keeps few blocks, so on a loaded machine the traders must not run away from the matcher.
    async with asyncio.timeout(_RETRY_SECONDS):
        while len(await bench.exchange.queue_bounds()) > 2 * _REQUESTS_A_TURN:
            await asyncio.sleep(_TURN_SECONDS)
    for _ in range(round(_SAMPLE_SECONDS / _TURN_SECONDS)):
        key, instructions = traffic.turn(_REQUESTS_A_TURN)
        sending = bench.chain.wallet(key).transact(bench.exchange.enqueue(*instructions), TRANSACTION_GAS_CAP)
        await asyncio.gather(sending, asyncio.sleep(_TURN_SECONDS))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    printed = Report()
    asyncio.run(hour(printed, parser.parse_args().minutes))
    sys.exit(min(printed.misses, 1))

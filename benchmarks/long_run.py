"""The memory of `fairbook run` over long trading, which a simulated chain lets pass in minutes."""

from collections.abc import AsyncIterator
from pathlib import Path
from statistics import linear_regression
from typing import NamedTuple

from benchmarks.live import MEMORY
from benchmarks.process import matcher_process
from benchmarks.report import Report
from benchmarks.simulated_chain import REQUESTS_A_BLOCK, SimulatedChain
from benchmarks.simulated_node import SimulatedNode
from fairbook.node.dev_keys import dev_account
from fairbook.sandbox.local import MATCHER

_MINUTES = 90
_PARTS = 6
_FLAT_KB_A_MINUTE = 10
# The jobs go by the real clock, so their periods shrink about as much as the chain's seconds do.
_SETTINGS = {
    "audit_seconds": 3,
    "snapshot_seconds": 1,
    "expiry_seconds": 1,
    "oracle_seconds": 0.2,
    "silence_seconds": 1,
    "stall_seconds": 2,
    "batch_size": REQUESTS_A_BLOCK,
}
_FAULTS = "audits_total differs", "audits_total failed", "plan_mismatches", "resyncs_total"


class Sample(NamedTuple):
    """The matcher after so many of the chain's minutes."""

    minute: int
    allocated_bytes: int
    metrics: dict[str, float]

    @property
    def faults(self) -> int:
        return int(sum(self.metrics[f"fairbook_{name}"] for name in _FAULTS))


async def sample_each_minute(minutes: int) -> AsyncIterator[Sample]:
    async with (
        SimulatedNode.start(SimulatedChain(dev_account(MATCHER).address)) as node,
        matcher_process(node.deployment, **_SETTINGS) as matcher,
    ):
        for minute in range(1, minutes + 1):
            await node.mine(60)
            yield Sample(minute, matcher.allocated_bytes(), await matcher.metrics())


async def long_run(report: Report, _: Path | None) -> None:
    samples, step = [], _MINUTES // _PARTS
    report.table("The matcher's memory", "after minutes", "resident MB", "allocated MB", "kB a minute")
    async for sample in sample_each_minute(_MINUTES):
        samples.append(sample)
        if sample.minute % step == 0:
            sizes = sample.metrics[MEMORY] / 1e6, sample.allocated_bytes / 1e6
            report.row(sample.minute, *(f"{size:.2f}" for size in sizes), f"{_slope(samples[-step:]):.1f}")

    # A leak would keep its slope, where warming up fades.
    slope = _slope(samples[_MINUTES // 2 :])
    report.table("Its slope over the second half", "kB a minute", "budget", "")
    report.row(f"{slope:.1f}", _FLAT_KB_A_MINUTE, report.verdict(slope <= _FLAT_KB_A_MINUTE))

    last = samples[-1]
    report.table("Meanwhile", "requests settled", "audits passed", "bad audits, mismatches and resyncs", "")
    settled, audits = (
        last.metrics[f"fairbook_{n}"] for n in ("latency_seconds_count", "audits_total agrees")
    )
    report.row(int(settled), int(audits), last.faults, report.verdict(not last.faults))


def _slope(samples: list[Sample]) -> float:
    """Returns the growth of allocated memory, in kB a minute."""
    minutes, sizes = [s.minute for s in samples], [s.allocated_bytes / 1e3 for s in samples]
    return linear_regression(minutes, sizes).slope

"""Runs the chosen benchmarks. It exits with 1 if a budget is missed."""

import argparse
import asyncio
import sys
from collections.abc import Awaitable, Callable
from pathlib import Path

from benchmarks import api_history, api_streams, engine, flows, offchain, storage
from benchmarks.report import Report
from benchmarks.scenarios import SCENARIOS, Stage
from fairbook.errors import FairbookError
from fairbook.sandbox.local import LocalChain
from fairbook.sandbox.replay.runner import Via
from fairbook.sandbox.replay.script import Script


async def gas(report: Report, flow: Path | None) -> None:
    report.table("Gas", "", "scenario", "Fairbook", "Kuru", "Clober v2", "GTE", "budget", "")
    async with LocalChain.start() as chain:
        stage = await Stage.create(chain)
        for scenario in SCENARIOS:
            used = await stage.gas(scenario)
            verdict = report.verdict(used <= scenario.budget) if scenario.budget else ""
            report.row(scenario.name, scenario.title, used, *scenario.peers, scenario.budget, verdict)
    for name, title, via in (("R1", "a transaction", Via.WALLET), ("R2", "a signature", Via.SIGNED)):
        budget, kuru = flows.BUDGETS[via], flows.KURU if via is Via.WALLET else None
        used = await flows.gas_a_row(flow, via) if flow else 0
        verdict = report.verdict(used <= budget) if flow else offchain.NO_FLOW
        report.row(name, f"real flow, {title} a row", used or None, kuru, None, None, budget, verdict)


async def profile(report: Report, _: Path | None) -> None:
    report.table("Where the gas goes", "", *storage.KINDS)
    async with LocalChain.start(extra_args=("--steps-tracing",)) as chain:
        stage = await Stage.create(chain)
        for scenario in SCENARIOS:
            async with stage.bench.undone_afterwards():
                settled = await scenario.play(stage)
                spent = await storage.profile(chain.rpc, settled.enqueues + settled.batches)
            report.row(scenario.name, *(spent[kind] // len(settled.enqueues) for kind in storage.KINDS))


async def speed(report: Report, flow: Path | None) -> None:
    report.table("Engine, rows a second", "Fairbook", "lightmatchingengine", "ratio", "budget", "")
    if flow is None:
        return report.row(None, None, None, "1.5", offchain.NO_FLOW)
    ours, theirs = engine.rows_a_second(Script(flow))
    return report.row(
        int(ours), int(theirs), f"{ours / theirs:.2f}", "1.5", report.verdict(ours >= 1.5 * theirs)
    )


PARTS: dict[str, Callable[[Report, Path | None], Awaitable[None]]] = {
    "gas": gas,
    "engine": speed,
    "profile": profile,
    "drain": offchain.draining,
    "latency": offchain.latency,
    "logs": offchain.logs,
    "memory": offchain.footprint,
    "growth": offchain.deepening,
    "idle": offchain.idle,
    "soak": offchain.soak,
    "streams": api_streams.streams,
    "history": api_history.history,
}
DEFAULT_PARTS = ("gas", "engine")


async def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"of {', '.join(PARTS)}; by default {', '.join(DEFAULT_PARTS)}"
    )
    parser.add_argument("--flow", type=Path, help="real order flow, in the format of fairbook replay")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part named {unknown.pop()}")
    report = Report()
    for part in arguments.parts or DEFAULT_PARTS:
        await PARTS[part](report, arguments.flow)
    return min(report.misses, 1)


if __name__ == "__main__":
    try:
        sys.exit(asyncio.run(main()))
    except FairbookError as error:
        sys.exit(f"benchmark: {error}")

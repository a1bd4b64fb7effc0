"""Runs the chosen benchmarks. It exits with 1 if a budget is missed."""

import argparse
import asyncio
import sys
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path

from benchmarks import (
    api_expired,
    api_history,
    api_markets,
    api_streams,
    auctions,
    calls,
    engine,
    flows,
    long_run,
    offchain,
    page,
    relay_abuse,
    sdk_calls,
    stalls,
    startup,
    storage,
    swaps,
)
from benchmarks.report import Report
from benchmarks.scenarios import QUIET_SCENARIOS, SCENARIOS, Scenario, Stage
from fairbook.errors import FairbookError
from fairbook.sandbox.local import LocalChain
from fairbook.sandbox.replay.runner import Via
from fairbook.sandbox.replay.script import Script


async def gas(report: Report, flow: Path | None) -> None:
    async with LocalChain.start() as chain:
        stage = await Stage.create(chain)
        report.table("Gas, busy market", "", "scenario", "Fairbook", "Kuru", "Clober v2", "GTE", "budget", "")
        await _scenario_rows(report, stage, SCENARIOS)
        await _flow_row(report, flow, "R1", "a transaction a row", Via.WALLET, flows.KURU, None, None)
        await _flow_row(report, flow, "R2", "a signature a row", Via.SIGNED, None, None, None)

        report.table("Gas, quiet market", "", "scenario", "Fairbook", "Lighter v2", "Kuru", "budget", "")
        await _scenario_rows(report, stage, QUIET_SCENARIOS)
        await _flow_row(report, flow, "R3", "each row alone", Via.INSTANT, flows.LIGHTER, flows.KURU)

        report.table("Gas, swaps", "", "scenario", "Fairbook", *swaps.PEERS, "budget", "")
        for name, used in (await swaps.swap_gas(stage)).items():
            budget = swaps.BUDGET if name == "W1" else None
            verdict = report.verdict(used <= budget) if budget else ""
            report.row(name, swaps.TITLES[name], used, *swaps.PEERS.values(), budget, verdict)


async def _scenario_rows(report: Report, stage: Stage, scenarios: Sequence[Scenario]) -> None:
    for scenario in scenarios:
        used = await stage.gas(scenario)
        verdict = report.verdict(used <= scenario.budget) if scenario.budget else ""
        report.row(scenario.name, scenario.title, used, *scenario.peers, scenario.budget, verdict)


async def _flow_row(
    report: Report, flow: Path | None, name: str, title: str, via: Via, *peers: int | None
) -> None:
    used = await flows.gas_a_row(flow, via) if flow else 0
    verdict = report.verdict(used <= flows.BUDGETS[via]) if flow else offchain.NO_FLOW
    report.row(name, f"real flow, {title}", used or None, *peers, flows.BUDGETS[via], verdict)


async def profile(report: Report, _: Path | None) -> None:
    report.table("Where the gas goes", "", *storage.KINDS)
    async with LocalChain.start(extra_args=("--steps-tracing",)) as chain:
        stage = await Stage.create(chain)
        for scenario in SCENARIOS + QUIET_SCENARIOS:
            async with stage.bench.undone_afterwards():
                settled = await stage.play(scenario)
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
    "stalls": stalls.stalls,
    "relay": relay_abuse.relay_abuse,
    "auctions": auctions.auctions,
    "drain": offchain.draining,
    "latency": offchain.latency,
    "logs": offchain.logs,
    "memory": offchain.footprint,
    "growth": offchain.deepening,
    "idle": offchain.idle,
    "calls": calls.calls,
    "sdk_calls": sdk_calls.sdk_calls,
    "soak": offchain.soak,
    "long_run": long_run.long_run,
    "streams": api_streams.streams,
    "history": api_history.history,
    "markets": api_markets.markets,
    "expired": api_expired.expired,
    "page": page.page,
    "startup": startup.startup,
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

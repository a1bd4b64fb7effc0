"""The page in Chromium at 50 requests a second, a sixth of them the connected account's own.

A trader types an amount and goes through the account's tabs all the while. Between those rounds the garbage
is collected and the memory read, always on the same tab. `python -m benchmarks.page` takes another length.
"""

import argparse
import asyncio
import json
import shutil
import sys
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from statistics import linear_regression, median
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NamedTuple

from benchmarks.bench import Bench
from benchmarks.live import RATE
from benchmarks.process import matcher_process
from benchmarks.report import Report
from benchmarks.traffic import Traffic
from fairbook.errors import FairbookError
from fairbook.sandbox.anvil import RECENT_STATES_ONLY
from fairbook.sandbox.api import ApiProcess
from fairbook.sandbox.local import LocalChain
from fairbook.tasks import until_first_ends
from fairbook.units import div_up

if TYPE_CHECKING:
    from playwright.async_api import Page

# The browser is still compiling hot code in the first three minutes.
SECONDS = 600

_TRADERS = 6
_API_COMMAND = sys.executable, "-m", "fairbook.cli.dev_api"
_BROWSERS = "chromium", "chromium-browser", "google-chrome"
_FLAGS = "--disable-gpu", "--disable-background-networking", "--disable-component-update"
_TABS = "Balances", "Open orders", "Fills", "Transfers", "Order history"
_KEYS = "1", "2", "Backspace", "Backspace"
# No divisor of a block's second, so that inputs fall on every moment of it.
_PAUSE_SECONDS = 0.17
_PARTS = 6
# 200 ms is the limit of a good Interaction to Next Paint.
_INPUT_BUDGETS_MS = 50, 200
_TASK_BUDGETS_MS = 100, 200
# A leak of 100 bytes a request would be twice this.
_FLAT_KB_A_MINUTE = 150
_FLAT_NODES_A_MINUTE = 300


class _Sample(NamedTuple):
    minute: float
    heap_kb: float
    nodes: float
    busy_seconds: float


@dataclass(slots=True)
class _Findings:
    """Times are in milliseconds. A long task is one of 50 or more."""

    inputs: list[float] = field(default_factory=list)
    long_tasks: list[float] = field(default_factory=list)
    samples: list[_Sample] = field(default_factory=list)


async def page(report: Report, _: Path | None, seconds: int = SECONDS, rate: int = RATE) -> None:
    found = _Findings()
    async with _exchange() as (bench, url), _connected(url, bench) as tab:
        traffic = Traffic(bench, (await bench.exchange.queue_bounds()).stop)
        await until_first_ends(traffic.send_steadily(rate, seconds), _use(tab, found))
        # A page that had stopped following would have been quick and small.
        await tab.get_by_role("radio", name="Order history").check()
        newest = int((await tab.locator(".account td[data-name=Id]").first.inner_text()).lstrip("#"))
        if newest < traffic.next_id - 10 * rate:
            raise RuntimeError(f"the page fell behind: it shows order {newest} of {traffic.next_id - 1}")
    if len(found.samples) < 3:
        raise FairbookError(f"{seconds} seconds gave too few readings of the page's memory for a slope")
    _report_times(report, found, rate)
    _report_memory(report, found.samples)


@asynccontextmanager
async def _exchange() -> AsyncIterator[tuple[Bench, str]]:
    """A block a second, with the matcher and the server in processes of their own."""
    async with LocalChain.start(extra_args=RECENT_STATES_ONLY) as chain:
        with TemporaryDirectory() as folder, ApiProcess.start(_API_COMMAND, 0) as api:
            bench = await Bench.create(chain, _TRADERS)
            served = await api.serve(bench.exchange.deployment, Path(folder), processes=False)
            await chain.rpc.call("evm_setIntervalMining", 1)
            async with matcher_process(bench.exchange.deployment):
                yield bench, str(served.api_url)


@asynccontextmanager
async def _connected(url: str, bench: Bench) -> AsyncIterator["Page"]:
    # Only this part needs it.
    from playwright.async_api import async_playwright

    if (path := next(filter(None, map(shutil.which, _BROWSERS)), None)) is None:
        raise FairbookError("there is no Chromium on PATH")
    wallet = json.dumps({"account": bench.traders[0].address, "chainId": hex(bench.chain.chain_id)})
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=path, args=_FLAGS)
        tab = await browser.new_page(viewport={"width": 1440, "height": 900})
        await tab.add_init_script(f"({Path(__file__).with_suffix('.js').read_text()})({wallet})")
        await tab.goto(url)
        await tab.get_by_role("button", name="Connect wallet", exact=True).first.click()
        await tab.get_by_role("button", name="Benchmark").click()
        await tab.get_by_role("table", name="Balances").wait_for()
        yield tab
        await browser.close()


async def _use(tab: "Page", found: _Findings) -> None:
    """By the bare mouse and keyboard, since Playwright's locators would themselves keep the page busy."""
    devtools = await tab.context.new_cdp_session(tab)
    await devtools.send("Performance.enable", {"timeDomain": "threadTicks"})
    amount = await tab.get_by_label("Amount", exact=True).element_handle()
    tabs = [await tab.get_by_role("radio", name=name).element_handle() for name in _TABS]
    start = time.monotonic()
    while True:
        # What the collection itself took is not the page's.
        await tab.evaluate("takeTimes()")
        for choice in tabs:
            await choice.evaluate("element => element.scrollIntoView({block: 'nearest'})")
            box = await choice.bounding_box()
            assert box is not None
            await tab.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
            await asyncio.sleep(_PAUSE_SECONDS)
            await amount.evaluate("element => element.focus()")
            for key in _KEYS:
                await tab.keyboard.press(key)
                await asyncio.sleep(_PAUSE_SECONDS)
        inputs, long_tasks = await tab.evaluate("takeTimes()")
        found.inputs += inputs
        found.long_tasks += long_tasks
        await devtools.send("HeapProfiler.collectGarbage")
        sizes = {m["name"]: m["value"] for m in (await devtools.send("Performance.getMetrics"))["metrics"]}
        minute = (time.monotonic() - start) / 60
        found.samples.append(
            _Sample(minute, sizes["JSHeapUsedSize"] / 1e3, sizes["Nodes"], sizes["TaskDuration"])
        )


def _report_times(report: Report, found: _Findings, rate: int) -> None:
    columns = "count", "median", "budget", "99th percentile", "budget"
    report.table(f"The page at {rate} requests a second, milliseconds", "", *columns, "")
    for name, times, (usual_budget, worst_budget) in (
        ("input to paint", found.inputs, _INPUT_BUDGETS_MS),
        ("tasks of 50 ms or more", found.long_tasks, _TASK_BUDGETS_MS),
    ):
        usual, worst = (median(times), sorted(times)[len(times) * 99 // 100]) if times else (0, 0)
        verdict = report.verdict(usual <= usual_budget and worst <= worst_budget)
        report.row(name, len(times), round(usual), usual_budget, round(worst), worst_budget, verdict)
    first, last = found.samples[0], found.samples[-1]
    report.table("Its main thread", "share of a core")
    report.row(f"{(last.busy_seconds - first.busy_seconds) / (60 * (last.minute - first.minute)):.0%}")


def _report_memory(report: Report, samples: list[_Sample]) -> None:
    report.table("The page's memory after garbage collection, medians", "minutes", "JS heap, kB", "DOM nodes")
    size = div_up(len(samples), _PARTS)
    for first in range(0, len(samples), size):
        minutes, heap, nodes, _ = zip(*samples[first : first + size], strict=True)
        report.row(f"{minutes[0]:.1f} to {minutes[-1]:.1f}", round(median(heap)), round(median(nodes)))

    # In the first third the lists fill up, and the hot code is compiled.
    minutes, heap, nodes, _ = zip(*samples[len(samples) // 3 :], strict=True)
    report.table("Its slope after the first third", "", "a minute", "budget", "")
    for name, sizes, budget in (
        ("JS heap, kB", heap, _FLAT_KB_A_MINUTE),
        ("DOM nodes", nodes, _FLAT_NODES_A_MINUTE),
    ):
        slope = linear_regression(minutes, sizes).slope
        report.row(name, round(slope), budget, report.verdict(slope <= budget))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=SECONDS)
    parser.add_argument("--rate", type=int, default=RATE, help="requests a second")
    arguments, printed = parser.parse_args(), Report()
    asyncio.run(page(printed, None, arguments.seconds, arguments.rate))
    sys.exit(min(printed.misses, 1))

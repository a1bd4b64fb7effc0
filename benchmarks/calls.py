"""Counts the node calls of an idle matcher and an idle API, since providers bill by the call."""

import asyncio
import json
import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp
from aiohttp import web

from benchmarks.bench import MID, PAIR, Bench
from benchmarks.report import Report
from fairbook.daemon.matcher import Matcher
from fairbook.daemon.settings import Settings
from fairbook.deploy.deployer import create
from fairbook.node.dev_keys import dev_account
from fairbook.node.rpc import Rpc
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.exchange import Exchange
from fairbook.sandbox.anvil import HOST, RECENT_STATES_ONLY
from fairbook.sandbox.local import MATCHER, LocalChain
from fairbook.server.history.database import Database
from fairbook.server.service import run_server
from fairbook.server.settings import ServerSettings, sqlite_url
from fairbook.tasks import until_first_ends

BUDGET = 0.1

_BLOCK_SECONDS = 0.25
_SETTLING_BLOCKS = 40
# Ten minutes, so that the rarest job, the audit, runs once.
_BLOCKS = 2_400
_CASES = (
    ("matcher", True, False),
    ("matcher", True, True),
    ("API", True, False),
    ("API and relay", True, False),
    ("matcher", False, False),
    ("API", False, False),
)


async def calls(report: Report, _: Path | None, blocks: int = _BLOCKS) -> None:
    """Default settings. The cases run side by side, each behind a counter of its own."""
    async with LocalChain.start(extra_args=RECENT_STATES_ONLY) as chain, AsyncExitStack() as stack:
        plain, priced = [(await Bench.create(chain, 2)).exchange for _ in range(2)]
        feed = await create(chain.owner, "MockFeed", 18, MID)
        await chain.owner.transact(priced.sequencer("setOracle", PAIR, feed.address, 86_400))
        counts, programs = [], []
        for program, has_socket, has_feed in _CASES:
            url, counted = await stack.enter_async_context(_counter(chain.rpc.url))
            deployment = (priced if has_feed else plain).deployment
            ws_url = deployment.ws_url if has_socket else None
            database = sqlite_url(Path(stack.enter_context(TemporaryDirectory())))
            # Two migrations cannot run at once in one process.
            with closing(Database(database)) as opened:
                await opened.prepare(deployment, migrate=True)
            programs.append(_run(program, replace(deployment, rpc_url=url, ws_url=ws_url), database))
            counts.append(counted)
        totals: list[int] = []

        async def measure() -> None:
            await _mine(chain.rpc, _SETTLING_BLOCKS)
            before = [counted.total() for counted in counts]
            await _mine(chain.rpc, blocks)
            totals.extend(counted.total() - old for counted, old in zip(counts, before, strict=True))

        await until_first_ends(measure(), *programs)

    title = f"Node calls while idle, over {blocks:,} empty blocks of 250 ms"
    report.table(title, "program", "socket", "price feeds", "calls", "a block", "budget", "")
    for (program, has_socket, has_feed), total in zip(_CASES, totals, strict=True):
        budget = (str(BUDGET), report.verdict(total <= BUDGET * blocks)) if has_socket else ("", "")
        socket = "yes" if has_socket else "no"
        report.row(program, socket, int(has_feed), total, f"{total / blocks:.3f}", *budget)


async def _mine(rpc: Rpc, blocks: int) -> None:
    start = time.monotonic()
    for block in range(blocks):
        await asyncio.sleep(start + block * _BLOCK_SECONDS - time.monotonic())
        await rpc.call("evm_mine")


async def _run(program: str, deployment: Deployment, database: str) -> None:
    key = dev_account(MATCHER)
    if program == "matcher":
        async with Rpc(deployment.rpc_url) as rpc:
            return await Matcher(await Exchange.connect(rpc, deployment), key, Settings()).run()
    relay_key = key if "relay" in program else None
    return await run_server(deployment, ServerSettings(database), Settings(), None, relay_key)


@asynccontextmanager
async def _counter(node_url: str) -> AsyncIterator[tuple[str, Counter[str]]]:
    """A URL that leads to the node, and the calls made there, each item of a batch as one."""
    counted: Counter[str] = Counter()

    async def forward(request: web.Request) -> web.Response:
        body = json.loads(await request.read())
        counted.update(call["method"] for call in (body if isinstance(body, list) else [body]))
        async with aiohttp.request("POST", node_url, json=body) as answer:
            return web.json_response(await answer.json())

    application = web.Application()
    application.add_routes([web.post("/", forward)])
    runner = web.AppRunner(application, access_log=None)
    await runner.setup()
    try:
        await web.TCPSite(runner, HOST, 0).start()
        yield f"http://{HOST}:{runner.addresses[0][1]}", counted
    finally:
        await runner.cleanup()

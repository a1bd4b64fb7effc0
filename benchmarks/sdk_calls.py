"""Counts the SDK's node calls, each item of a batch as one, since providers bill by the call."""

from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp
from aiohttp import web

from benchmarks.bench import SYMBOL, Bench
from benchmarks.report import Report
from fairbook import AsyncClient
from fairbook.daemon.matcher import Matcher
from fairbook.daemon.settings import Settings
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.deployment import Deployment
from fairbook.sandbox.anvil import HOST, RECENT_STATES_ONLY
from fairbook.sandbox.local import MATCHER, LocalChain
from fairbook.server.listening import listen, url_of
from fairbook.server.service import run_server
from fairbook.server.settings import ServerSettings, sqlite_url
from fairbook.tasks import until_first_ends

ORDER_BUDGET = 8
LOOKUP_BUDGET = 20

_BLOCKS = 3_000
_CAP = 500
_ORDERS = {"rests": (1, 90), "fills": (1, 100), "market": (1, None)}


@dataclass
class _Provider:
    """Counts calls on their way to the node, and refuses log searches of more than `cap` blocks."""

    node_url: str
    url: str = ""
    calls: int = 0
    cap: int | None = None

    async def count(self, work: Awaitable[object]) -> int:
        self.calls = 0
        await work
        return self.calls

    async def forward(self, request: web.Request) -> web.Response:
        body = await request.json()
        self.calls += len(body) if isinstance(body, list) else 1
        if self.cap and isinstance(body, dict) and body["method"] == "eth_getLogs":
            (query,) = body["params"]
            if int(query["toBlock"], 16) - int(query["fromBlock"], 16) >= self.cap:
                return web.json_response({"jsonrpc": "2.0", "id": body["id"], "error": "too many blocks"})
        async with aiohttp.request("POST", self.node_url, json=body) as answer:
            return web.json_response(await answer.json())


@asynccontextmanager
async def _provider(node_url: str) -> AsyncIterator[_Provider]:
    provider, application = _Provider(node_url), web.Application()
    application.add_routes([web.post("/", provider.forward)])
    runner = web.AppRunner(application, access_log=None)
    await runner.setup()
    try:
        await web.TCPSite(runner, HOST, 0).start()
        provider.url = f"http://{HOST}:{runner.addresses[0][1]}"
        yield provider
    finally:
        await runner.cleanup()


async def sdk_calls(report: Report, _: Path | None, blocks: int = _BLOCKS) -> None:
    async with LocalChain.start(extra_args=RECENT_STATES_ONLY) as chain, _provider(chain.rpc.url) as provider:
        bench = await Bench.create(chain, 2)
        deployment, key, settings = bench.exchange.deployment, dev_account(MATCHER), Settings()
        with TemporaryDirectory() as folder, listen(HOST, 0) as listener:
            counted = replace(deployment, rpc_url=provider.url, api_url=url_of(listener))

            async def measure() -> None:
                ids = await _orders(report, bench, provider, counted)
                await chain.rpc.call("anvil_mine", blocks)
                await _lookups(report, provider, counted, ids, blocks)

            server = ServerSettings(sqlite_url(Path(folder)))
            matcher = Matcher(bench.exchange, dev_account(MATCHER + 1), settings)
            await until_first_ends(
                measure(), matcher.run(), run_server(deployment, server, settings, listener, key)
            )


async def _orders(report: Report, bench: Bench, provider: _Provider, where: Deployment) -> dict[str, int]:
    """Each is the first order of a client that has just connected, which costs the most."""
    maker, taker = bench.traders
    async with await AsyncClient.connect(bench.exchange.deployment, maker) as client:
        await (await client.sell(SYMBOL, 100, 100)).result()
    ids = {}

    async def trade(client: AsyncClient, name: str) -> None:
        ids[name] = (await (await client.buy(SYMBOL, *_ORDERS[name])).report()).id

    report.table("Node calls for one order, to its report", "route", "socket", *_ORDERS, "budget", "")
    for socket in (where.ws_url, None):
        for route in ("queued", "instant", "gasless"):
            counts = []
            for name in _ORDERS:
                async with await AsyncClient.connect(
                    replace(where, ws_url=socket),
                    taker,
                    instant=route == "instant",
                    gasless=route == "gasless",
                ) as client:
                    counts.append(await provider.count(trade(client, name)))
            verdict = (ORDER_BUDGET, report.verdict(max(counts) <= ORDER_BUDGET)) if socket else ("", "")
            report.row(route, "yes" if socket else "no", *counts, *verdict)
    async with await AsyncClient.connect(where, taker) as client:
        await trade(client, "fills")
        order = await client.buy(SYMBOL, 1, 80)
        await (await client.cancel(order.id)).result()
    return {"open": ids["rests"], "filled": ids["fills"], "cancelled": order.id}


async def _lookups(
    report: Report, provider: _Provider, where: Deployment, ids: dict[str, int], blocks: int
) -> None:
    report.table(f"Node calls for order(id), {blocks:,} blocks later", "cap on blocks", *ids, "budget", "")
    async with await AsyncClient.connect(replace(where, api_url=None)) as client:
        for provider.cap in (None, _CAP):
            counts = [await provider.count(client.order(number)) for number in ids.values()]
            verdict = report.verdict(max(counts) <= LOOKUP_BUDGET)
            report.row(provider.cap or "none", *counts, LOOKUP_BUDGET, verdict)

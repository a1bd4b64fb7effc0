"""500 subscribers to the sandbox's depth and trade streams, while its bots and a gasless trader trade.

A subscriber has no gap if its depth updates and trade ids are consecutive, from the first that the REST API
did not have before the trading to the last that it had after.
"""

import asyncio
import json
import sys
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp

from benchmarks.report import Report
from benchmarks.timing import Median
from fairbook import AsyncClient, Deployment, FairbookError, NewOrder
from fairbook.node.dev_keys import dev_account
from fairbook.sandbox.dev import SYMBOL

SUBSCRIBERS = 500

_SECONDS = 30
_ORDERS_PER_BUNDLE = 4
_BUNDLE_SECONDS = 0.2
_DRAIN_SECONDS = 60


class _Subscriber:
    """For depth updates and for trades, when each number arrived."""

    def __init__(self, socket: aiohttp.ClientWebSocketResponse) -> None:
        self.arrivals: tuple[list[tuple[int, float]], ...] = ([], [])
        self.reading = asyncio.create_task(self._read(socket))

    async def _read(self, socket: aiohttp.ClientWebSocketResponse) -> None:
        async for message in socket:
            event = json.loads(message.data)
            is_trade = event["e"] == "trade"
            self.arrivals[is_trade].append((event["t" if is_trade else "u"], time.monotonic()))

    def has(self, spans: list[range]) -> bool:
        return all(
            [number for number, _ in arrivals if number in span] == list(span)
            for arrivals, span in zip(self.arrivals, spans, strict=True)
        )


async def streams(report: Report, _: Path | None) -> None:
    columns = (
        "subscribers",
        "with no gap",
        "depth updates",
        "trades",
        "messages a second",
        "spread, ms",
        "",
    )
    report.table(f"Streams, {_SECONDS} seconds of trading", *columns)
    async with AsyncExitStack() as stack:
        deployment = await stack.enter_async_context(_sandbox())
        http = aiohttp.ClientSession(deployment.api_url, connector=aiohttp.TCPConnector(limit=0))
        await stack.enter_async_context(http)
        path = "/stream/ws/wethusdc@depth/wethusdc@trade"
        readers = [
            _Subscriber(await stack.enter_async_context(http.ws_connect(path))) for _ in range(SUBSCRIBERS)
        ]
        before = await _latest(http)
        await _trade(deployment)
        spans = [range(first + 1, last + 1) for first, last in zip(before, await _latest(http), strict=True)]
        with suppress(TimeoutError):
            async with asyncio.timeout(_DRAIN_SECONDS):
                while not all(reader.has(spans) for reader in readers):
                    await asyncio.sleep(0.5)
        for reader in readers:
            reader.reading.cancel()

    whole = [dict(reader.arrivals[0]) for reader in readers if reader.has(spans)]
    # From the first subscriber's getting a depth update to the last one's.
    spreads = [max(times) - min(times) for n in spans[0] if (times := [arrivals[n] for arrivals in whole])]
    spread = f"{Median(1000 * seconds for seconds in spreads):.0f}" if spreads else None
    rate = sum(map(len, spans)) * SUBSCRIBERS // _SECONDS
    met = len(whole) == SUBSCRIBERS and all(spans)
    report.row(SUBSCRIBERS, len(whole), *map(len, spans), rate, spread, report.verdict(met))


@asynccontextmanager
async def _sandbox() -> AsyncIterator[Deployment]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "deployment.json")
        command = Path(sys.executable).with_name("fairbook"), "dev", "--port", "0", "--deployment", path
        process = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.DEVNULL)
        try:
            while not path.exists():
                if process.returncode is not None:
                    raise FairbookError("the sandbox did not start")
                await asyncio.sleep(0.1)
            yield Deployment.load(path)
        finally:
            with suppress(ProcessLookupError):
                process.terminate()
            await process.wait()


async def _latest(http: aiohttp.ClientSession) -> tuple[int, int]:
    depth = await (await http.get("/api/v3/depth?symbol=WETHUSDC&limit=1")).json()
    trades = await (await http.get("/api/v3/trades?symbol=WETHUSDC&limit=1")).json()
    return depth["lastUpdateId"], trades[0]["id"] if trades else 0


async def _trade(deployment: Deployment) -> None:
    async with await AsyncClient.connect(deployment, dev_account(2), gasless=True) as client:
        for token, amount in (("WETH", 100), ("USDC", 200_000)):
            await client.mint(token, amount)
            await client.deposit(token, amount)
        pair = [
            NewOrder(SYMBOL, "buy", "0.01", 2100, type="ioc"),
            NewOrder(SYMBOL, "sell", "0.01", 1900, type="ioc"),
        ]
        end = time.monotonic() + _SECONDS
        while time.monotonic() < end:
            await asyncio.gather(
                client.submit(pair * (_ORDERS_PER_BUNDLE // 2)), asyncio.sleep(_BUNDLE_SECONDS)
            )

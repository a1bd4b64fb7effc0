"""The API in front of a node that hangs or is down."""

import asyncio
from contextlib import suppress
from dataclasses import replace

import aiohttp

from fairbook.server.listening import LOOPBACK, listen, url_of
from fairbook.server.service import run_server
from fairbook.server.settings import ServerSettings
from tests.support.server import QUICK, Api, serving
from tests.support.venue import ALICE, SYMBOL
from tests.support.waiting import until


def hang(proxy):
    async def never(params, forward):
        await asyncio.Event().wait()

    proxy.rules = dict.fromkeys(("eth_blockNumber", "eth_call", "eth_getBlockByNumber"), never)


async def test_health_says_that_the_node_hangs_and_no_route_hangs_with_it(venue, sqlite, proxy, monkeypatch):
    behind_proxy = replace(QUICK, rpc_urls=(proxy.url,))
    hasty = serving(
        venue, sqlite, chain_settings=behind_proxy, index=False, node_seconds=2, health_seconds=0.5
    )
    monkeypatch.setattr("fairbook.node.transport.RETRY_SECONDS", 1)
    async with serving(venue, sqlite), hasty as api:
        hang(proxy)
        account = f"accounts/{ALICE.address}"
        paths = "health", f"{account}/balances", f"{account}/signing", "markets", "tickers"
        *failed, (_, markets), (_, tickers) = await asyncio.gather(*map(api.ask, paths))

        assert {(status, answer["error"]["code"]) for status, answer in failed} == {(503, "NodeUnavailable")}
        assert failed[0][1]["error"]["message"] == "the server's node does not answer in 0.5 seconds"
        assert (markets[0]["symbol"], tickers[0]["market"]) == (SYMBOL, SYMBOL)

        proxy.rules = {}

        async def is_healthy():
            return (await api.ask("health"))[0] == 200

        await until(is_healthy)


async def test_a_server_that_starts_before_its_node_says_so_and_waits(venue, sqlite, proxy, monkeypatch):
    monkeypatch.setattr("fairbook.node.transport.RETRY_SECONDS", 0)
    proxy.go_down()
    settings = ServerSettings(sqlite), replace(QUICK, rpc_urls=(proxy.url,))
    with listen(LOOPBACK, 0) as listener:
        task = asyncio.create_task(run_server(venue.exchange.deployment, *settings, listener))
        async with aiohttp.ClientSession(url_of(listener)) as http:
            api = Api(url_of(listener), http, venue, task)
            status, answer = await api.ask("health")
            assert (status, answer["error"]["code"]) == (503, "NodeUnavailable")
            proxy.come_back()

            async def is_serving():
                with suppress(aiohttp.ClientError):
                    return (await api.ask("queue"))[0] == 200

            await until(is_serving)
        task.cancel()
        await asyncio.wait([task])

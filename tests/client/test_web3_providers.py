"""A web3 provider as a client's node."""

import asyncio
import json
import traceback
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from aiohttp import web
from web3 import (
    AsyncHTTPProvider,
    AsyncIPCProvider,
    AsyncWeb3,
    HTTPProvider,
    IPCProvider,
    Web3,
    WebSocketProvider,
)

from fairbook import AsyncClient, Client, FairbookError, InsufficientFunds, NodeError, Result
from tests.support.proxy import SECRET, Refusal
from tests.support.venue import ALICE
from tests.support.venue import SYMBOL as M

TOKEN = "a-bearer-token"
HEADERS = {"headers": {"Content-Type": "application/json", "Authorization": f"Bearer {TOKEN}"}}
NO_RETRIES = {"exception_retry_configuration": None}


@pytest.fixture
async def ipc_path(proxy):
    """A Unix socket in front of the node."""

    async def serve(reader, writer):
        text = ""
        while chunk := await reader.read(1 << 20):
            text += chunk.decode()
            if text.rstrip().endswith("}"):
                call, text = json.loads(text), ""
                writer.write(json.dumps(await proxy._answer(call)).encode() + b"\n")
        writer.close()

    # A test's own folder may have too long a path for a socket.
    with TemporaryDirectory() as folder:
        server = await asyncio.start_unix_server(serve, path := Path(folder) / "ipc")
        yield path
        server.close()


@pytest.fixture
async def providers(venue, proxy, ipc_path):
    async_http = AsyncHTTPProvider(proxy.url, HEADERS, **NO_RETRIES)
    yield {
        "http": lambda: HTTPProvider(proxy.url, HEADERS, **NO_RETRIES),
        "async http": lambda: async_http,
        "ipc": lambda: IPCProvider(ipc_path),
        "async ipc": lambda: AsyncIPCProvider(ipc_path),
        "websocket": lambda: WebSocketProvider(venue.chain.ws_url),
        "Web3": lambda: Web3(HTTPProvider(proxy.url)),
        "AsyncWeb3": lambda: AsyncWeb3(WebSocketProvider(venue.chain.ws_url)),
    }
    for _, session in async_http._request_session_manager.session_cache.items():
        await session.close()


@pytest.fixture
def deployment(venue, spare):
    """Its own node is one that no client may use."""
    yield replace(venue.exchange.deployment, rpc_url=spare.url, ws_url=spare.ws_url)
    assert (spare.calls, spare.sockets_opened) == ({}, 0)


@pytest.mark.parametrize("kind", ["http", "async http", "ipc", "async ipc", "websocket", "Web3", "AsyncWeb3"])
async def test_every_call_goes_through_the_provider(deployment, providers, kind):
    async with await AsyncClient.connect(
        deployment, ALICE, provider=providers[kind](), instant=True
    ) as client:
        updates = await client.results()
        with pytest.raises(InsufficientFunds, match="needs 100000000 USDC"):
            await client.buy(M, 10**6, 100)
        handles = await asyncio.gather(client.buy(M, 1, 90), client.sell(M, 1, 110))

        assert [await handle.result() for handle in handles] == [Result.OK] * 2
        assert (await anext(updates)).order_id == min(handle.id for handle in handles)


@pytest.mark.parametrize("kind", ["http", "websocket"])
async def test_the_blocking_client_takes_either_kind(deployment, providers, kind):
    def bot():
        with Client(deployment, ALICE, provider=providers[kind](), instant=True) as client:
            return client.buy(M, 1, 90).result()

    assert await asyncio.to_thread(bot) is Result.OK


async def test_a_socket_is_used_if_asked_for_and_an_api_need_name_no_node(connect, providers, proxy, api):
    client = await connect(ALICE, provider=providers["http"](), ws_url=proxy.ws_url)
    await client.buy(M, 1, 90)
    assert proxy.sockets_opened == 1

    async with await AsyncClient.connect(api.url, provider=providers["http"]()) as reader:
        assert (await reader.market(M)).symbol == M


@pytest.mark.parametrize("kind", ["http", "async http"])
async def test_a_throttled_call_is_made_again(connect, providers, proxy, kind):
    client = await connect(ALICE, provider=providers[kind]())
    statuses = [429, 502, 429]
    proxy.gate = lambda _: web.Response(status=statuses.pop()) if statuses else None

    assert (await client.balances())["WETH"].available == 10_000
    assert not statuses


async def test_a_revert_with_an_http_errors_status_is_still_a_refusal(connect, providers, proxy):
    client = await connect(ALICE, provider=providers["http"]())
    answer = {"jsonrpc": "2.0", "id": 1, "error": {"code": 3, "message": "execution reverted"}}
    proxy.gate = lambda body: web.json_response(answer, status=400) if "estimate" in body["method"] else None

    with pytest.raises(FairbookError) as caught:
        await client.buy(M, 1, 90)
    assert not isinstance(caught.value, NodeError)


@pytest.mark.parametrize("kind", ["http", "async http"])
async def test_no_error_quotes_the_url_or_a_header(connect, providers, proxy, monkeypatch, kind):
    async def quote(params, forward):
        raise Refusal(f"neither {TOKEN} nor {SECRET} is good at {proxy.url}")

    monkeypatch.setattr("fairbook.node.transport.RETRY_SECONDS", 0)
    client = await connect(ALICE, provider=providers[kind]())
    proxy.rules["eth_call"] = quote
    for cause in r"neither \.\.\. nor \.\.\. is good at \.\.\.$", "HTTPProvider: HTTP 401$":
        with pytest.raises(NodeError, match=cause) as caught:
            await client.balances()
        shown = "".join(traceback.format_exception(caught.value))
        assert TOKEN not in shown and SECRET not in shown
        proxy.go_down(401)


async def test_a_socket_that_is_cut_is_opened_again_and_an_open_one_is_left_open(connect, venue):
    async with AsyncWeb3(WebSocketProvider(venue.chain.ws_url)) as w3:
        client = await connect(ALICE, provider=w3)
        w3.provider._ws.transport.abort()
        await client.buy(M, 1, 90)
        await client.close()

        assert await w3.eth.chain_id == venue.exchange.deployment.chain_id
        with pytest.raises(FairbookError, match="connected in another event loop"):
            await asyncio.to_thread(Client, venue.exchange.deployment, provider=w3)


async def test_each_mistake_is_named(connect, providers, proxy):
    async def other_chain(params, forward):
        return "0x1"

    proxy.rules["eth_chainId"] = other_chain
    for options, cause in (
        ({"provider": providers["http"](), "rpc_url": proxy.url}, "either a provider or an rpc_url"),
        ({"provider": proxy.url}, "not str: give a URL as rpc_url$"),
        ({"provider": {}}, "must be a web3 provider or a Web3 object, not dict$"),
        ({"provider": providers["http"]()}, "^the HTTPProvider is chain 1, "),
    ):
        with pytest.raises(FairbookError, match=cause):
            await connect(**options)

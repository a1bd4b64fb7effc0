"""HTTPS_PROXY, HTTP_PROXY and NO_PROXY, and the SDK's own setting."""

import asyncio
import os
from dataclasses import replace

import pytest
from yarl import URL

from fairbook import AsyncClient, FairbookError, NodeError
from fairbook.node.proxies import proxy_for
from tests.support.commands import output_of
from tests.support.forward_proxy import remote
from tests.support.ports import HOST, closed_port
from tests.support.venue import ALICE
from tests.support.venue import SYMBOL as M

PLAIN, SECURE = f"http://{HOST}:1", f"http://{HOST}:2"


@pytest.fixture(autouse=True)
def no_proxy_in_the_environment(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


@pytest.mark.parametrize(
    ("url", "exempt", "expected"),
    [
        ("https://node.invalid/key", "", SECURE),
        ("wss://node.invalid", "", SECURE),
        ("http://node.invalid", "", PLAIN),
        ("ws://node.invalid", "other.invalid", PLAIN),
        ("https://mynode.invalid", "node.invalid", SECURE),
        ("https://a.node.invalid", "x, .NODE.invalid", None),
        ("https://node.invalid", "node.invalid:443", None),
        ("https://node.invalid:8545", "node.invalid:443", SECURE),
        ("http://192.0.2.7:8545", "192.0.2.0/24", None),
        ("https://node.invalid", "*", None),
        ("http://localhost:8545", "", None),
        ("ws://127.0.0.2:8545", "", None),
        ("http://[::1]:8545", "", None),
    ],
)
def test_the_environment_chooses(monkeypatch, url, exempt, expected):
    monkeypatch.setenv("HTTPS_PROXY", SECURE)
    monkeypatch.setenv("http_proxy", PLAIN.removeprefix("http://"))
    monkeypatch.setenv("NO_PROXY", exempt)
    assert proxy_for(url) == expected


async def test_the_commands_reach_node_socket_and_api_through_it(venue, api, forward_proxy, tmp_path):
    found = venue.exchange.deployment
    urls = {"rpc_url": remote(found.rpc_url), "ws_url": remote(found.ws_url), "api_url": remote(api.url)}
    replace(found, **urls).save(tmp_path / "deployment.json")
    env = {"HTTP_PROXY": forward_proxy.url, "FAIRBOOK_PRIVATE_KEY": ALICE.key.hex()}

    for command in (("buy", M, 1, "--price", 90, "--gasless"), ("export", "fills")):
        await asyncio.to_thread(output_of, *command, cwd=tmp_path, env=env)

    node, server = URL(found.rpc_url).port, URL(api.url).port
    assert {("POST", node, "/"), ("CONNECT", node, ""), ("POST", server, "/api/v1/relay")} <= {
        *forward_proxy.seen
    }
    assert "fills" in forward_proxy.seen[-1][2]


async def test_loopback_skips_the_environments_proxy(monkeypatch, connect, forward_proxy):
    monkeypatch.setenv("HTTP_PROXY", forward_proxy.url)
    monkeypatch.setenv("HTTPS_PROXY", forward_proxy.url)
    await (await connect(ALICE)).buy(M, 1, 90)
    assert forward_proxy.seen == []


async def test_a_proxy_that_cannot_be_used_is_never_skipped(venue):
    with closed_port() as port:
        with pytest.raises(NodeError, match="the proxy does not answer"):
            await AsyncClient.connect(venue.exchange.deployment, proxy=f"http://user:secret@{HOST}:{port}")
        with pytest.raises(FairbookError, match="SOCKS is not supported"):
            await AsyncClient.connect(venue.exchange.deployment, proxy=f"socks5://{HOST}:{port}")

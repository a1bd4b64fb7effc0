"""A node or an API that restarts, hangs or loses an answer. What was accepted never reads as refused."""

import asyncio

import pytest

from fairbook import (
    AsyncClient,
    InsufficientFunds,
    NodeError,
    NotMined,
    RelayUnavailable,
    Result,
    StillWaiting,
)
from fairbook.client.connection.api import Api, NoAnswer
from fairbook.node.rpc import Rpc
from tests.support.proxy import HangUp, Refusal
from tests.support.venue import ALICE, BOB
from tests.support.venue import SYMBOL as M
from tests.support.waiting import until


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("fairbook.node.transport.RETRY_SECONDS", 0)
    monkeypatch.setattr("fairbook.protocol.wallet.OUTAGE_SECONDS", 0)


async def test_a_node_that_restarts_as_it_takes_an_order_leaves_one_order(connect, proxy):
    client = await connect(ALICE, rpc_url=proxy.url, ws_url=proxy.ws_url)

    async def restart(_, forward):
        await forward()
        proxy.rules.clear()
        proxy.go_down()
        proxy.cut_sockets()
        asyncio.get_running_loop().call_later(0.1, proxy.come_back)
        raise HangUp

    proxy.rules["eth_sendRawTransaction"] = restart
    order = await client.buy(M, 1, 100)

    assert [each.id for each in await client.open_orders()] == [order.id]


@pytest.mark.parametrize("answer", [HangUp(), Refusal("upstream timed out")], ids=["none", "an error"])
async def test_a_node_that_takes_an_order_and_dies_is_not_said_to_have_refused_it(
    impatient, connect, alice, proxy, answer
):
    client = await connect(ALICE, rpc_url=proxy.url)

    async def die(_, forward):
        await forward()
        proxy.go_down()
        raise answer

    proxy.rules["eth_sendRawTransaction"] = die
    with pytest.raises(NotMined, match="may yet be mined") as failure:
        await client.buy(M, 1, 100)

    assert proxy.sent[0].hash in str(failure.value)
    # The node mines a transaction a moment after it has taken it.
    assert len(await until(alice.open_orders)) == 1


async def test_a_node_that_hangs_gives_an_error(impatient, proxy):
    proxy.rules["eth_blockNumber"] = lambda *_: asyncio.Event().wait()

    async with Rpc(proxy.url, timeout=0.1) as rpc:
        with pytest.raises(NodeError, match="timed out"):
            await rpc.block_number()


async def test_a_wait_on_a_dead_node_says_that_the_order_was_queued(impatient, connect, proxy):
    order = await (await connect(ALICE, rpc_url=proxy.url)).buy(M, 1, 100)
    proxy.go_down()

    with pytest.raises(StillWaiting, match=f"no node answers.*request {order.id} was queued"):
        await order.result(timeout=0)


async def test_a_wallet_that_cannot_pay_to_process_its_order_is_not_told_that_funds_were_short(
    first_venue, monkeypatch
):
    monkeypatch.setattr("fairbook.client.orders.instant.WAIT_BLOCKS", 0)
    async with await AsyncClient.connect(first_venue.exchange.deployment, ALICE, instant=True) as client:
        order = await client.buy(M, 1, 100)
        await first_venue.chain.rpc.call("anvil_setBalance", ALICE.address, "0x0")

        with pytest.raises(StillWaiting, match="request 1 was queued, and this wallet cannot process it"):
            await order.result()
        await first_venue.drain()
        assert await order.result() is Result.OK


@pytest.mark.parametrize(
    "later",
    [None, NoAnswer("no relay answers"), RelayUnavailable("too many"), InsufficientFunds("it is all locked")],
    ids=["answers", "is gone", "throttles", "has forgotten"],
)
async def test_a_relay_that_queues_an_order_and_loses_the_answer_leaves_one_order(
    connect, api, monkeypatch, later
):
    client, ask, posts = await connect(ALICE, gasless=True, api_url=api.url), Api.ask, []

    async def forgetful(self, method, path, body=None):
        posts.append(path)
        if len(posts) > 1:
            if later:
                raise later
            return await ask(self, method, path, body)
        await ask(self, method, path, body)
        await until(client.open_orders)
        raise NoAnswer("no relay answers")

    monkeypatch.setattr(Api, "ask", forgetful)
    monkeypatch.setattr("fairbook.client.orders.gasless._FIRST_PAUSE", 0)
    order = await client.buy(M, 1, 100)

    assert [each.id for each in await client.open_orders()] == [order.id]


async def test_a_relay_that_never_answers_is_not_said_to_have_refused(connect, proxy, monkeypatch):
    monkeypatch.setattr("fairbook.client.orders.gasless._FIRST_PAUSE", 0)
    # The proxy serves no API, so its answers are as good as none.
    client = await connect(BOB, gasless=True, api_url=proxy.url)

    with pytest.raises(RelayUnavailable, match="may yet queue it"):
        await client.buy(M, 1, 100)

"""A client's own prices for gas, and its spare nodes."""

import asyncio

import pytest

from fairbook import FairbookError, Result
from tests.support.venue import ALICE
from tests.support.venue import SYMBOL as M
from tests.support.waiting import until

GWEI = 10**9


async def test_the_tip_and_the_ceiling_are_the_traders(connect, proxy):
    alice = await connect(ALICE, rpc_url=proxy.url, tip_gwei="7.5", max_fee_gwei=7.5)
    await alice.buy(M, 1, 90)

    (sent,) = proxy.sent
    assert 7.4 * GWEI < sent.tip <= sent.cap <= 7.5 * GWEI
    assert not proxy.calls["eth_maxPriorityFeePerGas"]


async def test_a_transaction_that_waits_is_replaced_up_to_the_ceiling(connect, proxy, venue):
    options = {"tip_gwei": 10, "max_fee_gwei": 30, "replace_after_seconds": 0.1}
    alice = await connect(ALICE, rpc_url=proxy.url, ws_url=proxy.ws_url, **options)
    await venue.chain.rpc.call("evm_setAutomine", False)

    buying = asyncio.create_task(alice.buy(M, 1, 90))
    await until(lambda: len({sent.tip for sent in proxy.sent}) > 1)
    await venue.chain.rpc.call("evm_mine")
    order = await buying

    assert proxy.sent[0].tip == 10 * GWEI
    assert len({sent.nonce for sent in proxy.sent}) == 1
    assert max(sent.cap for sent in proxy.sent) <= 30 * GWEI
    assert [each.id for each in await alice.open_orders()] == [order.id]


async def test_a_spare_node_takes_the_place_of_one_that_fails(connect, proxy, spare, venue):
    alice = await connect(ALICE, rpc_url=[proxy.url, spare.url], ws_url=(proxy.ws_url, spare.ws_url))
    order = await alice.buy(M, 1, 90)
    proxy.go_down()
    proxy.cut_sockets()

    cancel = await alice.cancel(order.id)
    await venue.drain()

    assert await cancel.result() is Result.OK
    assert (len(proxy.sent), len(spare.sent)) == (1, 1)
    await until(lambda: spare.listeners)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tip_gwei": -1}, "tip_gwei"),
        ({"tip_gwei": 3, "max_fee_gwei": 2}, "cannot be above max_fee_gwei"),
        ({"max_fee_gwei": 0}, "above zero"),
        ({"replace_after_seconds": 0}, "above zero"),
        ({"rpc_url": [5]}, "a URL or a list of URLs"),
    ],
)
async def test_bad_options_are_refused(connect, options, cause):
    with pytest.raises(FairbookError, match=cause):
        await connect(ALICE, **options)

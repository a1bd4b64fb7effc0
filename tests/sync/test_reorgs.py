"""The chain changes under the matcher, or its node starts again."""

import asyncio

import pytest

from fairbook.node.rpc import Rpc
from fairbook.protocol.exchange import Exchange
from fairbook.sandbox.anvil import Anvil
from fairbook.sandbox.local import LocalChain
from tests.support.matcher_rig import Rig, metric
from tests.support.proxy import Proxy
from tests.support.venue import Venue, deploy_venue
from tests.support.waiting import until


async def test_reorgs_of_one_to_twenty_blocks_are_rolled_back(rig):
    async with rig.matcher(replace_after_seconds=0.5) as matcher:
        await rig.trade(12)
        for depth in range(1, 21):
            await rig.trade(2)
            await rig.settled(matcher)
            await rig.reorg(depth)
            await rig.trade(1)
            await rig.settled(matcher)
    assert (metric(matcher, "reorgs_total"), metric(matcher, "resyncs_total")) == (20, 0)


async def test_a_reorg_under_batches_in_flight(rig, proxy):
    async with rig.matcher(replace_after_seconds=0.5) as matcher:
        await rig.trade()
        await rig.settled(matcher)
        await rig.stop_mining()
        await rig.trade()
        await until(lambda: metric(matcher, "transactions_in_flight"))
        await rig.reorg(3)
        await rig.resume_mining()
        await rig.trade()
        await rig.settled(matcher)
    assert metric(matcher, "reorgs_total")


async def test_a_reorg_beyond_the_depth_resyncs(rig):
    async with rig.matcher(reorg_depth=3) as matcher:
        await rig.trade(8)
        await rig.settled(matcher)
        await rig.reorg(6)
        await rig.trade()
        await rig.settled(matcher)
    assert metric(matcher, "resyncs_total") == 1


async def test_a_node_that_is_syncing_is_waited_for(rig, proxy):
    old_head = await proxy.ask("eth_getBlockByNumber", "latest", False)

    async def behind(params, forward):
        return old_head if params[0] == "latest" else await forward()

    async def syncing(params, forward):
        return {"currentBlock": old_head["number"]}

    async with rig.matcher(reorg_depth=2, silence_seconds=0.1) as matcher:
        await rig.trade()
        await rig.settled(matcher)
        proxy.rules = {"eth_getBlockByNumber": behind, "eth_syncing": syncing}
        await until(lambda: proxy.calls["eth_syncing"] > 2)
        assert "the node is behind the mirror" in matcher.problems()
        del proxy.rules["eth_getBlockByNumber"]
        await rig.trade()
        await rig.settled(matcher)
    assert metric(matcher, "resyncs_total") == metric(matcher, "reorgs_total") == 0


@pytest.mark.parametrize("loses_blocks", [False, True])
async def test_the_node_restarts(tmp_path, loses_blocks):
    state = tmp_path / "state.json"
    options = ("--order", "fifo", "--state", str(state), "--preserve-historical-states")

    async def rig_on(anvil, rpc, proxy, deployment=None):
        chain = LocalChain(rpc, anvil.chain_id, anvil.ws_url)
        exchange = await Exchange.connect(rpc, deployment or await deploy_venue(chain))
        return Rig(Venue(chain, exchange, (await exchange.markets())[0].market), proxy, tmp_path)

    with Anvil(extra_args=options) as first:
        async with Rpc(first.rpc_url) as rpc, Proxy.start(first.rpc_url) as proxy:
            rig = await rig_on(first, rpc, proxy)
            async with rig.matcher(reorg_depth=3, silence_seconds=0.3, replace_after_seconds=0.5) as matcher:
                await rig.trade(8)
                await rig.settled(matcher)
                if loses_blocks:
                    proxy.go_down()
                    await rpc.call("anvil_rollback", 7)
                await asyncio.to_thread(first.stop)
                # Its port is free for anyone now, so nothing more may go there.
                proxy.go_down()
                await until(lambda: "no node answers" in matcher.problems())

                with Anvil(extra_args=options) as second:
                    async with Rpc(second.rpc_url) as new_rpc:
                        proxy.node_url = second.rpc_url
                        proxy.come_back()
                        rig = await rig_on(second, new_rpc, proxy, rig.exchange.deployment)
                        await rig.followed(matcher)
                        await rig.trade()
                        await rig.settled(matcher)
                        proxy.go_down()
    assert metric(matcher, "resyncs_total") == loses_blocks

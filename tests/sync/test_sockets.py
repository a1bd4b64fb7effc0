"""Where a test must show that the socket did the waking, polling is turned off."""

import pytest

from tests.support.matcher_rig import NEVER, metric
from tests.support.waiting import until


async def test_a_cut_socket_is_opened_again_and_the_gap_is_filled(rig, proxy):
    async with rig.matcher(poll_seconds=NEVER) as matcher:
        for _ in range(3):
            await until(lambda: proxy.listeners)
            proxy.cut_sockets()
            await rig.trade(2)
        await until(lambda: proxy.listeners)
        await rig.trade(2)
        await rig.settled(matcher)
    assert proxy.sockets_opened == 4


async def test_a_silent_socket_is_noticed_and_replaced(rig, proxy):
    async with rig.matcher(poll_seconds=NEVER, silence_seconds=0.3) as matcher:
        await until(lambda: proxy.listeners)
        proxy.mute_sockets()

        async def is_replaced():
            await rig.trade(1)
            await rig.followed(matcher)
            return proxy.listeners

        await until(is_replaced)
        await rig.settled(matcher)
    assert proxy.sockets_opened > 1


async def test_without_a_socket_it_polls(rig, proxy):
    async with rig.matcher(sockets=False) as matcher:
        await rig.trade()
        await rig.settled(matcher)
    assert proxy.sockets_opened == 0


async def test_repeated_and_removed_logs_change_nothing(rig, proxy):
    def stutter(message):
        removed = message["params"] | {"result": message["params"]["result"] | {"removed": True}}
        return proxy.fault("notified", [message, message | {"params": removed}, message])

    async def untidy(params, forward):
        logs = await forward()
        ghosts = [log | {"removed": True, "logIndex": hex(10_000 + n)} for n, log in enumerate(logs)]
        return [*reversed(logs), *ghosts, *logs]

    proxy.notify, proxy.rules["eth_getLogs"] = stutter, untidy
    await rig.trade()
    await rig.mine(8)
    async with rig.matcher(reorg_depth=4, poll_seconds=NEVER) as matcher:
        await until(lambda: proxy.listeners)
        await rig.trade()
        await rig.settled(matcher)
    assert proxy.faults["notified"]


async def test_a_block_announced_before_the_node_serves_it_is_asked_for_again(rig, proxy):
    async with rig.matcher() as matcher:
        await until(lambda: proxy.listeners)
        old_head = await proxy.ask("eth_getBlockByNumber", "latest", False)

        async def lagging(params, forward):
            return proxy.fault("lag", old_head) if params[0] == "latest" else await forward()

        proxy.rules["eth_getBlockByNumber"] = lagging
        proxy.notify = lambda message: [] if "parentHash" in message["params"]["result"] else [message]
        await rig.trade(1)
        await until(lambda: proxy.faults["lag"] > 8)
        proxy.rules.clear()
        await rig.settled(matcher)
    assert proxy.sockets_opened == 1


@pytest.mark.parametrize("fault", ["missed", "late", "garbled", "of another chain"])
async def test_headers_that_do_not_extend_the_chain_send_it_to_the_node(rig, proxy, fault):
    held = []

    def spoil(message):
        head = message["params"]["result"]
        if "parentHash" not in head:
            return []
        if fault == "garbled":
            head["number"] = None
        elif fault == "of another chain":
            head |= {"hash": "0x" + "11" * 32, "parentHash": "0x" + "22" * 32, "logsBloom": "0x"}
        elif int(head["number"], 16) % 2:
            held[:] = [message]
            return []
        return proxy.fault(fault, [message, *held] if fault == "late" else [message])

    async with rig.matcher(poll_seconds=NEVER) as matcher:
        await until(lambda: proxy.listeners)
        proxy.notify = spoil
        await rig.trade()
        proxy.notify = lambda message: [message]
        await rig.mine()
        await rig.settled(matcher)
    assert proxy.faults[fault]
    assert metric(matcher, "reorgs_total") == metric(matcher, "resyncs_total") == 0


async def test_a_rollback_that_no_notification_tells_of_is_found(rig, proxy):
    async with rig.matcher(silence_seconds=0.2) as matcher:
        await rig.trade(2)
        await rig.settled(matcher)
        await rig.mine(3)
        await rig.followed(matcher)
        await rig.rpc.call("anvil_rollback", 2)
        await rig.followed(matcher)
    assert metric(matcher, "reorgs_total") == 1


async def test_the_base_fee_comes_with_the_notification(rig, proxy):
    async with rig.matcher() as matcher:
        await until(lambda: proxy.listeners)
        await rig.rpc.call("anvil_setNextBlockBaseFeePerGas", hex(12_345))
        await rig.mine()
        await rig.followed(matcher)
        assert matcher.exchange.rpc.last_head.base_fee == 12_345

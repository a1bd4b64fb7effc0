"""Where a test must show that the socket did the waking, polling is turned off."""

from tests.faults.rig import NEVER, until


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
        await rig.trade(1)
        await until(lambda: proxy.faults["lag"] > 8)
        proxy.rules.clear()
        await rig.settled(matcher)
    assert proxy.sockets_opened == 1

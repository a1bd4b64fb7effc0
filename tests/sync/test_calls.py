"""How many calls the following costs, and catching up behind a provider that rations them."""

import time
from collections import deque

import pytest
from aiohttp import web

from fairbook.node.ranges import RangeReader
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import erc20
from tests.support.log_readers import ONES, api_behind, both, set_blooms
from tests.support.proxy import Refusal
from tests.support.venue import BOB
from tests.support.waiting import until

BLOCKS = 10


async def empty(rig):
    await rig.mine()


async def with_no_log(rig):
    await rig.venue.chain.wallet(BOB).transact(erc20(rig.venue.market.base)("balanceOf", BOB.address))


async def with_a_tokens_log(rig):
    await rig.venue.chain.wallet(BOB).transact(erc20(rig.venue.market.base)("transfer", BOB.address, 0))


async def test_calls_of_an_idle_matcher_and_api_with_sockets(rig, proxy):
    async def calls_for(make_block, blocks=BLOCKS):
        before = proxy.calls.copy()
        for _ in range(blocks):
            await make_block(rig)
        await rig.followed(matcher)
        await api.synced()
        return proxy.calls - before

    async def is_settled():
        has_started = proxy.listeners == proxy.faults["checked"] == 2 and proxy.calls["eth_getBalance"]
        return has_started and not await calls_for(empty, 5)

    async def note_checks(params, forward):
        vault = rig.exchange.account("getLiabilities", rig.venue.market.base)
        proxy.faults["checked"] += params[0]["data"] == "0x" + vault.data.hex()
        return await forward()

    proxy.rules["eth_call"] = note_checks
    async with rig.matcher() as matcher, api_behind(rig) as api:
        await until(is_settled)
        proxy.notify = lambda message: [message, message]
        for make_block in (empty, with_no_log, with_a_tokens_log):
            assert await calls_for(make_block) == {}

        set_blooms(proxy, ONES)
        assert await calls_for(empty) == {}
        assert await calls_for(with_a_tokens_log) == {"eth_getLogs": 2 * BLOCKS}


async def test_without_a_socket_a_block_with_none_of_our_logs_costs_its_header_only(rig, proxy):
    async with rig.matcher(sockets=False) as matcher:
        before = proxy.calls.copy()
        await rig.mine(BLOCKS)
        await with_a_tokens_log(rig)
        await rig.followed(matcher)
        assert not (proxy.calls - before).keys() & {"eth_getLogs", "eth_getBlockReceipts"}


def ration(proxy, calls_a_second, code, message, status):
    """With a status, it refuses the whole request; without, the items of a batch that are over the limit."""
    times = deque()

    def admits(calls):
        while times and times[0] < time.monotonic() - 1:
            times.popleft()
        if len(times) + calls > calls_a_second:
            return proxy.fault("throttled", False)
        times.extend([time.monotonic()] * calls)
        return True

    def gate(body):
        if admits(len(body) if isinstance(body, list) else 1):
            return None
        if code is None:
            return web.Response(status=status, text=message)
        error = {"jsonrpc": "2.0", "id": None, "error": {"code": code, "message": message}}
        return web.json_response(error, status=status)

    async def each_item(params, forward):
        if not admits(1):
            raise Refusal({"code": code, "message": message})
        return await forward()

    if status:
        proxy.gate = gate
    else:
        reads = "eth_getLogs", "eth_getBlockByNumber", "eth_getBlockReceipts", "eth_call", "eth_blockNumber"
        proxy.rules |= dict.fromkeys(reads, each_item)


@pytest.mark.parametrize(
    "refusal",
    [(-32007, "50/second request limit reached", 429), (None, "payment required", 402), (7, "piano!", None)],
    ids=["QuickNode", "Infura", "unknown words for each item"],
)
async def test_a_long_history_is_read_at_fifty_calls_a_second(rig, proxy, refusal):
    for _ in range(3):
        await rig.trade(1)
        await rig.mine(100)
    ration(proxy, 50, *refusal)
    async with both(rig, reorg_depth=40, poll_seconds=1):
        pass
    assert proxy.faults["throttled"]


@pytest.mark.parametrize(("widest", "throttled", "max_calls"), [(10**6, range(9), 50), (10, (), 160)])
async def test_a_range_grows_back_and_stays_under_a_limit(proxy, widest, throttled, max_calls):
    async def limited(params, forward):
        width = int(params[0]["toBlock"], 16) - int(params[0]["fromBlock"], 16) + 1
        if proxy.calls["eth_getLogs"] - 1 in throttled or width > widest:
            raise Refusal("no")
        return []

    proxy.rules["eth_getLogs"] = limited
    async with Rpc(proxy.url) as rpc:
        assert await RangeReader(rpc, {}).read(1, min(100 * widest, 200_000)) == []
    assert proxy.calls["eth_getLogs"] <= max_calls

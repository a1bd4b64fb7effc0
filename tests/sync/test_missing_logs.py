"""A node that leaves logs out without an error, under a matcher and an API at once."""

import pytest

from fairbook.node.blooms import bloom_of
from fairbook.node.rpc import Rpc
from fairbook.protocol.exchange import Exchange
from fairbook.server.api import lag
from fairbook.server.settings import sqlite_url
from fairbook.sync.log_reader import LogReader
from tests.support.log_readers import ONES, ZEROS, api_behind, both, deposit, has_every_deposit, set_blooms
from tests.support.matcher_rig import metric
from tests.support.proxy import Refusal
from tests.support.server import dump
from tests.support.waiting import until

LOSSES = {
    "all": lambda logs: [],
    "null": lambda logs: None,
    "first": lambda logs: logs[1:],
    "middle": lambda logs: logs[: len(logs) // 2] + logs[len(logs) // 2 + 1 :],
    "last": lambda logs: logs[:-1],
    "a contract's": lambda logs: [log for log in logs if log["address"] != logs[0]["address"]],
    "a transaction's": lambda logs: [e for e in logs if e["transactionHash"] != logs[-1]["transactionHash"]],
}


def lose(proxy, after, loss=LOSSES["all"], times=10**9):
    """Spoils the answers that have logs of a block later than `after`."""

    async def forgetful(params, forward):
        logs = await forward()
        old = [log for log in logs if int(log["blockNumber"], 16) <= after]
        if old == logs or proxy.faults["lost"] >= times:
            return logs
        kept = loss(logs[len(old) :])
        return proxy.fault("lost", kept if kept is None else old + kept)

    proxy.faults["lost"] = 0
    proxy.rules["eth_getLogs"] = forgetful


async def unsupported(params, forward):
    raise Refusal("not on this plan")


@pytest.mark.parametrize("has_block_receipts", [True, False])
async def test_each_kind_of_loss_is_made_good_by_hash_and_by_range(rig, proxy, has_block_receipts):
    start = await rig.rpc.block_number()
    await rig.trade(2)
    await rig.venue.drain()
    await deposit(rig)
    end = await rig.rpc.block_number()
    blocks = await rig.rpc.sightings(range(start + 1, end + 1))
    expected = await LogReader(rig.exchange).in_blocks(blocks, (), is_announced=False)
    assert len(expected) == 5
    if not has_block_receipts:
        proxy.rules["eth_getBlockReceipts"] = unsupported

    def places(found):
        return [(block.number, [log["logIndex"] for log in block.logs]) for block in found]

    async with Rpc(proxy.url) as rpc:
        exchange = await Exchange.connect(rpc, rig.exchange.deployment)
        for name, loss in LOSSES.items():
            lose(proxy, start, loss, times=len(expected))
            found = await LogReader(exchange).in_blocks(blocks, (), is_announced=True)
            assert proxy.faults["lost"] and places(found) == places(expected), name

            lose(proxy, start, loss, times=1)
            reader, found, reached = LogReader(exchange), [], start
            while reached < end:
                some, reached = await reader.in_range(reached + 1, end)
                found += some
            assert proxy.faults["lost"] and places(found) == places(expected), name


async def test_a_bloom_is_computed_as_the_node_does(rig):
    await rig.trade(1)
    (block,) = await rig.rpc.sightings(["latest"])
    (logs,) = await rig.rpc.logs_in({}, [block.header.hash])
    assert bloom_of(logs) == block.bloom != 0


@pytest.mark.parametrize(("bloom", "sockets"), [(None, True), (ZEROS, True), (ONES, True), (ZEROS, False)])
async def test_new_blocks_never_get_their_logs(rig, proxy, bloom, sockets):
    if bloom:
        set_blooms(proxy, bloom)
    async with both(rig, sockets=sockets) as (matcher, _):
        await until(lambda: proxy.listeners == 2 * sockets)
        lose(proxy, await rig.rpc.block_number())
        await rig.trade(1)
        await rig.settled(matcher)
        await deposit(rig)
    assert proxy.faults["lost"]
    assert metric(matcher, "resyncs_total") == 0


@pytest.mark.parametrize(("last", "times"), [("deposit", 10**9), ("request", 4), ("batch", 10**9)])
async def test_a_range_lacks_its_last_block_again_and_again(rig, proxy, last, times):
    await rig.trade(1)
    if last != "batch":
        await rig.venue.drain()
    start = await rig.rpc.block_number()
    await {"deposit": lambda: deposit(rig), "request": lambda: rig.trade(1), "batch": rig.venue.drain}[last]()
    await rig.mine(4)
    lose(proxy, start, times=times)
    async with both(rig, reorg_depth=2):
        pass
    assert proxy.faults["lost"] >= 4


async def test_a_batch_that_a_later_one_hides_leaves_no_hole_in_the_history(rig, proxy):
    await rig.trade(1)
    await rig.venue.drain()
    hidden = hex(await rig.rpc.block_number())
    await rig.trade(1)
    await rig.venue.drain()
    await rig.mine(4)
    lose(proxy, 0, lambda logs: [log for log in logs if log["blockNumber"] != hidden])
    async with api_behind(rig, reorg_depth=2) as api:
        assert all([(await api.get(f"orders/{n}"))["status"] != "queued" for n in range(1, 7)])


async def test_blooms_that_turn_to_zeros_with_no_socket_to_say_so(rig, proxy):
    await rig.trade(1)
    async with both(rig, sockets=False, silence_seconds=0.1) as (matcher, _):
        await rig.settled(matcher)
        set_blooms(proxy, ZEROS)
        await deposit(rig)


async def test_a_log_that_is_announced_after_its_block_was_passed(rig, proxy):
    held = []

    def hold_logs(message):
        if "parentHash" not in message["params"]["result"]:
            held.append(message)
            return []
        message["params"]["result"]["logsBloom"] = ZEROS
        return [message]

    await rig.trade(1)
    async with rig.matcher() as matcher:
        await rig.settled(matcher)
        await until(lambda: proxy.listeners)
        proxy.notify = hold_logs
        await deposit(rig)
        await rig.followed(matcher)
        await until(lambda: len(held) >= 2)
        proxy.notify = lambda message: [*held, message]
        await rig.mine()
        await until(lambda: has_every_deposit(rig, matcher))
    assert metric(matcher, "resyncs_total") == 0


async def test_the_api_outlasts_a_node_without_logs_and_says_that_it_is_behind(rig, proxy, monkeypatch):
    monkeypatch.setattr(lag, "STUCK_SECONDS", 0.1)

    async def health_is(status):
        return (await api.ask("health"))[0] == status

    async with api_behind(rig) as api:
        proxy.rules["eth_getLogs"] = unsupported
        await rig.trade(1)
        await until(lambda: health_is(503))
        proxy.rules.clear()
        await until(lambda: health_is(200))
        assert (await api.get("orders/3"))["status"] == "queued"


async def test_a_history_is_not_given_up_for_a_node_that_has_pruned_its_logs(rig, proxy):
    async def nothing(params, forward):
        return proxy.fault("pruned", [])

    async with api_behind(rig, reorg_depth=2):
        before = (await dump(sqlite_url(rig.folder)))["transfers"]
    await deposit(rig)
    await rig.mine(4)
    proxy.rules["eth_getLogs"] = nothing
    async with api_behind(rig, reorg_depth=2):
        await until(lambda: proxy.faults["pruned"] > 4)
        assert before and (await dump(sqlite_url(rig.folder)))["transfers"] == before

"""A matcher is ready only while the queue moves. The chain's clock is set, so nothing here waits for long."""

import pytest

from fairbook.daemon.monitoring.stalls import BLOCKS_BETWEEN_LOOKS
from tests.support.auctions import auction_venue, end_round, now, set_time
from tests.support.long_sweeps import queue_sweep, take_a_step
from tests.support.matcher_rig import NEVER, metric
from tests.support.proxy import Refusal, Sent
from tests.support.venue import ALICE, BOB
from tests.support.waiting import until

STALL = 400


def stalls(matcher):
    return [problem for problem in matcher.problems() if problem.startswith("the queue is stalled")]


async def later(rig, seconds, *matchers):
    await set_time(rig.venue, await now(rig.venue) + seconds)
    for matcher in matchers:
        await rig.followed(matcher)


def lose_transactions(proxy):
    async def accept(params, forward):
        return proxy.fault("lost", Sent.parse(*params).hash)

    proxy.rules["eth_sendRawTransaction"] = accept


async def test_transactions_that_are_never_mined_stall_it_through_a_reorg_and_a_restart(rig, proxy):
    lose_transactions(proxy)
    async with rig.matcher(stall_seconds=STALL) as matcher:
        await rig.trade(1)
        await until(lambda: proxy.faults["lost"])
        await until(lambda: not matcher.problems())
        await later(rig, STALL + 1, matcher)
        assert stalls(matcher)
        assert (metric(matcher, "ready"), metric(matcher, "queue_age_seconds") > STALL) == (0, True)
        await rig.mine(2)
        await rig.followed(matcher)
        await rig.reorg(1)
        await rig.mine()
        await rig.followed(matcher)
        assert stalls(matcher)

    async with rig.matcher(stall_seconds=STALL, replace_after_seconds=0.1) as matcher:
        assert stalls(matcher)
        proxy.rules.clear()
        await rig.venue.drain()
        await until(lambda: metric(matcher, "ready"))
        assert metric(matcher, "queue_age_seconds") == 0


async def test_batches_that_always_revert_stall_it(rig):
    await rig.trade(1)
    book = rig.exchange.order_book.address
    await rig.stop_mining()
    async with rig.matcher(stall_seconds=STALL) as matcher:
        await until(lambda: rig.proxy.sent)
        await rig.rpc.call("anvil_setCode", book, "0x5f5ffd")
        await rig.resume_mining()
        await until(lambda: metric(matcher, "reverts_total", kind="batch"))
        await later(rig, STALL + 1, matcher)
        assert stalls(matcher)


async def test_a_chain_that_stands_still_stalls_it(rig):
    await rig.trade(1)
    await rig.stop_mining()
    async with rig.matcher(stall_seconds=0.1) as matcher:
        await until(lambda: stalls(matcher))
        await rig.resume_mining()
        await until(lambda: not matcher.problems())


def hide_logs_after(proxy, block):
    """From the blocks' blooms too, so that only the contracts' views tell of them."""

    async def logs(params, forward):
        return [log for log in await forward() if int(log["blockNumber"], 16) <= block]

    async def header(params, forward):
        found = await forward()
        is_hidden = found and found["number"] and int(found["number"], 16) > block
        return found | {"logsBloom": "0x" + "00" * 256} if is_hidden else found

    proxy.rules |= {"eth_getLogs": logs, "eth_getBlockByNumber": header, "eth_getBlockByHash": header}


async def test_a_request_whose_logs_are_hidden_stalls_it_until_they_show(rig, proxy):
    hide_logs_after(proxy, await rig.rpc.block_number())
    async with rig.matcher(stall_seconds=0.2, sockets=False) as matcher:
        await rig.trade(1)
        await until(lambda: any("logs do not show it" in problem for problem in stalls(matcher)))
        proxy.rules.clear()
        await rig.settled(matcher)
        await until(lambda: not matcher.problems())


async def test_a_hidden_request_keeps_its_age_through_a_restart(rig, proxy):
    hide_logs_after(proxy, await rig.rpc.block_number())
    await rig.trade(1)
    await later(rig, NEVER + 1)
    async with rig.matcher(stall_seconds=NEVER, sockets=False) as matcher:
        await until(lambda: stalls(matcher))


async def test_the_queue_is_asked_for_once_in_many_blocks_and_once_when_they_stop(rig, proxy):
    async def looks_after(blocks):
        if blocks:
            await rig.mine(blocks)
        await rig.followed(matcher)
        before = proxy.calls["eth_call"]
        await matcher._stalls.look()
        return proxy.calls["eth_call"] - before

    async with rig.matcher(stall_seconds=NEVER) as matcher:
        await until(lambda: matcher._stalls._head_at_look > 0)
        steps = 0, BLOCKS_BETWEEN_LOOKS - 2, 1, 1, 1, 0, 0
        assert [await looks_after(blocks) for blocks in steps] == [0, 0, 0, 1, 0, 1, 0]


async def test_a_standby_is_ready_within_its_wait(rig):
    async with rig.matcher(stall_seconds=STALL, standby_seconds=NEVER) as matcher:
        await rig.trade(1)
        await later(rig, NEVER, matcher)
        assert matcher.problems() == []
        await later(rig, STALL + 1, matcher)
        assert stalls(matcher)


async def test_a_round_may_wait_for_its_end_and_no_longer(rig, proxy, venue):
    rounds = await auction_venue(venue)
    async with rig.matcher(stall_seconds=STALL) as matcher:
        await rig.queue(ALICE, rounds.order("buy", 55, 1))
        await rig.queue(BOB, rounds.order("sell", 45, 1))
        await rig.settled(matcher)
        await later(rig, STALL + 1, matcher)
        assert matcher.problems() == []
        lose_transactions(proxy)
        await end_round(rounds)
        await later(rig, STALL + 1, matcher)
        assert any(problem.startswith("a round of WETH/USDC-A ended") for problem in matcher.problems())


@pytest.mark.parametrize("is_undone", [False, True])
async def test_a_long_sweep_is_ready_while_its_steps_land(rig, proxy, is_undone):
    async def refuse(params, forward):
        raise Refusal("not now")

    await queue_sweep(rig, 10)
    await later(rig, STALL + 1)
    await rig.mine()
    proxy.rules["eth_sendRawTransaction"] = refuse
    async with rig.matcher(stall_seconds=STALL) as matcher:
        assert stalls(matcher)
        await take_a_step(rig)
        await until(lambda: matcher.mirror.planner.paused)
        assert not stalls(matcher)
        if is_undone:
            await rig.reorg(1)
            await rig.mine()
            await rig.followed(matcher)
        assert bool(stalls(matcher)) == is_undone

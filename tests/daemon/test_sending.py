"""Transactions that are lost, stuck or unaffordable, and work that one transaction cannot finish."""

from itertools import pairwise

import pytest

from fairbook.engine.model import ONE, Action
from fairbook.protocol.events import BatchProcessed
from tests.support.matcher_rig import NEVER, RIVAL, metric
from tests.support.proxy import HangUp, Refusal, Sent
from tests.support.venue import ALICE, BOB, CAROL, OPERATOR
from tests.support.waiting import until

GWEI = 10**9
SEND = "eth_sendRawTransaction"


async def queue_unmined(rig, turns=4):
    """Leaves requests waiting, on a chain that makes no more blocks by itself."""
    await rig.trade(turns)
    await rig.stop_mining()


async def test_it_sends_nothing_with_nothing_to_do(rig, proxy):
    often = dict.fromkeys(("oracle_seconds", "expiry_seconds", "audit_seconds"), 0.05)
    await rig.trade()
    await rig.venue.drain()
    async with rig.matcher(**often) as matcher:
        for _ in range(5):
            await rig.mine()
            await rig.followed(matcher)
        await until(lambda: metric(matcher, "audits_total", result="agrees") > 2)
        await rig.settled(matcher)
    assert proxy.calls[SEND] == proxy.calls["eth_estimateGas"] == 0


@pytest.mark.parametrize("dropped", [[0], [1], [0, 1, 2]])
async def test_dropped_transactions_are_sent_again(rig, proxy, dropped):
    await queue_unmined(rig)
    async with rig.matcher(replace_after_seconds=0.3) as matcher:
        await until(lambda: len({sent.nonce for sent in proxy.sent}) == 3)
        for place in dropped:
            await rig.rpc.call("anvil_dropTransaction", proxy.sent[place].hash)
        await rig.resume_mining()
        await rig.settled(matcher)
    assert metric(matcher, "transactions_total", kind="batch") == 3


@pytest.mark.parametrize("arrives", [False, True])
async def test_a_send_without_an_answer_is_repeated_soon_and_at_the_same_price(rig, proxy, arrives):
    async def unanswered(params, forward):
        if proxy.faults["unanswered"]:
            return await forward()
        if arrives:
            await forward()
        raise proxy.fault("unanswered", HangUp())

    proxy.rules[SEND] = unanswered
    await rig.trade()
    async with rig.matcher(replace_after_seconds=NEVER) as matcher:
        await rig.settled(matcher)
    assert metric(matcher, "transactions_total", kind="batch") == len(set(proxy.sent)) == 3
    assert metric(matcher, "replacements") == 0


async def test_a_transaction_that_blocks_pass_over_is_replaced_up_to_the_ceiling(rig, proxy):
    offers, ceiling = [], 2 * await rig.rpc.gas_price() + 2 * GWEI

    async def never_mined(params, forward):
        offers.append(Sent.parse(*params))
        await rig.mine()
        return offers[-1].hash

    proxy.rules[SEND] = never_mined
    await rig.trade(1)
    async with rig.matcher(replace_after_seconds=0.1, max_fee_wei=ceiling) as matcher:
        await until(lambda: offers and offers[-1].cap * 11 >= ceiling * 10 and offers.count(offers[-1]) > 2)
        proxy.rules.clear()
        await rig.settled(matcher)
    steps = list(pairwise(dict.fromkeys(offers)))
    assert len(steps) == metric(matcher, "replacements") > 1
    assert all(new.cap * 10 >= old.cap * 11 and new.tip * 10 >= old.tip * 11 for old, new in steps)
    assert max(offer.cap for offer in offers + proxy.sent) <= ceiling


async def test_the_price_stays_while_no_block_is_made(rig, proxy):
    await queue_unmined(rig, 1)
    async with rig.matcher(replace_after_seconds=0.1) as matcher:
        await until(lambda: proxy.calls[SEND] > 3)
        await rig.resume_mining()
        await rig.settled(matcher)
    assert len(set(proxy.sent)) == 1


async def test_it_meets_a_least_tip_far_above_the_node_s_own_advice(rig, proxy):
    async def choosy(params, forward):
        if Sent.parse(*params).tip < 30 * GWEI:
            raise proxy.fault("cheap", Refusal("transaction underpriced"))
        return await forward()

    proxy.rules[SEND] = choosy
    async with rig.matcher() as matcher:
        await rig.trade(1)
        await rig.settled(matcher)
    assert proxy.faults["cheap"]
    assert proxy.sent[0].tip < 60 * GWEI


async def test_what_an_earlier_run_left_in_the_pool_is_outbid(rig, proxy):
    await queue_unmined(rig)
    async with rig.matcher(batch_size=2, max_in_flight=1):
        await until(lambda: proxy.sent)
    async with rig.matcher() as matcher:
        await until(lambda: len(proxy.sent) == 4)
        await rig.resume_mining()
        await rig.settled(matcher)
    assert proxy.faults["underpriced"] == 1
    assert metric(matcher, "reverts_total", kind="batch") == 0


async def test_above_the_fee_ceiling_it_waits(rig, proxy):
    await rig.trade()
    await rig.rpc.call("anvil_setNextBlockBaseFeePerGas", hex(100 * GWEI))
    await rig.mine()
    async with rig.matcher(max_fee_wei=20 * GWEI) as matcher:
        await until(lambda: any("ceiling" in problem for problem in matcher.problems()))
        assert len(await rig.exchange.queue_bounds()) == 12
        await rig.mine(20)
        await rig.settled(matcher)
    assert max(sent.cap for sent in proxy.sent) <= 20 * GWEI


async def test_a_key_out_of_gas_money_goes_on_once_it_is_funded(rig):
    await rig.rpc.call("anvil_setBalance", OPERATOR.address, "0x1")
    async with rig.matcher() as matcher:
        await rig.trade()
        await until(
            lambda: any("too little of the chain's coin" in problem for problem in matcher.problems())
        )
        assert metric(matcher, "key_balance_wei") == 1
        await rig.rpc.call("anvil_setBalance", OPERATOR.address, hex(10**20))
        await rig.settled(matcher)
        await until(lambda: not matcher.problems())


async def test_a_receipt_that_comes_late_is_still_compared(rig, proxy):
    async def late(params, forward):
        return await forward() if proxy.faults[params[0]] else proxy.fault(params[0])

    proxy.rules["eth_getTransactionReceipt"] = late
    await rig.trade(1)
    async with rig.matcher() as matcher:
        await rig.settled(matcher)
    assert metric(matcher, "transactions_total", kind="batch") == 1


async def test_two_rivals_do_no_harm(rig, proxy, spare):
    await queue_unmined(rig)
    async with rig.matcher() as first, rig.matcher(RIVAL, [spare], batch_size=3) as second:
        await until(lambda: proxy.sent and spare.sent)
        await rig.resume_mining()
        await rig.trade(8)
        await rig.settled(first, second)
    assert metric(first, "reverts_total", kind="batch") == metric(second, "reverts_total", kind="batch") == 0


async def test_a_standby_leaves_the_work_to_the_main_matcher(rig, spare):
    async with rig.matcher() as main, rig.matcher(RIVAL, [spare], standby_seconds=NEVER) as standby:
        await rig.trade()
        await rig.settled(main, standby)
    assert spare.calls[SEND] == 0


async def test_a_standby_steps_in_once_the_queue_has_waited(rig):
    async with rig.matcher(standby_seconds=0.5) as standby:
        await rig.trade()
        await rig.settled(standby)
    assert metric(standby, "latency_seconds_count") == 12
    assert metric(standby, "latency_seconds_bucket", le="0.25") < 12


async def test_a_long_sweep_is_resumed_even_from_a_snapshot_taken_halfway(rig, tmp_path):
    for _ in range(6):
        await rig.queue(ALICE, *[rig.venue.order("sell", 2000, "0.01")] * 100)
    await rig.venue.drain()
    await rig.queue(BOB, rig.venue.order("buy", 2000, 7))
    await rig.venue.chain.owner.transact(rig.exchange.process(601, [0]))
    await rig.mine(3)
    async with rig.matcher(data_dir=tmp_path, reorg_depth=1, standby_seconds=NEVER) as matcher:
        assert matcher.mirror.final.paused

    await rig.trade()
    async with rig.matcher(data_dir=tmp_path) as matcher:
        await rig.settled(matcher)
    assert metric(matcher, "reverts_total", kind="batch") == metric(matcher, "resyncs_total") == 0


async def test_a_long_cascade_of_stops_is_resumed(rig):
    order, pauses = rig.venue.order, []
    for first in (0, 100):
        prices = range(2000 + first, 2100 + first)
        await rig.queue(ALICE, *(order("sell", price, "0.01") for price in prices))
        await rig.queue(
            BOB, *(order("buy", 2300, "0.01", Action.STOP_LIMIT, stop_price=p * ONE) for p in prices)
        )
    async with rig.matcher(batch_size=100) as matcher:
        matcher.listeners.append(
            lambda events: pauses.extend(e.paused for e in events if isinstance(e, BatchProcessed))
        )
        await rig.queue(CAROL, order("buy", 2000, "0.01"))
        await rig.trade(2)
        await rig.settled(matcher)
    assert any(pauses)
    assert len(matcher.mirror.planner.engine.books[1].stops[False]) == 0
    assert metric(matcher, "reverts_total", kind="batch") == 0

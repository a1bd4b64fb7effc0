"""Requests that are too long for one transaction of `batch_gas`."""

import pytest

from fairbook.daemon.plan.costs import MIN_BATCH_GAS
from fairbook.engine.model import ONE, Action
from fairbook.node.transactions import gas_used, succeeded
from fairbook.protocol.abi import Invocation
from tests.differential.enqueuing import function_of
from tests.support.released import on_first_contracts
from tests.support.venue import ALICE, BOB, CAROL

BATCH_GAS = 3_000_000
LOT = "0.01"


async def build(rig, *orders):
    """Queues Alice's orders, and processes them without a matcher."""
    for start in range(0, len(orders), 150):
        await rig.queue(ALICE, *orders[start : start + 150])
    await rig.venue.drain()


def ladder_orders(venue, side, prices):
    """Each order is the best as it arrives, so none needs a hint."""
    return [venue.order(side, price, LOT) for price in sorted(prices, reverse=side == "sell")]


async def finish(rig, batch_gas=BATCH_GAS):
    """Each transaction that a matcher drains the queue with: its function, gas limit and gas used."""
    first = await rig.rpc.block_number() + 1
    async with rig.matcher(batch_gas=batch_gas, batch_size=100) as matcher:
        await rig.settled(matcher)
    sent = []
    for number in range(first, await rig.rpc.block_number() + 1):
        for transaction in (await rig.rpc.call("eth_getBlockByNumber", hex(number), True))["transactions"]:
            receipt = await rig.rpc.call("eth_getTransactionReceipt", transaction["hash"])
            assert succeeded(receipt)
            call = Invocation(rig.exchange.order_book.address, bytes.fromhex(transaction["input"][2:]))
            sent.append(
                (function_of(call, rig.exchange.order_book), int(transaction["gas"], 16), gas_used(receipt))
            )
    return sent


async def arm_cascade(rig, venue, stops):
    """A deep ladder of bids, and stops that the next trade fires to both of its ends in turn."""
    prices = [f"{1001 + n // 2 + n % 2 * 200}.5" for n in range(stops)]
    waiting = [venue.order("buy", price, LOT, Action.STOP_LIMIT, stop_price=2000 * ONE) for price in prices]
    await build(rig, *ladder_orders(venue, "buy", range(1000, 1300)), *waiting, venue.order("sell", 2000, 1))
    await rig.queue(BOB, venue.order("buy", 2000, 1))


async def test_a_sweep_of_hundreds_of_makers_stays_within_batch_gas(rig, venue):
    await build(rig, *ladder_orders(venue, "sell", range(2000, 2300)))
    await rig.queue(BOB, venue.order("buy", 2300, 3), venue.order("buy", 1000, 1))
    sent = await finish(rig)
    assert max(limit for _, limit, _ in sent) <= BATCH_GAS
    assert [name for name, _, _ in sent] == ["processBounded"] * 7 + ["batchProcessRequests"]


async def test_the_least_batch_gas_holds_the_dearest_fill_or_kill(rig, venue):
    await build(rig, *ladder_orders(venue, "sell", range(2000, 2201)))
    await rig.queue(BOB, *(venue.order("buy", 2300, amount, Action.FOK) for amount in ("2.01", 2)))
    assert max(limit for _, limit, _ in await finish(rig, MIN_BATCH_GAS)) <= MIN_BATCH_GAS
    assert len(await rig.exchange.depth(venue.market.pair, True)) == 1


async def test_the_lowest_setting_still_finishes_a_sweep(rig, venue, caplog):
    await build(rig, *ladder_orders(venue, "sell", range(2000, 2020)))
    await rig.queue(BOB, venue.order("buy", 2300, 1))
    assert max(limit for _, limit, _ in await finish(rig, 500_000)) <= 500_000
    assert "some requests need more than batch_gas" in caplog.messages


@pytest.mark.parametrize(("stops", "begun_by_a_rival"), [(8, False), (90, False), (90, True)])
async def test_every_fired_stop_gets_its_own_hint(rig, venue, stops, begun_by_a_rival):
    await arm_cascade(rig, venue, stops)
    if begun_by_a_rival:
        head = (await rig.exchange.queue_bounds()).start
        await venue.send(CAROL, rig.exchange.order_book("processBounded", head, 1, 1500, [], CAROL.address))
    sent = await finish(rig)
    assert {name for name, _, _ in sent} == {"processBounded"}
    assert max(limit for _, limit, _ in sent) <= BATCH_GAS
    # Without its hint, a stop would pay over 200,000 gas to walk the ladder.
    assert sum(used for _, _, used in sent) < 200_000 + stops * 85_000


@on_first_contracts
async def test_on_version_1_only_the_first_call_of_a_sweep_passes_batch_gas(rig, venue, caplog):
    await build(rig, *ladder_orders(venue, "sell", range(2000, 2450)))
    await rig.queue(BOB, venue.order("buy", 2500, 5))
    first, *rest = await finish(rig)
    assert first[1] > BATCH_GAS >= max(limit for _, limit, _ in rest)
    assert rest[0][0] == "matchAll"
    assert caplog.messages.count("a call needs more than batch_gas") == 1


@on_first_contracts
async def test_on_version_1_a_cascade_is_finished_with_one_hint_a_call(rig, venue):
    await arm_cascade(rig, venue, 60)
    assert {name for name, _, _ in await finish(rig, 15_000_000)} == {"batchProcessRequests"}

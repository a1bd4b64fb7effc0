"""The dead man's switch, and how void orders show in the SDK."""

import time

import pytest

from fairbook import CancelAfter, InvalidOrder, NewOrder, OrderNotFound, OrderUpdate, Result, Status
from fairbook.engine.model import Action
from fairbook.protocol.instructions import Instruction, void_all
from tests.support.auctions import now, set_time
from tests.support.venue import ALICE, BOB, USDC_DEPOSIT
from tests.support.venue import SYMBOL as M


async def deadline_of(venue):
    return (await venue.exchange.void_states([ALICE.address]))[0].deadline


async def test_quotes_leave_the_books_and_never_trade_once_the_switch_has_run_out(alice, bob, venue):
    await venue.enqueue(BOB, venue.order("sell", 200, 1))
    quote, switch = await alice.submit([NewOrder(M, "sell", 1, 100), CancelAfter(60)])
    await venue.drain()
    changes = await bob.book_changes(M)
    assert [level.price for level in (await anext(changes)).asks] == [100, 200]
    assert await switch.result() is Result.OK
    with pytest.raises(OrderNotFound, match="is no order"):
        await switch.report()

    await set_time(venue, await deadline_of(venue))

    assert [(level.price, level.amount) for level in (await anext(changes)).asks] == [(100, 0)]
    assert [level.price for level in (await bob.depth(M)).asks] == [200]
    assert [order.id for order in await alice.open_orders()] == [quote.id]
    taker = await bob.buy(M, 1, 150)
    assert (await bob.sign([NewOrder(M, "buy", 1)])).instructions[0].worst_price == 220 * 10**8
    await venue.drain()
    assert ((await taker.report()).filled, (await quote.report()).status) == (0, Status.CANCELLED)


async def test_the_deadline_goes_by_the_chains_clock_and_bounds_a_bundle(alice, venue, monkeypatch):
    real = time.time
    monkeypatch.setattr(time, "time", lambda: real() + 25)
    start = await now(venue)

    bundle = await alice.sign([CancelAfter(10)])

    assert start + 10 <= bundle.deadline == bundle.instructions[0].expiry < start + 35


async def test_zero_turns_the_switch_off(alice, venue):
    await alice.cancel_after(60)
    await alice.cancel_after(0)
    await venue.drain()

    assert await deadline_of(venue) == 0
    for seconds in (-1, 1.5, "5", None):
        with pytest.raises(InvalidOrder, match="seconds must be a whole number"):
            await alice.cancel_after(seconds)


async def test_cancel_all_voids_before_it_cancels_but_not_for_one_market(alice, venue):
    await alice.buy(M, 1, 90)
    assert len(await alice.cancel_all(M)) == 1
    await venue.drain()
    assert (await venue.exchange.void_states([ALICE.address]))[0].resting_below == 0

    order = await alice.buy(M, 1, 90)
    (cancel,) = await alice.cancel_all()
    await venue.drain()

    assert order.id < (await venue.exchange.void_states([ALICE.address]))[0].resting_below < cancel.id
    assert (await cancel.report()).result is Result.CANCELLED


async def test_the_stream_leaves_out_a_strangers_removal(alice, venue):
    order, _ = await alice.submit([NewOrder(M, "buy", 1, 90), CancelAfter(60)])
    await venue.drain()
    stream = await alice.results()
    await alice.cancel_after(600)
    await set_time(venue, await deadline_of(venue))
    await venue.enqueue(BOB, Instruction(Action.CANCEL, order_id=order.id))
    assert Result.NOT_VOID in [getattr(event, "result", None) for event in await venue.drain()]
    await venue.enqueue(ALICE, void_all())
    await venue.drain()
    await venue.enqueue(BOB, Instruction(Action.CANCEL, order_id=order.id))
    await venue.drain()

    update = await anext(stream)

    assert isinstance(update, OrderUpdate)
    assert (update.order_id, update.status) == (order.id, Status.CANCELLED)


async def test_exit_frees_the_funds_of_void_orders(alice, venue):
    order = await alice.buy(M, 1, 90)
    await alice.submit([NewOrder(M, "sell", 1, stop_price=50), CancelAfter(1)])
    await alice.replace(order.id, amount=3)
    await venue.enqueue(ALICE, void_all())

    assert (await alice.exit()).withdrawn["USDC"] == USDC_DEPOSIT // 10**6
    assert not any(balance.total for balance in (await alice.balances()).values())


async def test_a_rounds_price_leaves_out_void_orders(rounds, alice, bob):
    market = rounds.market.symbol
    await alice.sell(market, 1, 100)
    await bob.buy(market, 1, 100)
    await rounds.drain()
    assert (await bob.auction(market)).price == 100

    await rounds.enqueue(ALICE, void_all())
    await rounds.drain()

    assert (await bob.auction(market)).price is None

import asyncio
from decimal import Decimal as D

import pytest

from fairbook import Cancel, Level, Move, NewOrder, Reduce, Reorged, Result, Status, StillWaiting
from fairbook.deploy.deployer import register
from fairbook.deploy.listings import Listing
from tests.support.venue import SYMBOL as M


async def test_a_queued_order_is_never_shown_as_executed(alice, bob, venue):
    await alice.sell(M, 1, 100)
    await venue.drain()
    order = await bob.buy(M, 1, 100)

    assert repr(order) == f"<queued request {order.id}>"
    assert (await bob.order(order.id)).status is Status.QUEUED
    assert [(o.id, o.status) for o in await bob.open_orders()] == [(order.id, Status.QUEUED)]
    with pytest.raises(StillWaiting, match="still queued: is a matcher running"):
        await order.report(timeout=0.2)

    await venue.drain()
    assert await order.result() is Result.FILLED


async def test_a_report_has_fills_average_price_and_fees(alice, bob, matcher):
    cheap, dear = await alice.submit([NewOrder(M, "sell", 1, 100), NewOrder(M, "sell", 5, "101.50")])
    taker = await (await bob.buy(M, 3, 102, client_id="first")).report()

    assert (taker.status, taker.result, taker.client_id) == (Status.FILLED, Result.FILLED, "first")
    assert (taker.filled, taker.average_price, taker.fee, taker.fee_token) == (3, 101, D("0.003"), "WETH")
    assert [(f.price, f.amount, f.is_maker) for f in taker.fills] == [(100, 1, False), (D("101.5"), 2, False)]

    maker = await dear.report()
    assert (maker.status, maker.result, maker.remaining) == (Status.PARTIALLY_FILLED, None, 3)
    assert (maker.fee, maker.fee_token) == (D("0.1015"), "USDC")
    assert await cheap.result() is Result.OK
    assert (await cheap.report(finished=True)).status is Status.FILLED
    assert await bob.order(client_id="first") == taker


async def test_reported_fees_follow_a_change_of_fees_and_match_the_balances(alice, bob, venue, matcher):
    before = await alice.balances()
    quote = await alice.sell(M, 2, 100)
    await (await bob.buy(M, 1, 100)).result()
    await venue.chain.owner.transact(venue.exchange.sequencer("setFees", venue.market.pair, -3, 20, 0))
    await bob.buy(M, 1, 100)

    report = await quote.report(finished=True)
    assert [(fill.fee, fill.rebate) for fill in report.fills] == [(D("0.05"), 0), (0, D("0.0003"))]
    assert await alice.order(quote.id) == report
    after = await alice.balances()
    assert after["USDC"].total - before["USDC"].total == 200 - report.fee
    assert after["WETH"].total - before["WETH"].total == report.rebate - 2


@pytest.mark.parametrize(
    ("amount", "price", "options", "result", "filled"),
    [
        (2, 100, {}, Result.OK, 1),
        (2, 100, {"type": "ioc"}, Result.NO_LIQUIDITY, 1),
        (2, 100, {"type": "fok"}, Result.KILLED, 0),
        (1, 100, {"type": "post_only"}, Result.WOULD_TAKE, 0),
        (7, None, {}, Result.FILLED, 7),
        (7, None, {"budget_price": 50}, Result.BUDGET_SPENT, D("3.4563")),
        (201, None, {"type": "market_budget"}, Result.FILLED, 2),
        (7, None, {"type": "top5"}, Result.NO_LIQUIDITY, 5),
        (12, None, {"type": "top10"}, Result.NO_LIQUIDITY, 10),
        (7, None, {"type": "top_n", "levels": 2}, Result.NO_LIQUIDITY, 2),
        (2, None, {"type": "opponent"}, Result.OK, 1),
        (1, None, {"stop_price": 105}, Result.OK, 0),
        (1, 106, {"stop_price": 105}, Result.OK, 0),
    ],
)
async def test_every_order_type(alice, bob, venue, amount, price, options, result, filled):
    await alice.submit(NewOrder(M, "sell", 1, 100 + n) for n in range(12))
    await venue.drain()
    order = await bob.buy(M, amount, price, **options)
    await venue.drain()

    assert await order.result() is result
    assert (await order.report()).filled == filled


async def test_amendments_by_id_and_by_client_id(alice, matcher):
    order = await alice.buy(M, 5, 90, client_id=7)
    assert await (await alice.reduce(order.id, by=2)).result() is Result.OK
    moved = await alice.move(client_id=7, price=91)
    assert (await moved.report()).remaining == 3
    assert (await alice.depth(M)).bids == (Level(91, 3, 1),)

    assert (await (await alice.cancel(client_id=7)).report()).status is Status.CANCELLED
    assert await (await alice.cancel(order.id)).result() is Result.NOT_OPEN


async def test_one_call_places_and_amends_in_order(alice, matcher):
    requests = [
        NewOrder(M, "buy", 5, 90, client_id="a"),
        Reduce(client_id="a", by=1),
        Move(client_id="a", price=95),
        NewOrder(M, "buy", 1, 80, client_id="b"),
        Cancel(client_id="b"),
    ]
    assert [await handle.result() for handle in await alice.submit(requests)] == [Result.OK] * 5
    assert (await alice.depth(M)).bids == (Level(95, 4, 1),)


async def test_a_filled_quote_does_not_fail_a_requote(alice, bob, matcher):
    first, second = await alice.submit([NewOrder(M, "sell", 1, 100), NewOrder(M, "sell", 1, 101)])
    await (await bob.buy(M, 1, 100)).result()

    moves = await alice.requote({first.id: 102, second.id: 103})
    assert [await move.result() for move in moves] == [Result.NOT_OPEN, Result.OK]
    assert (await alice.depth(M)).asks == (Level(103, 1, 1),)


async def test_cancel_all_takes_resting_waiting_and_queued_orders_and_nobody_elses(alice, bob, venue):
    await alice.submit([NewOrder(M, "buy", 1, 90), NewOrder(M, "sell", 1, stop_price=80)])
    await bob.buy(M, 1, 90)
    await venue.drain()
    await alice.sell(M, 1, 110)
    assert [o.status for o in await alice.open_orders(M)] == [Status.OPEN, Status.WAITING, Status.QUEUED]

    assert len(await alice.cancel_all()) == 3
    await venue.drain()
    assert await alice.open_orders() == []
    assert len(await bob.open_orders()) == 1


async def test_concurrent_calls_do_not_collide_on_nonces(alice, connect, matcher):
    twin = await connect(alice._session.key)
    orders = await asyncio.gather(*((alice, twin)[n % 4 == 0].buy(M, 1, 50 + n) for n in range(16)))

    assert sorted(order.id for order in orders) == list(range(1, 17))
    assert await asyncio.gather(*(order.result() for order in orders)) == [Result.OK] * 16


async def test_a_market_added_later_is_found(alice, venue, matcher):
    listing = Listing("USDC/WETH", venue.market.quote, venue.market.base, tick=100, min_notional=0)
    await register(venue.chain.owner, venue.exchange.account, venue.exchange.sequencer, listing)

    report = await (await alice.sell("usdc/weth", 10, "0.0005")).report()
    assert (report.market, report.status) == ("USDC/WETH", Status.OPEN)


async def test_an_id_that_a_reorg_gave_to_another_order_is_not_reported_as_ours(alice, bob, venue):
    ours = await alice.buy(M, 1, 90)
    await venue.chain.rpc.call("anvil_reorg", 1, [])
    assert (await bob.buy(M, 1, 91)).id == ours.id
    await venue.drain()

    with pytest.raises(Reorged):
        await ours.result()

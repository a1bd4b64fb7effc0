"""Nobody trades at a price that they did not accept. No matcher runs: each test processes the queue."""

import asyncio
import json
from decimal import Decimal

import pytest

from fairbook import Bundle, Client, InvalidOrder, NewOrder, Result, Status
from fairbook.deploy.deployer import create
from fairbook.engine.model import MAX_TICKS, ONE
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.calls import read
from tests.support.books import outcome, rest, trade_at
from tests.support.front_running import (
    DEFAULT_WORST_PRICE,
    OPPOSITE,
    ROBBERS_PRICE,
    VICTIMS_AMOUNT,
    set_ambush,
)
from tests.support.released import on_both_versions
from tests.support.venue import ALICE, BOB
from tests.support.venue import SYMBOL as M

both_sides = pytest.mark.parametrize("side", ["buy", "sell"])


async def signed_bounds(client, *orders):
    return [Decimal(item.worst_price) / ONE for item in (await client.sign(orders)).instructions]


@pytest.fixture(params=["wallet", "trading key", "signature"])
async def send(request, alice, connect):
    """Queues an order of Alice's."""
    if request.param == "trading key":
        await alice.add_delegate(dev_account(6).address, 2**31)
        alice = await connect(dev_account(6), trader=ALICE.address)

    async def send(order):
        if request.param == "signature":
            return (await (await connect(BOB)).relay([await alice.sign([order])]))[0][0]
        return (await alice.submit([order]))[0]

    return send


@on_both_versions
@both_sides
async def test_a_market_order_is_not_robbed(venue, send, side, monkeypatch):
    await set_ambush(monkeypatch, venue, side, venue.drain)
    report = await outcome(venue, await send(NewOrder(M, side, VICTIMS_AMOUNT[side])))

    assert report.filled == 0
    assert (report.type, report.result, report.worst_price) == (
        ("market", Result.PRICE_BAND, DEFAULT_WORST_PRICE[side])
        if venue.exchange.version.worst_prices
        else ("ioc", Result.NO_LIQUIDITY, None)
    )


@on_both_versions
@both_sides
async def test_any_price_means_any_price(venue, alice, side, monkeypatch):
    await set_ambush(monkeypatch, venue, side, venue.drain)
    (handle,) = await alice.submit([NewOrder(M, side, VICTIMS_AMOUNT[side], slippage=None)])
    report = await outcome(venue, handle)

    assert (report.type, report.average_price, report.worst_price) == ("market", ROBBERS_PRICE[side], None)


async def test_the_blocking_client_is_not_robbed(venue, alice, monkeypatch):
    def sell():
        with Client(venue.exchange.deployment, ALICE) as client:
            return client.sell(M, 120, slippage="0.05").id

    await set_ambush(monkeypatch, venue, "sell", venue.drain)
    order_id = await asyncio.to_thread(sell)
    await venue.drain()
    report = await alice.order(order_id)
    assert (report.filled, report.result, report.worst_price) == (0, Result.PRICE_BAND, 1900)


@pytest.mark.parametrize(
    ("side", "kind", "amount"),
    [
        ("buy", "market_budget", 100_000),
        ("buy", "top5", "0.01"),
        ("buy", "opponent", "0.01"),
        ("sell", "top5", 120),
        ("sell", "opponent", 120),
    ],
)
async def test_nor_is_any_other_order_without_a_limit(venue, send, side, kind, amount, monkeypatch):
    await set_ambush(monkeypatch, venue, side, venue.drain)
    report = await outcome(venue, await send(NewOrder(M, side, amount, type=kind)))

    assert (report.type, report.result) == (kind.replace("5", "_n"), Result.PRICE_BAND)
    assert (report.filled, report.worst_price) == (0, DEFAULT_WORST_PRICE[side])


@on_both_versions
async def test_a_sell_into_thin_bids_takes_its_worst_price_and_no_less(venue, alice):
    await rest(venue, "buy", (2000, 1), (1800, 2), ("1799.99", 1), (1, 200))
    report = await outcome(venue, await alice.sell(M, 120))

    assert [(fill.price, fill.amount) for fill in report.fills] == [(2000, 1), (1800, 2)]
    assert (await alice.balances())["WETH"].locked == 0


@on_both_versions
async def test_a_dust_ask_at_an_absurd_price_refuses_no_buy(venue, send):
    await rest(venue, "sell", (2000, "0.5"), (10**9, "0.0001"))
    report = await outcome(venue, await send(NewOrder(M, "buy", 5)))

    assert (report.filled, report.average_price) == (Decimal("0.5"), 2000)


async def test_an_opponent_within_its_worst_price_rests_at_that_level(venue, alice):
    await rest(venue, "sell", (100, 1))
    await outcome(venue, await alice.buy(M, 3, type="opponent"))

    (order,) = await alice.open_orders()
    assert (order.price, order.remaining, order.worst_price) == (100, 2, None)


@on_both_versions
async def test_a_stop_is_not_sold_into_a_bid_of_a_cent(venue, send):
    await venue.chain.owner.transact(venue.exchange.sequencer("setPriceBand", venue.market.pair, 500))
    await trade_at(venue, 2000)
    stop = await send(NewOrder(M, "sell", 100, stop_price=1900))
    await rest(venue, "buy", (1710, 1), ("0.01", 100), key=BOB)
    await trade_at(venue, 1750)
    report = await stop.report()

    assert [(fill.price, fill.amount) for fill in report.fills] == [(1710, 1)]
    assert report.type == ("stop_market" if venue.exchange.version.worst_prices else "stop_limit")


@both_sides
async def test_a_stop_at_any_price_names_the_last_tick(venue, alice, side):
    far = {"buy": 300, "sell": 10}[side]
    stop = await alice.submit([NewOrder(M, side, 1, stop_price=100, slippage=None)])
    (order,) = await alice.open_orders()
    assert order.worst_price == {"buy": MAX_TICKS, "sell": 1}[side] * Decimal("0.01")

    await rest(venue, OPPOSITE[side], (far, 1), key=BOB)
    await trade_at(venue, 100)
    assert (await stop[0].report()).average_price == far


async def test_open_orders_show_the_worst_price_while_queued_and_while_waiting(venue, alice):
    await alice.submit(
        [
            NewOrder(M, "buy", 1, stop_price=100),
            NewOrder(M, "sell", 1, stop_price=50, worst_price=49),
            NewOrder(M, "buy", 100, type="market_budget", worst_price=70),
            NewOrder(M, "sell", 1, type="top5", worst_price=60),
            NewOrder(M, "buy", 1, 10),
        ]
    )
    shown = [(order.price, order.stop_price, order.worst_price) for order in await alice.open_orders()]
    assert shown == [(None, 100, 110), (None, 50, 49), (None, None, 70), (None, None, 60), (10, None, None)]
    await venue.drain()
    assert [order.worst_price for order in await alice.open_orders()] == [110, 49, None]


async def test_a_buy_locks_no_more_than_its_worst_price(venue, alice):
    await rest(venue, "sell", (100, 1), (500, 10))
    await alice.buy(M, 3, slippage="0.02")
    assert (await alice.balances())["USDC"].locked == 3 * 102


async def test_the_bound_is_rounded_in_the_traders_favour(venue, alice):
    await rest(venue, "sell", ("100.07", 1))
    await rest(venue, "buy", ("99.99", 1))
    orders = [
        NewOrder(M, side, 1, slippage=s) for s in ("0.1", Decimal("0.005"), 0) for side in ("buy", "sell")
    ]

    expected = "110.07", "90", "100.57", "99.5", "100.07", "99.99"
    assert await signed_bounds(alice, *orders) == [Decimal(price) for price in expected]


async def test_with_that_side_empty_the_mark_price_stands_in_and_with_neither_nothing_does(venue, alice):
    orders = NewOrder(M, "buy", 1), NewOrder(M, "sell", 1)
    assert await signed_bounds(alice, *orders) == [0, 0]

    await trade_at(venue, 100)
    await rest(venue, "buy", (50, 1))
    assert await signed_bounds(alice, *orders) == [110, 45]

    feed = await create(venue.chain.owner, "MockFeed", 8, 200 * ONE + 999_999)
    await venue.chain.owner.transact(
        venue.exchange.sequencer("setOracle", venue.market.pair, feed.address, 3600)
    )
    await venue.drain()
    assert await signed_bounds(alice, *orders) == [Decimal("220.01"), 45]


async def test_an_expired_quote_is_no_price(venue, alice):
    expiry = await alice._session.queue_time() + 1000
    await rest(venue, "sell", *[(50 + n // 2, 1) for n in range(12)], expiry=expiry)
    await rest(venue, "sell", (100, 1))
    assert await signed_bounds(alice, NewOrder(M, "buy", 1)) == [55]

    await venue.chain.rpc.call("evm_mine", expiry)
    report = await outcome(venue, await alice.buy(M, 1))
    assert (report.average_price, report.worst_price) == (100, 110)


async def test_all_orders_of_a_call_are_measured_from_the_book_before_it(venue, alice):
    await rest(venue, "sell", (100, 1), (108, 1), (115, 1))
    handles = await alice.submit([NewOrder(M, "buy", 1)] * 3)

    assert [(await outcome(venue, handle)).average_price for handle in handles] == [100, 108, None]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slippage": "-0.1"}, "slippage must be a finite number that is not negative"),
        ({"slippage": "NaN"}, "slippage must be a finite number"),
        ({"slippage": 0.1}, "not float 0.1"),
        ({"slippage": False}, "not bool"),
        ({"slippage": "1%"}, 'a fraction below 1, such as "0.01" for 1%'),
        ({"slippage": 1}, "a fraction below 1"),
        ({"slippage": ""}, "is not a number"),
        ({"slippage": "0.1", "worst_price": 100}, "either a slippage or a worst price"),
        ({"slippage": "0.1", "price": 100}, "an order with a limit takes no slippage"),
        ({"worst_price": 100, "price": 100, "stop_price": 90}, "an order with a limit takes no"),
        ({"worst_price": "100.001"}, "worst_price 100.001 is not a multiple of the tick"),
        ({"worst_price": 0}, "worst_price must be above zero"),
        ({"worst_price": 10**12}, "worst_price 1000000000000 is above the largest"),
    ],
)
async def test_a_bad_bound_is_refused_even_with_no_price_to_measure_from(alice, options, message):
    with pytest.raises(InvalidOrder, match=message):
        await alice.buy(M, 1, **options)


async def test_the_signature_binds_the_worst_price(venue, alice, bob):
    bundle = await alice.sign([NewOrder(M, "buy", 1, 90), NewOrder(M, "sell", 1, worst_price="99.5")])
    bid, sell = bundle.instructions
    assert [item["worstPrice"] for item in alice._signer.domain.message(bundle)["requests"]] == ["", "99.5"]

    forged = [bundle._replace(instructions=(bid, sell._replace(worst_price=price))) for price in (0, ONE)]
    handles = await bob.relay([*forged, bundle, await alice.sign([NewOrder(M, "buy", 1, 80)])])
    codes = [found[0].refusal and found[0].refusal.code for found in handles]
    assert codes == ["InvalidSignature", "InvalidSignature", None, None]


@on_both_versions
async def test_a_bundle_without_a_worst_price_is_still_the_abis_tuple(venue, alice, bob):
    bundle = await alice.sign([NewOrder(M, "buy", 1, 90)])
    (item,) = bundle.instructions
    assert (len(item), item.price, item.worst_price) == (11, 90 * ONE, 0)

    stored = [[item.action, item.pair, *json.loads(json.dumps(item[2:]))]]
    ((handle,),) = await bob.relay([Bundle(*bundle[:2], stored, *bundle[3:])])
    assert (await outcome(venue, handle)).status is Status.OPEN


async def test_revoking_validates_no_bundle_signed_for_the_next_epoch(venue, alice, bob):
    bundle = await alice.sign([NewOrder(M, "buy", 1, 90)])
    early = alice._signer.domain.sign(bundle._replace(epoch=bundle.epoch + 1), ALICE)
    await alice.revoke_signatures()
    fresh = await alice.sign([NewOrder(M, "buy", 1, worst_price=90)])

    (refused,), (queued,) = await bob.relay([early, fresh])
    assert (refused.refusal.code, queued.refusal) == ("SignatureRevoked", None)
    assert fresh.epoch == await read(venue.chain.rpc, venue.exchange.gateway("getEpoch", *fresh[:2]))


@pytest.mark.parametrize("processed", range(4))
@pytest.mark.parametrize("kind", ["limit", "opponent"])
async def test_a_funded_bid_ends_at_its_last_move_however_far_the_matcher_had_got(
    venue, alice, kind, processed
):
    await rest(venue, "sell", (100, 1))
    bid = await alice.buy(M, 2, 100 if kind == "limit" else None, type=kind)
    moves = [await alice.move(bid.id, price=price) for price in (110, 105)]
    if processed:
        await venue.chain.owner.transact(venue.exchange.process(bid.id, [0] * processed))
    moves.append(await alice.move(bid.id, price=112))
    await venue.drain()

    assert [await move.result() for move in moves] == [Result.OK] * 3
    assert [(order.price, order.remaining) for order in await alice.open_orders()] == [(112, 1)]
    assert (await alice.balances())["USDC"].locked == 112


async def test_a_large_sell_at_a_mistyped_price_is_refused(venue, alice):
    await rest(venue, "buy", (2000, 100))
    limits = venue.exchange.sequencer("setNotionalLimits", venue.market.pair, ONE, 10_000 * ONE)
    await venue.chain.owner.transact(limits)
    with pytest.raises(InvalidOrder, match="worth 200000, above the market's maximum of 10000"):
        await alice.sell(M, 100, 2)

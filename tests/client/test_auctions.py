"""The client on markets that trade in auctions."""

import asyncio
import random
from decimal import Decimal

import pytest

from fairbook import (
    InsufficientFunds,
    InvalidOrder,
    MarketUnavailable,
    NewOrder,
    OrderNotFound,
    Refused,
    Result,
    Round,
    Status,
    StillWaiting,
)
from fairbook.client.tracking import handles
from fairbook.engine.events import RoundCleared
from fairbook.engine.model import ONE, Action, Rules
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.hints.keyed import new_request_hint
from fairbook.protocol.instant import InstantCall
from fairbook.units import to_decimal
from tests.support.auctions import (
    ROUND,
    auction_venue,
    clear,
    end_round,
    now,
    process,
    request_clear,
    set_time,
)
from tests.support.books import place, set_oracle
from tests.support.venue import ALICE, BOB, CAROL, SYMBOL
from tests.support.waiting import until

pytestmark = pytest.mark.usefixtures("short_retries")

M = "WETH/USDC-A"


@pytest.fixture
async def opening(venue):
    return await auction_venue(venue, 0, ROUND, rules=Rules(maker_fee_bps=-2))


async def book(venue, *orders):
    return await place(venue, CAROL, *orders)


async def sent(client, side, amount=1, **options):
    """The type and the bound that an order with no price gets."""
    (item,) = (await client.sign([NewOrder(M, side, amount, **options)])).instructions
    return item.action, to_decimal(item.worst_price or item.price)


async def pass_unseen(venue):
    """The round ends, and no block says so."""
    await set_time(venue, venue.market.round_end(await now(venue)) + 5, mine=False)


async def test_a_round_shows_its_end_and_how_it_would_clear(rounds, alice):
    end = rounds.market.round_end(await now(rounds))
    info = await alice.market(M)
    assert (info.auction_seconds, info.opens_at, info.maker_fee_bps) == (ROUND, None, info.taker_fee_bps)
    assert await alice.auction(SYMBOL) is None

    async def shown():
        found = await alice.auction(M)
        assert isinstance(found, Round)
        return found.end_time, found.price, found.amount, found.has_ended

    assert await shown() == (end, None, 0, False)
    await book(rounds, ("buy", 52, 3), ("buy", 51, 2), ("sell", 49, 4), ("sell", 53, 1))
    assert await shown() == (end, 51, 4, False)
    await pass_unseen(rounds)
    assert await shown() == (end, 51, 4, True)

    request = await alice.request_clear(M)
    await rounds.drain()
    assert await request.result() is Result.OK
    assert await shown() == (end + ROUND, None, 0, False)
    with pytest.raises(OrderNotFound, match="is no order"):
        await request.report()
    with pytest.raises(Refused, match="has no auctions"):
        await alice.request_clear(SYMBOL)


@pytest.mark.parametrize("oracle_age", [None, ROUND // 2, 10**6])
async def test_the_price_shown_is_the_one_that_clears(rounds, alice, oracle_age):
    chance, end = random.Random(oracle_age or 0), rounds.market.round_end(await now(rounds))
    if oracle_age:
        await set_oracle(rounds, 104 * ONE, oracle_age)
        await rounds.chain.owner.transact(rounds.exchange.sequencer("requestPriceUpdate", rounds.market.pair))
    orders = [
        rounds.order(side, chance.randint(*span), 1, expiry=expiry)
        for side, span in (("buy", (110, 130)), ("sell", (80, 90)))
        for expiry in [0, end, end + 1] * 6
    ]
    await rounds.enqueue(CAROL, *orders)
    await rounds.drain()

    shown = await alice.auction(M)
    (cleared,) = (event for event in await clear(rounds) if isinstance(event, RoundCleared))
    assert (shown.price, shown.amount) == (to_decimal(cleared.price), 12)
    assert (shown.price == 104) == (oracle_age == 10**6)


async def test_showing_a_round_reads_only_the_top_of_a_deep_book(rounds, alice, monkeypatch):
    await book(rounds, *(("buy", 50, 1),) * 30, ("buy", 60, 1), ("sell", 40, 1))
    lens, pages = alice._session.exchange.contracts.lens, []

    def counting(name, *args):
        pages.extend(args[1:] if name == "getOrdersFrom" else ())
        return lens(name, *args)

    monkeypatch.setattr(alice._session.exchange.contracts, "lens", counting)
    assert (await alice.auction(M)).amount == 1
    assert 0 < sum(pages) < 30


async def test_a_market_order_is_measured_from_the_clearing_then_the_book_then_the_mark(rounds, alice):
    with pytest.raises(InvalidOrder, match="no price yet to measure from: give a price"):
        await alice.buy(M, 1)
    assert await sent(alice, "buy", worst_price=70) == (Action.IOC, 70)

    # This ask expires within the round, so it takes no part.
    await rounds.enqueue(CAROL, rounds.order("sell", 10, 1, expiry=await now(rounds) + ROUND // 2))
    await book(rounds, ("sell", 100, 1))
    assert await sent(alice, "buy") == (Action.IOC, 110)
    await book(rounds, ("buy", 140, 1))
    assert await sent(alice, "buy") == (Action.IOC, 132)
    assert await sent(alice, "sell", slippage="0.05") == (Action.IOC, 114)
    with pytest.raises(InvalidOrder, match="takes no order at any price: give a price"):
        await alice.sell(M, 1, slippage=None)
    await clear(rounds)
    assert await sent(alice, "sell") == (Action.IOC, 108)


async def test_a_market_buy_is_lowered_to_the_balance_but_not_below_the_clearing(rounds, alice):
    await book(rounds, ("sell", 100, 1), ("buy", 140, 1))
    assert await sent(alice, "buy", 160_000) == (Action.IOC, 125)
    with pytest.raises(InsufficientFunds):
        await alice.buy(M, 180_000)


async def test_around_an_opening_no_order_is_measured_from_the_crossed_book(opening, alice):
    asks = ("sell", 50, 1), ("sell", 150, 1, Action.IOC), ("sell", 200, 1)
    await book(opening, *asks, ("buy", 130, 1))
    assert await sent(alice, "buy") == (Action.IOC, 99)
    assert (await alice.market(M)).maker_fee_bps == 10

    await pass_unseen(opening)
    assert await sent(alice, "buy") == (Action.IOC, 220)
    assert await sent(alice, "buy", slippage=None) == (Action.MARKET, 0)
    await opening.chain.rpc.call("evm_mine")
    assert await sent(alice, "buy") == (Action.MARKET, 220)
    # No bid will be left, so the price of the clearing is the mark.
    assert await sent(alice, "sell") == (Action.MARKET, 81)
    assert (await alice.market(M)).maker_fee_bps == -2

    order = await alice.buy(M, 1)
    await opening.drain()
    assert (await order.report()).average_price == 200
    assert await alice.auction(M) is None


@pytest.mark.parametrize(
    ("terms", "cause"),
    [((ROUND, 0), "trades in auctions of 1000 seconds"), ((0, ROUND), "is in its opening auction until 20")],
)
async def test_what_an_auction_does_not_take_is_refused_with_the_cause(venue, connect, terms, cause):
    await auction_venue(venue, *terms)
    others = [
        *({"price": 100, "type": name} for name in ("fok", "post_only")),
        *({"type": name} for name in ("market_budget", "opponent")),
        {"type": "top_n", "levels": 2},
        {"stop_price": 100},
        {"stop_price": 100, "price": 100},
    ]
    for client in (await connect(ALICE), await connect(ALICE, instant=True)):
        for options in others:
            with pytest.raises(
                MarketUnavailable, match=f"{M} {cause}.*only limit, ioc and market"
            ) as refusal:
                await client.buy(M, 2, **options)
            assert refusal.value.code == "MarketInAuction"


async def test_an_ioc_has_no_result_until_its_round_is_cleared(rounds, alice, bob, monkeypatch):
    trades, results, changes = await alice.trades(M), await alice.results(), await alice.book_changes(M)
    early, unfilled = await alice.submit([NewOrder(M, "buy", 1, p, type="ioc") for p in (110, 50)])
    limit = await bob.sell(M, 3, 100)
    late = await alice.buy(M, 3, worst_price=100)
    await rounds.drain()

    assert await limit.result() is Result.OK
    assert [(o.type, o.status) for o in await alice.open_orders()] == [("ioc", Status.OPEN)] * 3

    async def names_the_round():
        """On a slow machine, a look may end before it has found the order."""
        with pytest.raises(StillWaiting) as waiting:
            await early.report(0)
        return f"order {early.id} awaits the clearing of the round that ends at" in str(waiting.value)

    await until(names_the_round)
    # The default timeout is over long before the round.
    waiting = asyncio.create_task(early.result(handles._Default(0.1)))
    await asyncio.sleep(0.3)
    await clear(rounds)

    assert await waiting is Result.FILLED
    assert await unfilled.result() is Result.NO_LIQUIDITY
    reports = [await handle.report() for handle in (early, limit, late)]
    assert [(r.result, r.filled, r.average_price, r.fee) for r in reports] == [
        (Result.FILLED, 1, 100, Decimal("0.001")),
        (Result.FILLED, 3, 100, Decimal("0.3")),
        (Result.NO_LIQUIDITY, 2, 100, Decimal("0.002")),
    ]
    assert [fill.is_maker for report in reports for fill in report.fills] == [False] * 4
    assert await alice.open_orders() == []

    seen = [await anext(trades) for _ in range(2)]
    assert [(t.side, t.taker_id, t.amount) for t in seen] == [("sell", limit.id, 1), ("buy", late.id, 2)]
    updates = [await anext(results) for _ in range(10)][6:]
    assert [(u.order_id, u.result, u.fill) for u in updates] == [
        (early.id, Result.FILLED, reports[0].fills[0]),
        (late.id, None, reports[2].fills[0]),
        (unfilled.id, Result.NO_LIQUIDITY, None),
        (late.id, Result.NO_LIQUIDITY, None),
    ]
    assert (await anext(changes)).depth.bids == ()
    for stream in (trades, results, changes):
        await stream.aclose()


async def test_an_order_from_the_opening_is_a_maker_only_after_it(opening, alice, bob):
    ask = await alice.sell(M, 7, 100)
    fees = opening.exchange.sequencer("setFees", opening.market.pair, -5, 20, 0)
    streams = [await alice.results()]
    await opening.chain.owner.transact(fees)
    await book(opening, *(("buy", 100, 1),) * 5)
    await end_round(opening)
    await request_clear(opening)
    while not (await alice.order(ask.id)).fills:
        await process(opening, 1)
    streams.append(await alice.results())
    filled_before = len((await alice.order(ask.id)).fills)
    assert filled_before < 5
    await opening.drain()
    await bob.buy(M, 2)
    await opening.drain()

    fills = (await ask.report(finished=True)).fills
    expected = [(False, Decimal("0.2"), 0)] * 5 + [(True, 0, Decimal("0.001"))]
    assert [(fill.is_maker, fill.fee, fill.rebate) for fill in fills] == expected
    for stream, missed in zip(streams, (0, filled_before), strict=True):
        streamed = []
        async for update in stream:
            streamed += [update.fill] if update.fill else []
            if update.result:
                break
        await stream.aclose()
        assert tuple(streamed) == fills[missed:]


async def test_a_trading_keys_market_order_is_cleared_by_the_matcher(rounds, matcher, alice, connect):
    key = dev_account(8)
    await alice.add_delegate(key.address, await now(rounds) + 10 * ROUND)
    ask = await (await connect(BOB)).sell(M, 1, 100)
    await ask.result()
    order = await (await connect(key, trader=ALICE.address)).buy(M, 1)
    await end_round(rounds)
    report = await order.report()
    assert (report.type, report.status, report.average_price) == ("ioc", Status.FILLED, 105)


async def test_an_instant_client_clears_the_round_itself_and_only_once(rounds, connect):
    alice, bob = await connect(ALICE, instant=True), await connect(BOB, instant=True)
    await bob.sell(M, 2, 100)
    orders = [await alice.buy(M, 1) for _ in range(2)]
    next_id = (await rounds.exchange.queue_bounds()).stop
    with pytest.raises(StillWaiting):
        await orders[0].result(0.3)
    assert await rounds.exchange.queue_bounds() == range(0)

    await pass_unseen(rounds)
    assert await asyncio.gather(*(order.result() for order in orders)) == [Result.FILLED] * 2
    assert (await rounds.exchange.queue_bounds()).start == next_id + 1

    await bob.sell(M, 1, 100)
    limit = await alice.buy(M, 1, 100)
    await pass_unseen(rounds)
    assert (await limit.report(finished=True)).status is Status.FILLED


async def test_an_instant_order_has_the_steps_for_a_clearing_that_comes_first(opening, connect):
    await book(opening, *(("buy", 100, 1), ("sell", 100, 1)) * 10, ("sell", 120, 1))
    alice = await connect(ALICE, instant=True)
    await pass_unseen(opening)
    order = await alice.buy(M, 1, 120, type="fok")
    assert not await opening.exchange.queue_bounds()
    assert await order.result() is Result.FILLED


async def test_instant_hints_count_an_ioc_only_while_its_round_is_open(rounds):
    async def hints(*order):
        call = await InstantCall.plan(rounds.exchange, ALICE.address, ALICE.address, [rounds.order(*order)])
        return list(call.hints)

    await book(rounds, ("sell", 101, 1), ("sell", 102, 1), ("sell", 103, 1, Action.IOC), ("buy", 200, "0.5"))
    await rounds.enqueue(BOB, rounds.order("sell", 104, 1, Action.IOC))
    assert new_request_hint(0, 104 * ONE) in await hints("sell", 105, 1, Action.IOC)
    await pass_unseen(rounds)
    assert new_request_hint(0, 102 * ONE) in await hints("sell", 105, 1, Action.IOC)

"""Faults that other auctions have had. `test_prices` and `test_properties` have the rest."""

from random import Random

import pytest

from fairbook.engine.auctions import needs_clearing
from fairbook.engine.events import OrderClosed, Trade
from fairbook.engine.model import MAX_LOTS, MAX_TICKS, ONE, Action, Result, Rules
from fairbook.protocol.abi import erc20
from fairbook.protocol.calls import read
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import NO_ADDRESS
from fairbook.protocol.instructions import Instruction, pack_instructions
from tests.support.auctions import (
    WHOLE,
    assert_solvent,
    auction_venue,
    clear,
    clearings,
    end_round,
    fills,
    now,
    process,
    random_orders,
    request_clear,
    set_last_trade,
    set_time,
    totals,
    undone_afterwards,
)
from tests.support.matching import Meter, matching, mine_calls, settled, signed
from tests.support.venue import ALICE, BOB, CAROL, DAVE, OPERATOR, TRADERS

REVERTS = "0x60006000fd"


async def test_finding_the_price_resumes_through_expired_orders(rounds):
    end = rounds.market.round_end(await now(rounds))
    await rounds.enqueue(ALICE, *[rounds.order("buy", 60, 1, expiry=end)] * 6, rounds.order("buy", 50, 1))
    await rounds.enqueue(BOB, rounds.order("sell", 50, 1))
    await rounds.drain()
    await end_round(rounds)
    await request_clear(rounds)

    for _ in range(6):
        closed, _ = await process(rounds, 1)
        assert closed.result is Result.EXPIRED
    assert clearings(await rounds.drain()) == [(50, 1)]


async def test_tokens_that_refuse_every_call_block_no_clearing(rounds):
    await rounds.enqueue(ALICE, rounds.order("buy", 55, 2, Action.IOC))
    await rounds.enqueue(BOB, rounds.order("sell", 55, 1))
    for token in (rounds.market.base, rounds.market.quote):
        await rounds.chain.rpc.call("anvil_setCode", token, REVERTS)

    assert clearings(await clear(rounds)) == [(55, 1)]


async def test_the_largest_orders_overflow_no_total(rounds):
    market, top, most = rounds.market, MAX_TICKS, MAX_LOTS
    await rounds.chain.fund(rounds.exchange, [ALICE], {market.base: 2**120, market.quote: 2**120})
    with pytest.raises(Refused) as refusal:
        await rounds.enqueue(ALICE, rounds.order("sell", 1, most + 1))
    assert refusal.value.code == "AmountTooLarge"

    await rounds.enqueue(ALICE, *[rounds.order(side, top, most) for side in ("buy", "sell")] * 20)
    assert clearings(await clear(rounds)) == [(top, 20 * most)]
    await assert_solvent(rounds)


async def test_debits_equal_credits_plus_fees_in_every_round(venue):
    # A lot at a tick is one unit of the quote, so fees are rounded.
    sizes = {"tick": ONE, "lot": ONE // 10**6, "min_notional": 0}
    random, rounds = Random(1), await auction_venue(venue, rules=Rules(-7, 33, 0, 3333), **sizes)
    for _ in range(4):
        for key in TRADERS:
            orders = random_orders(rounds, random, 6)
            await rounds.enqueue(key, *(o._replace(amount=random.randint(1, 30) * 100) for o in orders))
        assert any(isinstance(event, Trade) for event in await clear(rounds))
        await assert_solvent(rounds)


@pytest.mark.parametrize("path", ["wallet", "instant", "signed"])
@pytest.mark.parametrize("terms", [{}, {"opens_in": 777}], ids=["a round", "an opening"])
async def test_a_rounds_last_second_is_in_it_and_the_next_is_not(venue, path, terms):
    rounds = await auction_venue(venue, symbol="WETH2/USDC", **terms, **WHOLE)
    exchange, order = rounds.exchange, rounds.order("buy", 50, 1, Action.IOC)
    calls = {
        "wallet": exchange.enqueue(order),
        "instant": exchange.sequencer("submitAndProcess", pack_instructions([order]), 999, 0, [], NO_ADDRESS),
        "signed": exchange.gateway("relay", [signed(exchange, ALICE, order)]),
    }
    end = rounds.market.round_end(await now(rounds))
    await rounds.enqueue(BOB, rounds.order("sell", 50, 1))
    for time, expected in ((end - 1, [(50, 1)]), (end, [(0, 0), (50, 1)])):
        async with undone_afterwards(rounds):
            await set_time(rounds, time, mine=False)
            (receipt,) = await rounds.chain.mine([(ALICE, calls[path])])
            events = (await exchange.decoder()).decode(receipt["logs"])
            await set_time(rounds, end + rounds.market.auction_seconds, mine=False)
            await request_clear(rounds)
            assert clearings(events + await rounds.drain()) == expected


@pytest.mark.parametrize(("dust", "price"), [("109.99", "109.99"), ("5000", "110"), ("0.01", "100")])
async def test_a_dust_order_moves_the_price_only_within_the_limits_of_those_that_fill(venue, dust, price):
    rounds = await auction_venue(venue, min_notional=0)
    await set_last_trade(rounds, 100)
    await rounds.enqueue(ALICE, rounds.order("sell", 100, 10))
    await rounds.enqueue(BOB, rounds.order("buy", 110, 10))
    await rounds.enqueue(CAROL, rounds.order("buy", dust, "0.0001"))

    prices = {event.price for event in await clear(rounds) if isinstance(event, Trade)}
    assert prices == {rounds.order("buy", price, 1).price}


@pytest.mark.parametrize("seed", range(3))
async def test_continuous_trading_never_starts_on_a_crossed_book(venue, seed):
    random, opening = Random(seed), await auction_venue(venue, 0, opens_in=500, rules=Rules(2, 9), **WHOLE)
    exchange, end = opening.exchange, opening.market.opens_at
    orders = random_orders(opening, random, 30)
    await opening.enqueue(ALICE, *(o._replace(expiry=random.choice((0, 0, end))) for o in orders))
    await opening.enqueue(CAROL, opening.order("buy", 1, 1), opening.order("sell", 99, 1))
    await set_time(opening, end, mine=False)
    (first,) = await opening.enqueue(BOB, opening.order("buy", 1, 1, Action.FOK))
    events = await opening.drain()

    (bid,), (ask,) = [await exchange.depth(opening.market.pair, is_ask, 1) for is_ask in (False, True)]
    assert bid.price < ask.price
    assert fills(events)
    assert events[-2] == OrderClosed(first, Result.KILLED)
    assert (await exchange.markets())[1].rules == Rules(2, 9)


async def test_cancel_only_stops_neither_a_clearing_nor_a_wallet_that_leaves(rounds, connect):
    await rounds.enqueue(ALICE, rounds.order("buy", 50, 3, Action.IOC), rounds.order("buy", 40, 1))
    await rounds.enqueue(BOB, rounds.order("sell", 50, 1))
    await rounds.enqueue(CAROL, rounds.order("sell", 45, 1))
    await rounds.chain.owner.transact(rounds.exchange.sequencer("setCancelOnly", rounds.market.pair, True))

    await (await connect(CAROL)).exit()
    await end_round(rounds)
    await request_clear(rounds)
    await (await connect(ALICE)).exit()

    assert await totals(rounds, ALICE) == await totals(rounds, CAROL) == [0, 0]
    held = [
        await read(rounds.chain.rpc, erc20(rounds.market.base)("balanceOf", k.address))
        for k in (ALICE, CAROL)
    ]
    assert held[0] - held[1] == 10**18 - 10**15


@pytest.mark.parametrize("play", ["a lone ioc", "cancelled iocs", "expired", "one against many", "moves"])
async def test_rounds_cost_a_matcher_under_twenty_times_what_their_senders_paid(venue, play):
    rounds = await auction_venue(venue, **WHOLE)
    exchange, order = rounds.exchange, rounds.order
    await rounds.enqueue(DAVE, *(order("buy", 400 - 2 * n, 1) for n in range(100)))
    async with matching(exchange) as matcher:
        end, first = rounds.market.round_end(await now(rounds)), (await exchange.queue_bounds()).stop
        iocs = [order("buy", 399 - 2 * n, 1, Action.IOC) for n in range(60)]
        plays = {
            "a lone ioc": iocs[-1:],
            "cancelled iocs": iocs + [Instruction(Action.CANCEL, order_id=first + n) for n in range(60)],
            "expired": [order("buy", 500 + n, 1, expiry=end) for n in range(60)] + [order("sell", 450, 1)],
            "one against many": [order("buy", 500 + n, 1) for n in range(60)] + [order("sell", 450, 60)],
            "moves": iocs[:1]
            + [Instruction(Action.MOVE, price=n * ONE, order_id=first) for n in (3, 999) * 30],
        }
        meter = await Meter.start(rounds.chain.rpc)
        paid = await mine_calls(rounds.chain, ALICE, exchange.enqueue(*plays[play]))
        await end_round(rounds)
        book = matcher.mirror.planner.engine.books[2]
        await matcher.until(lambda: matcher.mirror.tip.timestamp >= end)
        await matcher.until(lambda: not needs_clearing(book, matcher.mirror.planner.engine.orders))
        await settled(matcher)

    assert paid < await meter.gas(OPERATOR) < 20 * paid

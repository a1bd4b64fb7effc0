"""What holds of every round."""

from random import Random

import pytest

from fairbook.engine.events import RoundCleared, Trade
from fairbook.engine.model import ONE, Action, Rules
from fairbook.protocol import steps
from fairbook.protocol.events import BatchProcessed
from tests.support.auctions import (
    ROUND,
    WHOLE,
    assert_solvent,
    auction_venue,
    clear,
    clearings,
    end_round,
    fills,
    now,
    outcomes,
    process,
    random_orders,
    request_clear,
    set_last_trade,
    set_time,
    totals,
    undone_afterwards,
)
from tests.support.matching import mine_calls
from tests.support.venue import ALICE, BOB, CAROL, DAVE, TRADERS

pytestmark = pytest.mark.long

SEEDS = range(3)


@pytest.mark.parametrize("seed", SEEDS)
async def test_reordering_a_rounds_orders_changes_neither_price_nor_volume(rounds, seed):
    random, results = Random(seed), []
    if seed:
        await rounds.enqueue(BOB, *random_orders(rounds, random, 10))
        await clear(rounds)
    orders = random_orders(rounds, random, 20)
    for _ in range(4):
        async with undone_afterwards(rounds):
            await rounds.enqueue(ALICE, *random.sample(orders, len(orders)))
            results += clearings(await clear(rounds))

    assert results == results[:1] * 4
    assert results[0] != (0, 0)


@pytest.mark.parametrize("seed", SEEDS)
async def test_whoever_clears_whenever_and_in_whatever_steps_the_outcome_is_the_same(rounds, seed):
    random, results = Random(seed), []
    end = rounds.market.round_end(await now(rounds))
    for key in (ALICE, BOB):
        orders = random_orders(rounds, random, 6)
        await rounds.enqueue(key, *(o._replace(expiry=end + random.choice((0, 1, 1, 5))) for o in orders))
    await rounds.drain()
    sequencer, pair = rounds.exchange.sequencer, rounds.market.pair
    ways = [
        (CAROL, sequencer("requestClear", pair), 0, steps.PER_CALL),
        (DAVE, sequencer("requestClear", pair), 30 * ROUND, 1),
        (ALICE, rounds.exchange.enqueue(rounds.order("buy", 1, 1)), 7, 70),
        (rounds.chain.owner.key, sequencer("setFees", pair, 100, 100, 5000), 3 * ROUND, 150),
    ]
    for key, call, delay, max_steps in ways:
        async with undone_afterwards(rounds):
            await set_time(rounds, end + delay, mine=False)
            await mine_calls(rounds.chain, key, call)
            request_id, events = (await rounds.exchange.queue_bounds()).start, []
            while await rounds.exchange.queue_bounds():
                events += await process(rounds, max_steps, random.choice(TRADERS))
            logged = outcomes(events)
            own = next(n for n, e in enumerate(logged) if request_id in (_id(e, "order"), _id(e, "request")))
            results.append((logged[:own], await totals(rounds, ALICE), await totals(rounds, BOB)))

    assert results == results[:1] * len(ways)
    assert fills(results[0][0])


def _id(outcome, kind):
    return getattr(outcome, f"{kind}_id", None)


@pytest.mark.parametrize("fee_bps", [0, 10])
async def test_whoever_buys_as_much_as_they_sell_in_a_round_gains_no_quote(venue, fee_bps):
    random, flat = Random(fee_bps), 0
    rounds = await auction_venue(venue, rules=Rules(-fee_bps, fee_bps), **WHOLE)
    for _ in range(8):
        before, lots = await totals(rounds, ALICE), random.randint(1, 8)
        (buy,) = await rounds.enqueue(ALICE, rounds.order("buy", random.randint(50, 70), lots, Action.IOC))
        await rounds.enqueue(BOB, *random_orders(rounds, random, 8))
        (sell,) = await rounds.enqueue(ALICE, rounds.order("sell", random.randint(30, 50), lots, Action.IOC))
        events = await clear(rounds)

        filled, ((price, _),) = fills(events), clearings(events)
        if filled[buy] == filled[sell] > 0:
            flat += 1
            fee = price * filled[sell] * 10**6 * fee_bps // 10_000
            assert (await totals(rounds, ALICE))[1] == before[1] - fee
    assert flat >= 4


async def test_a_round_of_5000_orders_stays_solvent_at_each_pause_and_a_wallet_alone_leaves(rounds, connect):
    random, exchange = Random(5), rounds.exchange
    await set_last_trade(rounds, 50)
    for turn in range(50):
        side, prices = ("buy", range(51, 56)) if turn % 2 else ("sell", range(45, 50))
        orders = [rounds.order(side, random.choice(prices), 1 + n % 3, Action(n % 2)) for n in range(100)]
        await mine_calls(rounds.chain, TRADERS[turn // 2 % 4], exchange.enqueue(*orders))
        await process(rounds, steps.PER_CALL)
    (stays,) = await rounds.enqueue(ALICE, rounds.order("buy", 10, 1))
    await rounds.drain()
    await end_round(rounds)
    await request_clear(rounds)

    events, pauses_before_the_price = [], 0
    while len(fills(events)) < 4_700:
        events += await process(rounds, steps.PER_CALL)
        assert [e.paused for e in events if isinstance(e, BatchProcessed)][-1]
        pauses_before_the_price += not clearings(events)
        await assert_solvent(rounds)
    assert pauses_before_the_price >= 2
    assert [e.amount for e in events if isinstance(e, RoundCleared)] == [25 * 199 * ONE]
    assert {e.price for e in events if isinstance(e, Trade)} == {50 * ONE}
    assert await exchange.is_paused(rounds.market.pair, await exchange.rpc.block_number())

    left = await (await connect(ALICE)).exit()
    assert stays in left.cancelled
    assert await totals(rounds, ALICE) == [0, 0]
    assert [await exchange.depth(rounds.market.pair, is_ask) for is_ask in (False, True)] == [[], []]
    await assert_solvent(rounds)

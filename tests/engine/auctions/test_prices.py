"""A round's price and volume, from the contracts, the engine and a brute-force clearing."""

from fractions import Fraction
from random import Random

import pytest

from fairbook.engine.auctions import clearing_of, indicative_clearing
from fairbook.engine.model import ONE
from fairbook.protocol.stored_state import read_engine
from tests.support.auctions import clear, clearings, fills, now, set_last_trade, undone_afterwards
from tests.support.books import set_oracle
from tests.support.brute_force_clearing import Entry, clear_by_force
from tests.support.venue import ALICE, BOB


@pytest.mark.parametrize(
    ("last_trade", "bids", "asks", "price", "amount"),
    [
        (50, [(52, 3), (51, 2)], [(49, 4), (53, 1)], 51, 4),
        (50, [(55, 2)], [(45, 2)], 50, 2),
        (60, [(55, 2)], [(45, 2)], 55, 2),
        (None, [(55, 2)], [(45, 2)], 50, 2),
        (None, [(55, 2)], [(46, 2)], 50, 2),
    ],
)
async def test_the_documented_rounds(rounds, last_trade, bids, asks, price, amount):
    if last_trade:
        await set_last_trade(rounds, last_trade)
    await rounds.enqueue(ALICE, *(rounds.order("buy", *bid) for bid in bids))
    await rounds.enqueue(BOB, *(rounds.order("sell", *ask) for ask in asks))

    assert clearings(await clear(rounds)) == [(price, amount)]


def random_round(random, first_id, end):
    """Its orders, and a mark in ticks or None."""
    expiries, spread = (0,) * 9 + (end - 1, end, end + 1), random.choice((2, 10))
    entries = [
        Entry(
            first_id + place,
            random.random() < 0.5,
            50 + random.randint(-spread, spread),
            random.choice((2, 2, random.randint(1, 5))),
            random.choice(expiries),
        )
        for place in range(random.choice((2, 3, 4, 8, 20)))
    ]
    return entries, random.choice((None, Fraction(random.randint(4 * 44, 4 * 56), 4)))


@pytest.mark.parametrize("tick", [4, 100])
def test_the_rule_agrees_with_brute_force(tick):
    random, crossed = Random(tick), 0
    for _ in range(1000):
        entries, mark = random_round(random, 1, 100)
        in_priority = sorted(entries, key=lambda entry: entry.price if entry.is_ask else -entry.price)
        bids, asks = (
            [(e.price * tick, e.lots, e.expiry) for e in in_priority if e.is_ask is is_ask]
            for is_ask in (False, True)
        )
        price, filled = clear_by_force(entries, 100, mark)

        expected = (price or 0) * tick, sum(filled.values()) // 2
        assert clearing_of(bids, asks, 100, int((mark or 0) * tick), tick) == expected
        crossed += bool(price)
    assert crossed > 500


async def test_the_contracts_and_the_indicative_price_agree_with_brute_force(rounds):
    random, exchange, crossed = Random(1), rounds.exchange, 0
    end = rounds.market.round_end(await now(rounds))
    for _ in range(30):
        async with undone_afterwards(rounds):
            entries, mark = random_round(random, (await exchange.queue_bounds()).stop, end)
            orders = [
                rounds.order("sell" if e.is_ask else "buy", e.price, e.lots, expiry=e.expiry) for e in entries
            ]
            await rounds.enqueue(ALICE, *orders)
            if mark:
                await set_oracle(rounds, int(mark * ONE))
            await rounds.drain()
            block = await exchange.rpc.block_number()
            engine = await read_engine(exchange, (await exchange.markets())[1:], block)
            events = await clear(rounds)

        price, filled = clear_by_force(entries, end, mark)
        volume = sum(filled.values()) // 2
        assert (clearings(events), fills(events)) == ([(price or 0, volume)], filled)
        assert indicative_clearing(engine.books[2]) == ((price or 0) * ONE, volume * ONE)
        crossed += bool(price)
    assert crossed > 10

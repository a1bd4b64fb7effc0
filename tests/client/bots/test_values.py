"""The numbers, clocks and stale data that bots bring."""

import decimal
import time
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from numbers import Integral
from types import SimpleNamespace

import pytest

from fairbook import InvalidOrder, MarketUnavailable, NewOrder, Result
from tests.support.venue import ALICE, BOB
from tests.support.venue import SYMBOL as M


@Integral.register
class Int64:
    """As numpy's is: a whole number that is no `int`."""

    def __init__(self, value):
        self._value = value

    def __int__(self):
        return self._value


async def test_numpy_integers_are_taken_wherever_an_int_is(alice, matcher):
    order = await alice.buy(M, Int64(2), Int64(100), client_id=Int64(7), expiry=Int64(2**31))
    await (await alice.requote({Int64(order.id): Int64(99)}))[0].result()

    assert (await alice.order(Int64(order.id))).client_id == 7
    assert [(level.price, level.amount) for level in (await alice.depth(M, Int64(1))).bids] == [(99, 2)]


@pytest.mark.parametrize(
    "amount", [0.1 + 0.2, float("nan"), "nan", "inf", str(0.1 + 0.2), Decimal.from_float(0.1), True]
)
async def test_a_float_in_any_dress_is_refused_and_never_rounded(alice, amount):
    with pytest.raises(InvalidOrder, match="amount"):
        await alice.buy(M, amount, 100)
    assert await alice.open_orders() == []


async def test_a_missing_name_or_a_fraction_of_a_second_is_named(alice):
    with pytest.raises(MarketUnavailable, match="no market None"):
        await alice.buy(None, 1, 100)
    with pytest.raises(MarketUnavailable, match="token None"):
        await alice.deposit(None, 1)
    with pytest.raises(InvalidOrder, match="valid_for"):
        await alice.sign([NewOrder(M, "buy", 1, 100)], valid_for=1.5)


async def test_a_program_with_a_coarse_decimal_context_still_gets_exact_numbers(connect):
    client = await connect(ALICE, instant=True)
    await (await connect(BOB, instant=True)).sell(M, "1.234", "1234.56")

    with decimal.localcontext(prec=2, traps=[decimal.Inexact, decimal.Rounded]):
        report = await (await client.buy(M, "1234e-3", slippage="0.0123")).report()
        balance = (await client.balances())["USDC"]

    assert (report.filled, report.average_price) == (Decimal("1.234"), Decimal("1234.56"))
    assert balance.total == 20_000_000 - report.filled * report.average_price


@pytest.mark.parametrize(
    ("expiry", "cause"),
    [
        (1_900_000_000_000, "looks like milliseconds"),
        (1_900_000_000.5, "whole number"),
        (datetime(2100, 1, 1), "time zone"),
        (timedelta(minutes=1), "whole number"),
        (60, "must be after the block time"),
        (datetime(2020, 1, 1, tzinfo=UTC), "must be after the block time"),
    ],
)
async def test_an_expiry_in_another_unit_names_the_mistake(alice, expiry, cause):
    with pytest.raises(InvalidOrder, match=cause):
        await alice.buy(M, 1, 100, expiry=expiry)


@pytest.mark.parametrize("skew", [-86_400, 86_400])
async def test_a_wrong_clock_neither_shortens_nor_stretches_a_signature(venue, alice, bob, monkeypatch, skew):
    now = await venue.chain.rpc.pending_time(await venue.chain.rpc.header())
    # The chain has made no block for an hour.
    await venue.chain.rpc.call("evm_increaseTime", 3_600)
    clock = SimpleNamespace(time=lambda: now + 3_600 + skew, monotonic=time.monotonic)
    monkeypatch.setattr("fairbook.client.connection.session.time", clock)

    bundle = await alice.sign([NewOrder(M, "buy", 1, 100)], valid_for=600)
    ((order,),) = await bob.relay([bundle])

    assert order.refusal is None
    assert 0 < bundle.deadline - (await venue.chain.rpc.header()).timestamp <= 600


async def test_an_expired_quote_leaves_the_depth_and_the_stream_at_the_next_block(venue, alice):
    expiry = (await venue.chain.rpc.header()).timestamp + 10_000
    quotes = [(100, 1, expiry), (101, 2, expiry), (101, 3, None), (102, 4, None), (103, 5, None)]
    await alice.submit(NewOrder(M, "sell", amount, price, expiry=end) for price, amount, end in quotes)
    await venue.drain()
    changes = await alice.book_changes(M, 2)

    def shown(levels):
        return [(level.price, level.amount, level.orders) for level in levels]

    assert shown((await anext(changes)).asks) == [(100, 1, 1), (101, 5, 2)]
    await venue.chain.rpc.call("evm_mine", expiry)

    assert shown((await alice.depth(M, 2)).asks) == [(101, 3, 1), (102, 4, 1)]
    assert shown((await anext(changes)).asks) == [(100, 0, 0), (101, 3, 1), (102, 4, 1)]


async def test_a_slow_reader_gets_every_trade_and_the_book_as_it_is_now(connect):
    alice, bob = await connect(ALICE, instant=True), await connect(BOB, instant=True)
    trades, changes = await bob.trades(M), await bob.book_changes(M)
    await anext(changes)

    assert await (await alice.sell(M, 10, 100)).result() is Result.OK
    for _ in range(4):
        await bob.buy(M, 1, 100)

    assert (await anext(changes)).depth.asks[0].amount == 6
    assert [(await anext(trades)).taker_id for _ in range(4)] == [2, 3, 4, 5]

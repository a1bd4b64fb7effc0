"""A steady price is renewed for the stops that wait on it, and for nothing else."""

import pytest

from fairbook.engine.model import ONE, Action
from tests.support.books import set_oracle
from tests.support.matcher_rig import NEVER, metric
from tests.support.released import on_first_contracts
from tests.support.venue import BOB
from tests.support.waiting import until

PRICE = 2000 * ONE
MAX_AGE = 100_000


@pytest.fixture
async def feed(venue):
    return await set_oracle(venue, PRICE, MAX_AGE)


async def let_pass(rig, seconds, feed=None):
    """With a `feed`, it then repeats its price."""
    await rig.rpc.call("evm_mine", (await rig.rpc.header()).timestamp + seconds)
    if feed:
        await rig.venue.chain.owner.transact(feed("setAnswer", PRICE))


async def place_stop(rig, stop_price):
    await rig.queue(BOB, rig.venue.order("buy", 1900, 1, Action.STOP_LIMIT, stop_price=stop_price * ONE))


async def updates_after_some_looks(rig, matcher):
    await rig.settled(matcher)
    looks = rig.proxy.calls["eth_call"]
    await until(lambda: rig.proxy.calls["eth_call"] > looks + 9)
    await rig.settled(matcher)
    return metric(matcher, "transactions_total", kind="price")


@pytest.mark.parametrize(
    ("has_stop", "age", "is_newer", "updates"),
    [
        (True, MAX_AGE * 95 // 100, True, 1),
        (True, 2 * MAX_AGE, True, 1),
        (True, MAX_AGE // 2, True, 0),
        (True, MAX_AGE * 95 // 100, False, 0),
        (False, 2 * MAX_AGE, True, 0),
    ],
    ids=["near its expiry", "expired", "young", "nothing newer", "no stop"],
)
async def test_a_steady_price_is_renewed_only_when_a_stop_needs_it(
    rig, feed, has_stop, age, is_newer, updates
):
    if has_stop:
        await place_stop(rig, 2050)
    await let_pass(rig, age, feed if is_newer else None)
    async with rig.matcher(oracle_seconds=0.02) as matcher:
        assert await updates_after_some_looks(rig, matcher) == updates


async def test_a_stop_that_meets_an_expired_price_gets_a_fresh_one_at_once(rig, venue, feed):
    await let_pass(rig, 2 * MAX_AGE, feed)
    async with rig.matcher(oracle_seconds=NEVER) as matcher:
        await rig.settled(matcher)
        await place_stop(rig, 1990)
        await until(lambda: rig.exchange.depth(venue.market.pair, False))
        await rig.settled(matcher)
    assert metric(matcher, "transactions_total", kind="price") == 1


async def test_a_stop_waits_at_no_cost_while_the_feed_is_stale(rig, venue, feed, caplog):
    await let_pass(rig, 2 * MAX_AGE)
    await place_stop(rig, 1990)
    async with rig.matcher(oracle_seconds=0.02) as matcher:
        assert await updates_after_some_looks(rig, matcher) == 0
        assert await rig.exchange.depth(venue.market.pair, False) == []
        await let_pass(rig, 10, feed)
        await until(lambda: rig.exchange.depth(venue.market.pair, False))
    assert "an upkeep request is refused" not in caplog.messages


@on_first_contracts
async def test_version_1_prices_need_no_renewal(rig, feed):
    await place_stop(rig, 2050)
    await let_pass(rig, 2 * MAX_AGE, feed)
    async with rig.matcher(oracle_seconds=0.02) as matcher:
        assert await updates_after_some_looks(rig, matcher) == 0

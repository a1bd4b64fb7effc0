"""The oracle and expiry jobs."""

import pytest

from fairbook.daemon.keepers.expiry import ExpiryKeeper
from fairbook.daemon.settings import Settings
from fairbook.deploy.deployer import create
from fairbook.engine.model import ONE, Action
from fairbook.protocol.instructions import cancel_after, void_all
from tests.support.auctions import auction_venue
from tests.support.books import set_oracle
from tests.support.matcher_rig import NEVER, metric
from tests.support.venue import ALICE, BOB, CAROL
from tests.support.waiting import until


@pytest.fixture
async def feed(venue):
    return await set_oracle(venue, 2000 * 10**18, 3600, decimals=18)


@pytest.mark.parametrize("standby", [0, 0.1])
async def test_a_moved_feed_is_queued_once_and_fires_stops(rig, proxy, venue, feed, standby):
    await rig.queue(ALICE, venue.order("sell", 2100, 1))
    await rig.queue(BOB, venue.order("buy", 2100, 1, Action.STOP_LIMIT, stop_price=2050 * ONE))
    async with rig.matcher(oracle_seconds=0.05, standby_seconds=standby) as matcher:
        await venue.chain.owner.transact(feed("setAnswer", 2060 * 10**18))
        await until(lambda: metric(matcher, "transactions_total", kind="price"))
        await rig.settled(matcher)
        looks = proxy.calls["eth_call"]
        await until(lambda: proxy.calls["eth_call"] > looks + 9)
    (view,) = await rig.exchange.markets()
    assert (view.oracle_price, view.last_price) == (2060 * ONE, 2100 * ONE)
    assert metric(matcher, "transactions_total", kind="price") == 1


async def test_a_scaled_markets_feed_is_queued_only_when_it_has_moved(rig, proxy, venue):
    scaled, owner = await auction_venue(venue, 0, base_exponent=3), venue.chain.owner
    feed = await create(owner, "MockFeed", 18, 12_345_678_912_345)
    await owner.transact(venue.exchange.sequencer("setOracle", scaled.market.pair, feed.address, 3600))
    async with rig.matcher(oracle_seconds=0.02) as matcher:
        await owner.transact(feed("setAnswer", 12_345_688_912_345))
        await until(lambda: metric(matcher, "transactions_total", kind="price"))
        looks = proxy.calls["eth_call"]
        await until(lambda: proxy.calls["eth_call"] > looks + 20)
        await rig.settled(matcher)
    assert (await rig.exchange.markets())[1].oracle_price == 1_234_568
    assert metric(matcher, "transactions_total", kind="price") == 1


@pytest.mark.parametrize(
    ("fault", "warning"),
    [(("setReverting", True), "a price feed fails"), (("setAnswer", -1), "an upkeep request is refused")],
)
async def test_a_broken_feed_costs_no_gas_and_stops_no_trading(rig, venue, feed, caplog, fault, warning):
    await venue.chain.owner.transact(feed(*fault))
    async with rig.matcher(oracle_seconds=0.05) as matcher:
        await until(lambda: warning in caplog.messages)
        await rig.trade()
        await rig.settled(matcher)
    assert metric(matcher, "transactions_total", kind="price") == 0


async def test_one_look_removes_every_expired_order_within_batch_gas(rig, venue):
    now = (await rig.rpc.header()).timestamp
    await rig.queue(ALICE, *[venue.order("sell", 2100, "0.01", expiry=now + 100_000)] * 40)
    await venue.drain()
    await rig.rpc.call("evm_mine", now + 100_000)
    async with rig.matcher(batch_gas=500_000, batch_size=100) as matcher:
        await rig.settled(matcher)
        await matcher._find_expired()
        await until(lambda: metric(matcher, "orders") == 0)
        await rig.settled(matcher)
    assert metric(matcher, "transactions_total", kind="expiry") == 4
    assert metric(matcher, "gas_limit_total", kind="expiry") <= 4 * 500_000


@pytest.mark.parametrize("standby", [0, 0.1])
async def test_expired_orders_are_removed_and_no_others(rig, venue, standby):
    now = (await rig.rpc.header()).timestamp
    expiring = venue.order("sell", 2100, "0.01", expiry=now + 100_000)
    await rig.queue(ALICE, *[expiring] * 110, venue.order("sell", 2200, 1, expiry=now + 900_000))
    await rig.queue(BOB, venue.order("buy", 1900, 1))
    async with rig.matcher(expiry_seconds=0.05, standby_seconds=standby, batch_size=100) as matcher:
        await rig.settled(matcher)
        assert metric(matcher, "orders") == 112
        await rig.rpc.call("evm_mine", now + 100_000)
        await until(lambda: metric(matcher, "orders") == 2)
        await rig.settled(matcher)
    assert await rig.exchange.depth(venue.market.pair, True) == [(2200 * ONE, ONE, 1)]
    assert metric(matcher, "transactions_total", kind="expiry") == 1


@pytest.mark.parametrize("standby", [0, 0.1])
async def test_void_orders_are_removed_and_no_others(rig, venue, standby):
    deadline, ask = (await rig.rpc.header()).timestamp + 100_000, venue.order("sell", 2100, "0.01")
    stop = venue.order("sell", 1000, 1, Action.STOP_LIMIT, stop_price=1000 * ONE)
    await rig.queue(ALICE, *[ask] * 30, stop, void_all(), ask)
    await rig.queue(BOB, cancel_after(deadline), ask, stop)
    await rig.queue(CAROL, cancel_after(deadline + 100_000), ask)
    await venue.drain()
    await rig.rpc.call("evm_mine", deadline)
    async with rig.matcher(expiry_seconds=0.05, standby_seconds=standby, batch_gas=500_000) as matcher:
        await until(lambda: metric(matcher, "orders") == 3)
        await rig.settled(matcher)
    assert await rig.exchange.depth(venue.market.pair, True) == [(2100 * ONE, 2 * ONE // 100, 2)]
    assert metric(matcher, "gas_limit_total", kind="expiry") <= 4 * 500_000


async def test_a_void_order_is_left_for_a_second_look_and_until_its_voiding_is_processed(rig, venue):
    async with rig.matcher(standby_seconds=NEVER) as matcher:
        keeper, found = ExpiryKeeper(rig.exchange, matcher.mirror, matcher._expiry._sender, Settings()), []

        async def look():
            await rig.followed(matcher)
            await keeper.look()
            found.append(keeper.can_sweep())

        await rig.queue(ALICE, venue.order("sell", 2100, 1), void_all())
        await look()
        await look()
        await venue.drain()
        await look()
    assert found == [False, False, True]

"""The uptime feed, as `deploy` and the owner set it."""

import pytest

from fairbook.deploy.deployer import create, deploy
from fairbook.deploy.listings import Listing
from fairbook.deploy.progress import ProgressFile
from fairbook.engine.model import ONE
from fairbook.errors import FairbookError
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.uptime import UptimeFeed, read_uptime_feed
from fairbook.sandbox.dry_run import dry_run_deployment
from fairbook.sandbox.local import OWNER
from tests.support.commands import output_of
from tests.support.keys import key_variable
from tests.support.released import on_first_contracts
from tests.support.venue import SYMBOL

KEY = dev_account(OWNER)
UP, DOWN = 0, 1


@pytest.fixture
async def prices(chain):
    return await create(chain.owner, "MockFeed", 8, 2000 * ONE)


@pytest.fixture
async def uptime(chain):
    """It says that the chain has been up for 1,000 seconds."""
    feed = await create(chain.owner, "MockFeed", 0, UP)
    await chain.owner.transact(feed("setUpdatedAt", (await chain.rpc.header()).timestamp - 1000))
    return feed


async def test_deploy_sets_it_and_it_holds_prices_back_until_the_owner_removes_it(
    venue, prices, uptime, tmp_path
):
    chain, market, options = venue.chain, venue.market, {"cwd": tmp_path, "env": key_variable(KEY)}
    (tmp_path / "markets.toml").write_text(
        f'uptime_feed = "{uptime.address}"\nuptime_grace_period = 600\n[[markets]]\nsymbol = "{SYMBOL}"\n'
        f'base = "{market.base}"\nquote = "{market.quote}"\noracle = "{prices.address}"\n'
    )
    output_of("deploy", "markets.toml", "--rpc-url", chain.rpc.url, **options)
    sequencer = (await Exchange.connect(chain.rpc, Deployment.load(tmp_path / "deployment.json"))).sequencer
    assert await read_uptime_feed(chain.rpc, sequencer) == UptimeFeed(uptime.address, 600)

    await chain.owner.transact(prices("setAnswer", 2100 * ONE))
    for answer, code in ((DOWN, "ChainDown"), (UP, "ChainJustRestarted")):
        await chain.owner.transact(uptime("setAnswer", answer))
        with pytest.raises(Refused) as refusal:
            await chain.owner.transact(sequencer("requestPriceUpdate", market.pair))
        assert refusal.value.code == code

    output_of("owner", "uptime-feed", uptime.address, "--grace-period", 900, **options)
    assert await read_uptime_feed(chain.rpc, sequencer) == UptimeFeed(uptime.address, 900)
    assert output_of("owner", "uptime-feed", "none", **options) == "Removed the uptime feed.\n"
    await chain.owner.transact(sequencer("requestPriceUpdate", market.pair))


async def test_a_deployment_that_is_run_again_does_not_set_it_twice(chain, uptime, tmp_path):
    options = {
        "progress_file": ProgressFile(tmp_path / "progress.json"),
        "uptime_feed": UptimeFeed(uptime.address),
    }
    await deploy(chain.owner, [], **options)
    block = await chain.rpc.block_number()
    await deploy(chain.owner, [], **options)
    assert await chain.rpc.block_number() == block


async def test_the_rehearsal_finds_a_wrong_feed_or_a_recent_outage(venue, prices, uptime):
    listing = Listing(SYMBOL, venue.market.base, venue.market.quote, oracle=prices.address)
    for feed, cause in (
        (prices.address, "it answers 200000000000, and not 0 or 1"),
        (venue.market.base, "is not an uptime feed on this chain"),
        (uptime.address, "has not been up for 3600 seconds"),
    ):
        with pytest.raises(FairbookError, match=cause):
            await dry_run_deployment(venue.chain.owner, [listing], None, UptimeFeed(feed))


async def test_the_owner_cannot_name_a_price_feed_by_mistake(owner, prices):
    with pytest.raises(FairbookError, match="is not an uptime feed"):
        await owner.set_uptime_feed(prices.address, 60)


async def test_markets_that_count_on_it_are_added_only_once_it_is_set(venue, owner, uptime):
    listings, feed = [Listing("B/Q", venue.market.quote, venue.market.base)], UptimeFeed(uptime.address)
    with pytest.raises(FairbookError, match="set it with fairbook owner uptime-feed"):
        await owner.add_markets(listings, feed)
    await owner.set_uptime_feed(feed.address, feed.grace_period)
    assert await owner.add_markets(listings, feed) == ["B/Q"]


@on_first_contracts
async def test_version_1_contracts_cannot_have_one(owner, uptime):
    for attempt in (
        owner.set_uptime_feed(uptime.address, 60),
        owner.add_markets([], UptimeFeed(uptime.address)),
    ):
        with pytest.raises(FairbookError, match="version 1 contracts cannot have an uptime feed"):
            await attempt

"""`deploy` and `owner add-market`, for markets with auctions or a scaled base."""

from dataclasses import replace

import pytest

from fairbook.deploy.deployer import create, deploy
from fairbook.deploy.launch_terms import MAX_BASE_EXPONENT, MAX_ROUND_SECONDS, MarketTerms, show_time
from fairbook.deploy.listings import Listing
from fairbook.deploy.preflight import check_feed, check_symbol
from fairbook.deploy.progress import ProgressFile
from fairbook.engine.model import Rules
from fairbook.errors import FairbookError
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.calls import read
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import Exchange
from fairbook.sandbox.dry_run import dry_run_deployment
from fairbook.sandbox.local import OWNER
from tests.support.auctions import auction_venue, clear, now, set_time
from tests.support.commands import fairbook, output_of
from tests.support.keys import key_variable

OWNER_KEY = key_variable(dev_account(OWNER))
DAY = 86_400


def listing_on(venue, symbol="NEW/USDC", **terms):
    return Listing(symbol, venue.market.base, venue.market.quote, terms=MarketTerms(**terms))


async def sent(chain):
    return await chain.rpc.nonce(chain.owner.address, "pending")


@pytest.fixture
async def launch(venue, tmp_path):
    """The terms of a markets.toml for a token that its feed prices at 0.000000004."""
    chain, terms = venue.chain, MarketTerms(10, await now(venue) + DAY, 6)
    token, feed = await chain.token("PEPE", 18), await create(chain.owner, "MockFeed", 18, 4 * 10**9)
    (tmp_path / "markets.toml").write_text(
        f'[[markets]]\nsymbol = "1000000PEPE/USDC"\nbase = "{token}"\nquote = "{venue.market.quote}"\n'
        f'tick = 0.000001\noracle = "{feed.address}"\n'
        f"base_unit = 1_000_000\nauction_seconds = 10\nopens_at = {terms.opens_at}\n"
    )
    return terms


async def assert_launched(venue, terms):
    await venue.drain()
    view = (await venue.exchange.markets())[-1]
    assert MarketTerms.of(view.market) == terms
    assert view.oracle_price == 400_000, "a million tokens are worth 0.004"


async def test_deploy_shows_the_terms_and_registers_them(venue, launch, tmp_path):
    rpc = venue.chain.rpc
    printed = output_of("deploy", "markets.toml", "--rpc-url", rpc.url, cwd=tmp_path, env=OWNER_KEY)
    assert (
        "1000000PEPE/USDC: 18 and 6 decimals, tick 0.000001, lot 1, an opening auction until "
        f"{show_time(launch.opens_at)}, rounds of 10 seconds, a base unit of 1000000 tokens\n"
    ) in printed
    assert "call themselves" not in printed
    exchange = await Exchange.connect(rpc, Deployment.load(tmp_path / "deployment.json"))
    await assert_launched(replace(venue, exchange=exchange), launch)


async def test_add_market_does_too_after_a_dry_run(venue, launch, deployment_file, tmp_path):
    before = await sent(venue.chain)
    trial = fairbook("owner", "add-market", "markets.toml", "--dry-run", cwd=tmp_path, env=OWNER_KEY)
    assert trial.stdout.startswith("Would add 1000000PEPE/USDC (an opening auction until")
    assert "prices a token at 0.000000004, so the mark price is 0.004" in trial.stderr
    assert await sent(venue.chain) == before

    output_of("owner", "add-market", "markets.toml", cwd=tmp_path, env=OWNER_KEY)
    await assert_launched(venue, launch)


async def test_one_bad_market_keeps_all_from_being_sent(venue, owner):
    chain, good = venue.chain, listing_on(venue, "GOOD/USDC", auction_seconds=5)
    feed = await create(chain.owner, "MockFeed", 18, 4 * 10**9)
    past, before = listing_on(venue, opens_at=await now(venue)), await sent(chain)
    for bad, cause in (
        (past, "NEW/USDC: opens_at .* is in the past"),
        (replace(listing_on(venue), rules=Rules(5, 101)), "NEW/USDC: a fee may be at most"),
        (replace(listing_on(venue), oracle=feed.address), "is 0 with 8 decimals: set a larger base_unit"),
        (listing_on(venue, "WETH/USDC", auction_seconds=5), "other terms.*the file gives rounds of 5"),
    ):
        with pytest.raises(FairbookError, match=cause):
            await owner.add_markets([good, bad])
    for attempt in (dry_run_deployment(chain.owner, [good, past], None), deploy(chain.owner, [good, past])):
        with pytest.raises(FairbookError, match="is in the past"):
            await attempt
    assert await sent(chain) == before


@pytest.mark.parametrize("venue", ["first"], indirect=True)
async def test_version_1_contracts_take_no_terms(venue, owner):
    for terms in ({"auction_seconds": 5}, {"opens_at": await now(venue) + DAY}, {"base_exponent": 3}):
        with pytest.raises(FairbookError, match="version 1 contracts have no auctions and no base_unit"):
            await owner.add_markets([listing_on(venue, **terms)])


async def test_a_resumed_deployment_says_what_has_changed_meanwhile(venue, tmp_path):
    chain, progress_file = venue.chain, ProgressFile(tmp_path / "progress.json")
    opens_at = await now(venue) + DAY
    done, late = (listing_on(venue, symbol, opens_at=opens_at) for symbol in ("DONE/USDC", "LATE/USDC"))
    await deploy(chain.owner, [done], progress_file=progress_file)
    await set_time(venue, opens_at)
    progress, before = progress_file.load(chain.chain_id, chain.owner.address), await sent(chain)

    for listings, cause in (
        ([done, late], "LATE/USDC: opens_at .* is in the past.*name a later time"),
        ([replace(done, terms=MarketTerms(opens_at=opens_at + DAY))], "registered already with other terms"),
        ([replace(done, tick=1)], "registered already with tick 0.01 and lot 0.0001"),
    ):
        with pytest.raises(FairbookError, match=cause):
            await dry_run_deployment(chain.owner, listings, progress)
        with pytest.raises(FairbookError, match=cause):
            await deploy(chain.owner, listings, progress_file=progress_file)

    quote = await dry_run_deployment(chain.owner, [done], progress)
    assert (
        f"market DONE/USDC is registered, and its opening at {show_time(opens_at)} has passed"
        in quote.warnings
    )
    await deploy(chain.owner, [done], progress_file=progress_file)
    assert await sent(chain) == before


async def test_the_limits_on_terms_are_the_contracts(venue):
    async def simulate(**terms):
        call = listing_on(venue, **terms).registration(venue.exchange.account)
        await read(venue.chain.rpc, call, "latest", venue.chain.owner.address)

    await simulate(auction_seconds=MAX_ROUND_SECONDS, base_exponent=MAX_BASE_EXPONENT)
    for terms in ({"auction_seconds": MAX_ROUND_SECONDS + 1}, {"base_exponent": MAX_BASE_EXPONENT + 1}):
        with pytest.raises(Refused):
            await simulate(**terms)


async def test_a_symbol_or_a_tick_that_does_not_fit_the_unit_is_warned_of(venue):
    rpc, feed = venue.chain.rpc, await create(venue.chain.owner, "MockFeed", 8, 400)
    assert await check_symbol(rpc, listing_on(venue, "1000WETH/USDC", base_exponent=3)) == []
    assert "it has no base_unit" in (await check_symbol(rpc, listing_on(venue, "1000WETH/USDC")))[0]
    assert (
        "expect 1000WETH/USDC"
        in (await check_symbol(rpc, listing_on(venue, "WETH/USDC", base_exponent=3)))[0]
    )
    assert "below one tick" in (await check_feed(rpc, replace(listing_on(venue), oracle=feed.address)))[0]


async def test_the_owners_changes_in_an_opening_keep_the_makers_fee_for_after_it(venue, owner):
    opening = await auction_venue(venue, auction_seconds=0, opens_in=DAY, rules=Rules(2, 10, 0, 500))
    symbol, pair = opening.market.symbol, opening.market.pair
    await owner.set_band(symbol, 300)
    await opening.drain()
    assert (await venue.exchange.auction(pair)).maker_fee_bps == 2

    await owner.set_fees(symbol, -1, 8, None)
    await owner.set_band(symbol, 400)
    await opening.drain()
    assert (await venue.exchange.markets())[-1].rules == Rules(8, 8, 400, 500)
    await clear(opening)
    assert (await venue.exchange.markets())[-1].rules == Rules(-1, 8, 400, 500)

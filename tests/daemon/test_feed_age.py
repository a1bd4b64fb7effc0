"""The default maximum age, with a feed that answers once an hour."""

from dataclasses import replace

import pytest

from fairbook.deploy.deployer import create, register
from fairbook.deploy.listings import DEFAULT_MAX_AGE, Listing
from fairbook.deploy.preflight import check_feed
from fairbook.engine.model import ONE
from fairbook.protocol.errors import Refused
from tests.support.auctions import now, set_time
from tests.support.released import on_first_contracts
from tests.support.venue import SYMBOL

HEARTBEAT = 3600


async def with_feed(venue):
    feed = await create(venue.chain.owner, "MockFeed", 8, 2000 * ONE)
    return Listing(SYMBOL, venue.market.base, venue.market.quote, oracle=feed.address)


async def list_market(venue, listing):
    await register(venue.chain.owner, venue.exchange.account, venue.exchange.sequencer, listing)


async def test_an_answer_that_is_minutes_late_leaves_no_gap(venue):
    listing, answered = await with_feed(venue), await now(venue)
    await list_market(venue, listing)
    update = venue.exchange.sequencer("requestPriceUpdate", venue.market.pair)

    await set_time(venue, answered + HEARTBEAT + 600)
    await check_feed(venue.chain.rpc, listing)
    await venue.chain.owner.transact(update)

    await set_time(venue, answered + DEFAULT_MAX_AGE + 1)
    with pytest.raises(Refused, match="not from the last"):
        await venue.chain.owner.transact(update)


@on_first_contracts
async def test_a_resumed_deployment_keeps_the_age_that_the_first_release_set(venue):
    listing = await with_feed(venue)
    await list_market(venue, replace(listing, oracle_max_age=HEARTBEAT))
    block = await venue.chain.rpc.block_number()
    await list_market(venue, listing)
    assert await venue.chain.rpc.block_number() == block
    assert (await venue.exchange.markets())[0].max_age == HEARTBEAT

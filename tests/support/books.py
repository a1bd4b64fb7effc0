"""Puts orders and oracle prices in place, on a venue where no matcher runs."""

from fairbook.deploy.deployer import create
from fairbook.engine.model import Action
from tests.support.venue import CAROL, DAVE


async def place(venue, key, *orders):
    """Queues and processes orders, each given as side, price, amount and perhaps type. Returns their ids."""
    ids = await venue.enqueue(key, *(venue.order(*order) for order in orders))
    await venue.drain()
    return ids


async def rest(venue, side, *quotes, key=CAROL, **fields):
    await venue.enqueue(key, *(venue.order(side, price, amount, **fields) for price, amount in quotes))
    await venue.drain()


async def trade_at(venue, price):
    await venue.enqueue(CAROL, venue.order("sell", price, 1))
    await rest(venue, "buy", (price, 1), key=DAVE, action=Action.IOC)


async def outcome(venue, handle):
    await venue.drain()
    return await handle.report()


async def set_oracle(venue, price, max_age=10**6, decimals=8):
    """Gives the market a new feed, and returns it. `price` has that many decimals."""
    feed = await create(venue.chain.owner, "MockFeed", decimals, price)
    call = venue.exchange.sequencer("setOracle", venue.market.pair, feed.address, max_age)
    await venue.chain.owner.transact(call)
    return feed

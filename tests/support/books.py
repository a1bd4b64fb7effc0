"""Sets up books, on a venue where no matcher runs."""

from fairbook.engine.model import Action
from tests.support.venue import CAROL, DAVE


async def rest(venue, side, *quotes, key=CAROL, **fields):
    await venue.enqueue(key, *(venue.order(side, price, amount, **fields) for price, amount in quotes))
    await venue.drain()


async def trade_at(venue, price):
    await venue.enqueue(CAROL, venue.order("sell", price, 1))
    await rest(venue, "buy", (price, 1), key=DAVE, action=Action.IOC)


async def outcome(venue, handle):
    await venue.drain()
    return await handle.report()

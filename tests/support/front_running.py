"""Front-runs a client: another account moves the book between the client's look at it and its order."""

import asyncio

from fairbook.client.orders.drafts import Draft
from fairbook.engine.model import Action
from tests.support.venue import CAROL, DAVE
from tests.support.waiting import until

OPPOSITE = {"buy": "sell", "sell": "buy"}
FAIR_PRICE = 2000
DEFAULT_WORST_PRICE = {"buy": 2200, "sell": 1800}
VICTIMS_AMOUNT = {"buy": "0.01", "sell": "120"}
ROBBERS_PRICE = {"buy": 10_000_000, "sell": 1}


async def quote_fairly(venue, side):
    """Enough for a victim of this side, at the fair price."""
    await venue.enqueue(CAROL, venue.order(OPPOSITE[side], FAIR_PRICE, VICTIMS_AMOUNT[side]))


async def queue_robbery(venue, side):
    """Takes the fair quote, and leaves one of its own."""
    amount = VICTIMS_AMOUNT[side]
    take = venue.order(side, FAIR_PRICE, amount, Action.IOC)
    await venue.enqueue(DAVE, take, venue.order(OPPOSITE[side], ROBBERS_PRICE[side], amount))


async def matched(venue):
    """Waits for a running matcher."""

    async def is_drained():
        return not await venue.exchange.queue_bounds()

    await until(is_drained)


async def set_ambush(monkeypatch, venue, side, settle):
    """Delays the next call of any client, on any thread, until the robbery is on the book."""
    await quote_fairly(venue, side)
    await settle()
    loop, prepare = asyncio.get_running_loop(), Draft.add

    async def rob():
        await queue_robbery(venue, side)
        await settle()

    async def prepare_slowly(*args):
        monkeypatch.setattr(Draft, "add", prepare)
        await prepare(*args)
        await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(rob(), loop))

    monkeypatch.setattr(Draft, "add", prepare_slowly)

"""Queues an order that fills too many makers for one call, and processes it a call at a time."""

from fairbook.protocol import steps
from fairbook.protocol.exchange import NO_ADDRESS
from tests.support.venue import ALICE, BOB


async def queue_sweep(rig, makers):
    order = rig.venue.order
    await rig.queue(ALICE, *[order("sell", 2000, 1)] * makers)
    await rig.venue.drain()
    await rig.queue(BOB, order("buy", 2000, makers))


async def take_a_step(rig):
    """Returns the events."""
    head = (await rig.exchange.queue_bounds()).start
    call = rig.exchange.order_book("processBounded", head, 1, steps.MARKET + 2 * steps.MAKER, [], NO_ADDRESS)
    return await rig.venue.send(BOB, call)

"""A market that counts a token of its own by the thousand."""

from dataclasses import replace

from tests.support.auctions import auction_venue
from tests.support.venue import TRADERS

SCALED = "1000PEPE/USDC"


async def scaled_venue(venue, opens_in=0):
    """Each trader has deposited 10,000,000 PEPE."""
    pepe = await venue.chain.token("PEPE", 18)
    with_pepe = replace(venue, market=replace(venue.market, base=pepe))
    scaled = await auction_venue(with_pepe, 0, opens_in, base_exponent=3, symbol=SCALED)
    await venue.chain.fund(venue.exchange, TRADERS, {pepe: 10**25})
    return scaled

"""Markets that trade in auctions, and the chain's clock."""

from dataclasses import astuple, replace

from fairbook.engine.model import ONE, Rules

ROUND = 1000
"""So long that no test sees a round end by itself."""


async def auction_venue(
    venue, auction_seconds=ROUND, opens_in=0, base_exponent=0, symbol="WETH/USDC-A", rules=None, **sizes
):
    """The same venue, on a new market of the same tokens. The clock is at the start of a round.

    `opens_in` is the seconds to its opening, 0 for none. `sizes` may have tick, lot and either notional.
    """
    sizes = {"tick": ONE // 100, "lot": 0, "min_notional": ONE, "max_notional": 0} | sizes
    if auction_seconds and not opens_in:
        await set_time(venue, (await now(venue) // auction_seconds + 1) * auction_seconds)
    terms = auction_seconds, opens_in and await now(venue) + opens_in, base_exponent
    params = (*sizes.values(), *astuple(rules or Rules()))
    tokens = venue.market.base, venue.market.quote
    await venue.chain.owner.transact(
        venue.exchange.account("registerMarketV2", symbol, *tokens, params, terms)
    )
    return replace(venue, market=(await venue.exchange.markets())[-1].market)


async def now(venue):
    """The time of the latest block."""
    return int((await venue.chain.rpc.call("eth_getBlockByNumber", "latest", False))["timestamp"], 16)


async def set_time(venue, time, mine=True):
    """Gives the next block that time; the clock runs on from there."""
    await venue.chain.rpc.call("evm_setNextBlockTimestamp", time)
    if mine:
        await venue.chain.rpc.call("evm_mine")


async def end_round(venue):
    """Mines a block at the end of the current round, and returns that time. It queues nothing."""
    end = venue.market.round_end(await now(venue))
    assert end, "the market trades continuously"
    await set_time(venue, end)
    return end


async def request_clear(venue):
    await venue.chain.owner.transact(venue.exchange.sequencer("requestClear", venue.market.pair))


async def clear(venue):
    """Ends the round, clears it as the owner, and returns the events of the whole queue."""
    await end_round(venue)
    await request_clear(venue)
    return await venue.drain()

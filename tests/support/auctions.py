"""Lists markets that trade in auctions, moves the clock, clears rounds and reads what they did."""

from collections import Counter
from contextlib import asynccontextmanager
from dataclasses import astuple, replace

from fairbook.engine.events import Outcome, RoundCleared, Trade
from fairbook.engine.model import ONE, Action, Rules
from fairbook.protocol.abi import erc20
from fairbook.protocol.calls import read_all
from fairbook.protocol.exchange import NO_ADDRESS
from tests.support.venue import CAROL, DAVE, TRADERS

ROUND = 1000
"""So long that no test sees a round end by itself."""

WHOLE = {"tick": ONE, "lot": ONE}
"""The sizes of a market whose prices and amounts are whole numbers."""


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


def outcomes(events):
    return [event for event in events if isinstance(event, Outcome)]


def clearings(events):
    """Each one's price and amount."""
    return [(e.price // ONE, e.amount // ONE) for e in events if isinstance(e, RoundCleared)]


def fills(events):
    """The amount by order."""
    filled = Counter()
    for trade in (event for event in events if isinstance(event, Trade)):
        filled.update({trade.maker_id: trade.amount // ONE, trade.taker_id: trade.amount // ONE})
    return filled


def random_orders(venue, random, count):
    """They cross more often than not."""
    sides, actions = ("buy", "sell"), (Action.LIMIT, Action.LIMIT, Action.IOC)
    return [
        venue.order(
            random.choice(sides), random.randint(40, 60), random.randint(1, 6), random.choice(actions)
        )
        for _ in range(count)
    ]


async def set_last_trade(venue, price):
    await venue.enqueue(CAROL, venue.order("sell", price, 1))
    await venue.enqueue(DAVE, venue.order("buy", price, 1))
    assert clearings(await clear(venue)) == [(price, 1)]


async def process(venue, max_steps, key=DAVE, count=256):
    """One bounded call with no hints. Returns its events."""
    head = (await venue.exchange.queue_bounds()).start
    call = venue.exchange.order_book("processBounded", head, count, max_steps, [], NO_ADDRESS)
    (receipt,) = await venue.chain.mine([(key, call)], 2**24)
    assert receipt["status"] == "0x1"
    return (await venue.exchange.decoder()).decode(receipt["logs"])


async def totals(venue, key):
    """What a trader has of the base and of the quote, locked or not."""
    holdings = [(key.address, token) for token in (venue.market.base, venue.market.quote)]
    return [sum(balance) for balance in await venue.exchange.balances(holdings)]


async def assert_solvent(venue):
    """To the last unit, by the traders' own balances."""
    vault = venue.exchange.account
    for token in (venue.market.base, venue.market.quote):
        calls = [erc20(token)("balanceOf", vault.address), vault("getFees", token)]
        held, fees = await read_all(venue.chain.rpc, calls)
        balances = await venue.exchange.balances([(key.address, token) for key in TRADERS])
        assert held == sum(map(sum, balances)) + sum(fees)


@asynccontextmanager
async def undone_afterwards(venue):
    snapshot = await venue.chain.rpc.call("evm_snapshot")
    yield
    await venue.chain.rpc.call("evm_revert", snapshot)

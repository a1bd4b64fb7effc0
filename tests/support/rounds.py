"""Rounds at whole prices and amounts, and what a test reads of them."""

from collections import Counter
from contextlib import asynccontextmanager

from fairbook.engine.events import Outcome, RoundCleared, Trade
from fairbook.engine.model import ONE, Action
from fairbook.protocol.abi import erc20
from fairbook.protocol.calls import read_all
from fairbook.protocol.exchange import NO_ADDRESS
from tests.support.auctions import clear
from tests.support.venue import CAROL, DAVE, TRADERS

WHOLE = {"tick": ONE, "lot": ONE}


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

"""Markets that share their tokens, and the people on them."""

from contextlib import asynccontextmanager
from dataclasses import astuple, dataclass

from fairbook.deploy.deployer import create
from fairbook.deploy.listings import Listing
from fairbook.engine.model import ONE, Market, Rules
from fairbook.node.blocks import Log
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.abi import Contract
from fairbook.protocol.exchange import Exchange
from fairbook.sandbox.local import MATCHER, OWNER, LocalChain, trader_keys

GENESIS = 1_800_000_000
START = GENESIS + 10_000
ROUND_SECONDS = 7
OPENS_AT = START + 40
MID_TICKS = 400
MIN_LOTS = 3
"""The minimum notional is about this many lots."""
MAX_LOTS_AT_MID = 60
"""And the maximum this many, when there is one."""

TRADERS = trader_keys(5)
*RICH, POOR = TRADERS
DELEGATES = {trader.address: dev_account(2 + index) for index, trader in enumerate(TRADERS)}
MATCHERS = dev_account(MATCHER), dev_account(8)
OWNER_KEY = dev_account(OWNER)

FEED_DECIMALS = 18


@dataclass(frozen=True)
class World:
    chain: LocalChain
    exchange: Exchange
    markets: list[Market]
    feeds: dict[int, Contract]
    setup_logs: list[Log]
    pocket_money: dict[str, int]
    """For each token, the units that pay for a few orders."""


@asynccontextmanager
async def start_world(auctions=False):
    """Its clock is the test's alone, so a seed always gives the same history.

    It has two continuous markets, or with `auctions` one of rounds, three of an opening, and one of both.
    """
    options = "--timestamp", str(GENESIS), "--prune-history", "--transaction-block-keeper", "64"
    async with LocalChain.start(extra_args=(*options, "--no-request-size-limit"), hardfork="osaka") as chain:
        # This node never throttles, and the search for the least gas is refused on purpose, many times.
        chain.rpc.retry_seconds = 0
        world = await _deploy(chain, auctions)
        await chain.rpc.call("evm_setAutomine", False)
        yield world


async def _deploy(chain, auctions):
    weth, usdc, gem = await chain.token("WETH", 18), await chain.token("USDC", 6), await chain.token("GEM", 3)
    # One lot at one tick is 7 units of USDC and 1 of GEM, so nearly every fee is rounded.
    first = weth, usdc, 7 * ONE, ONE // 10**6, Rules()
    second = usdc, gem, 4 * ONE, ONE // 4000, Rules(-3, 17, 0, 2500)
    if auctions:
        exchange = await chain.deploy()
        await _register(chain, exchange, _listing("ROUNDS", *second), ROUND_SECONDS, 0, 0)
        scaled = weth, usdc, 700 * ONE, ONE // 10**8, Rules()
        await _register(chain, exchange, _listing("BOTH", *scaled), ROUND_SECONDS - 2, OPENS_AT, 2)
        for number, terms in enumerate((second, first, second), start=1):
            listing = _listing(f"OPENING {number}", *terms)
            await _register(chain, exchange, listing, 0, START + number * (OPENS_AT - START), 0)
    else:
        exchange = await chain.deploy(_listing("WETH/USDC", *first), _listing("USDC/GEM", *second))
    markets = [view.market for view in await exchange.markets()]
    feeds = {market.number: await create(chain.owner, "MockFeed", FEED_DECIMALS, 1) for market in markets}

    pocket_money = {weth: 10**14, usdc: 300_000, gem: 40_000}
    await chain.fund(exchange, RICH, dict.fromkeys(pocket_money, 10**30))
    await chain.fund(exchange, [POOR], pocket_money)
    grants = [
        (trader, exchange.gateway("setDelegate", DELEGATES[trader.address].address, 2**40))
        for trader in TRADERS
    ]
    await chain.mine(grants)
    logs = await chain.rpc.call("eth_getLogs", {"fromBlock": "0x0"})
    return World(chain, exchange, markets, feeds, logs, pocket_money)


async def _register(chain, exchange, listing, *terms):
    params = listing.tick, listing.lot, listing.min_notional, 0, *astuple(listing.rules)
    names = listing.symbol, listing.base, listing.quote
    await chain.owner.transact(exchange.account("registerMarketV2", *names, params, terms))


def _listing(symbol, base, quote, tick, lot, rules):
    return Listing(symbol, base, quote, tick, lot, MIN_LOTS * MID_TICKS * tick * lot // ONE, rules=rules)

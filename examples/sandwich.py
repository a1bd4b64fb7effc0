"""Plays one sandwich against a continuous market and against an auction, and then a trick that still works.

It needs no sandbox and no key: it starts a chain of its own, with the real contracts and default fees.
A token is worth 100 USDC. The victim buys 10 at up to 110, and the attacker sees that and picks the order.
"""

import asyncio
from decimal import Decimal

from fairbook.deploy.launch_terms import MarketTerms
from fairbook.deploy.listings import Listing
from fairbook.engine.model import Action
from fairbook.protocol.instructions import Instruction
from fairbook.sandbox.local import LocalChain, end_round, skip_to_next_round, trader_keys
from fairbook.units import to_decimal, to_units

WORTH = 100
LOT = "0.01"
CONTINUOUS, AUCTION = MarketTerms(), MarketTerms(auction_seconds=3600)
MAKER, VICTIM, ATTACKER = TRADERS = trader_keys(3)

VICTIM_BUYS = VICTIM, "buy", 10, 110, Action.IOC
SANDWICH = [
    (MAKER, "sell", 10, 100, Action.LIMIT),
    (ATTACKER, "buy", 10, 100, Action.IOC),  # Takes what the victim would have got,
    (ATTACKER, "sell", 10, "109.99", Action.LIMIT),  # and offers it back just under the victim's limit.
    VICTIM_BUYS,
]
ONLY_SELLER = [(ATTACKER, "sell", 10, 100, Action.LIMIT), VICTIM_BUYS]
ONE_MORE_LOT = [*ONLY_SELLER, (ATTACKER, "buy", LOT, "109.99", Action.IOC)]

PLAYS = {
    "Sandwich, continuous market": (CONTINUOUS, SANDWICH),
    "Sandwich, auction": (AUCTION, SANDWICH),
    "Only seller, auction": (AUCTION, ONLY_SELLER),
    "Only seller who bids a lot at 109.99, auction": (AUCTION, ONE_MORE_LOT),
}
# Each market has last traded at the token's worth.
FIRST_TRADE = [(MAKER, "sell", 1, WORTH, Action.LIMIT), (VICTIM, "buy", 1, WORTH, Action.IOC)]


async def trade(chain, exchange, market, orders):
    """Queues the orders as listed, ends the round if there is one, and processes the queue."""
    if market.auction_seconds:
        await skip_to_next_round(chain, market)
    for key, side, amount, price, action in orders:
        numbers = to_units(price, "price"), to_units(amount, "amount")
        order = Instruction(action, market.pair, side == "sell", *numbers)
        await chain.wallet(key).transact(exchange.enqueue(order))
    if market.auction_seconds:
        await end_round(chain, exchange, market)
    while waiting := await exchange.queue_bounds():
        await chain.owner.transact(exchange.process(waiting.start, [0] * len(waiting)))


async def holdings(exchange, market, key) -> tuple[Decimal, Decimal]:
    """A trader's USDC in the vault, and the worth of all that they have there."""
    base, quote = await exchange.balances([(key.address, market.base), (key.address, market.quote)])
    usdc = to_decimal(quote.available + quote.locked, market.quote_decimals)
    return usdc, usdc + WORTH * to_decimal(base.available + base.locked, market.base_decimals)


async def main():
    async with LocalChain.start() as chain:
        token, usdc = await chain.token("TOKEN", 18), await chain.token("USDC", 6)
        lot = to_units(LOT, "lot")
        exchange = await chain.deploy(
            *(Listing(name, token, usdc, lot=lot, terms=terms) for name, (terms, _) in PLAYS.items())
        )
        await chain.fund(exchange, TRADERS, {token: 100 * 10**18, usdc: 10_000 * 10**6})

        print(f"{'':<46}{'victim pays':>12}{'attacker gains':>16}")
        for view in await exchange.markets():
            market = view.market
            await trade(chain, exchange, market, FIRST_TRADE)
            before = [await holdings(exchange, market, key) for key in (VICTIM, ATTACKER)]
            await trade(chain, exchange, market, PLAYS[market.symbol][1])
            after = [await holdings(exchange, market, key) for key in (VICTIM, ATTACKER)]
            paid, profit = before[0][0] - after[0][0], after[1][1] - before[1][1]
            print(f"{market.symbol:<46}{paid:>12.2f}{profit:>16.2f}")
        print(f"In USDC, from vault balances: after fees, before gas, with a token worth {WORTH}.")


asyncio.run(main())

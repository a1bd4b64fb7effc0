"""The `venue` fixture: a deployed WETH/USDC market, its funded traders and its operator."""

from dataclasses import dataclass

from fairbook.deploy.listings import Listing
from fairbook.engine.model import Action, Market, Request
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.instructions import Instruction
from fairbook.sandbox.local import MATCHER, LocalChain, trader_keys
from fairbook.units import to_units

SYMBOL = "WETH/USDC"
TRADERS = ALICE, BOB, CAROL, DAVE = trader_keys(4)
OPERATOR = dev_account(MATCHER)
"""The account that runs the matcher."""

WETH_DEPOSIT = 10_000 * 10**18
USDC_DEPOSIT = 20_000_000 * 10**6


async def deploy_venue(chain, deploy=LocalChain.deploy):
    weth, usdc = await chain.token("WETH", 18), await chain.token("USDC", 6)
    exchange = await deploy(chain, Listing(SYMBOL, weth, usdc))
    await chain.fund(exchange, TRADERS, {weth: WETH_DEPOSIT, usdc: USDC_DEPOSIT})
    return exchange.deployment


@dataclass
class Venue:
    chain: LocalChain
    exchange: Exchange
    market: Market

    def order(self, side, price, amount, action=Action.LIMIT, **fields):
        """Takes human units: `order("buy", "2000.5", 1)`."""
        numbers = to_units(price, "price"), to_units(amount, "amount")
        return Instruction(action, self.market.pair, {"buy": False, "sell": True}[side], *numbers, **fields)

    async def send(self, key, call):
        """Mines one transaction, and returns its events."""
        receipt = await self.chain.wallet(key).transact(call)
        return (await self.exchange.decoder()).decode(receipt["logs"])

    async def enqueue(self, key, *instructions):
        """Returns the requests' ids."""
        events = await self.send(key, self.exchange.enqueue(*instructions))
        return [event.id for event in events if isinstance(event, Request)]

    async def drain(self):
        """Processes the whole queue as the owner, without hints, and returns the events."""
        events = []
        while waiting := await self.exchange.queue_bounds():
            receipt = await self.chain.owner.transact(
                self.exchange.process(waiting.start, [0] * min(len(waiting), 100))
            )
            events += (await self.exchange.decoder()).decode(receipt["logs"])
        return events

    async def reorg_to(self, block):
        """Replaces the blocks after `block` with empty ones, and one more."""
        rpc = self.chain.rpc
        await rpc.call("anvil_reorg", await rpc.block_number() - block, [])
        await rpc.call("evm_mine")

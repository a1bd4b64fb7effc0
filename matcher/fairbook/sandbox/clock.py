"""Ends an auction's rounds on a development chain, by moving its clock."""

from fairbook.engine.model import Market
from fairbook.node.transactions import Receipt
from fairbook.protocol.exchange import Exchange
from fairbook.sandbox.local import LocalChain


async def skip_to_next_round(chain: LocalChain, market: Market) -> None:
    await chain.rpc.call("evm_mine", market.round_end((await chain.rpc.header()).timestamp))


async def end_round(chain: LocalChain, exchange: Exchange, market: Market) -> Receipt:
    """Queues the clear request, and leaves it to be processed."""
    await skip_to_next_round(chain, market)
    return await chain.owner.transact(exchange.keeper.request_clear(market.pair))

"""Ends an auction's rounds on a development chain, by moving its clock."""

from fairbook.chain.exchange import Exchange
from fairbook.chain.follower import read_header
from fairbook.chain.transactions import Receipt
from fairbook.engine.model import Market
from fairbook.sandbox.local import LocalChain


async def skip_to_next_round(chain: LocalChain, market: Market) -> None:
    await chain.rpc.call("evm_mine", market.round_end((await read_header(chain.rpc)).timestamp))


async def end_round(chain: LocalChain, exchange: Exchange, market: Market) -> Receipt:
    """Queues the clear request, and leaves it to be processed."""
    await skip_to_next_round(chain, market)
    return await chain.owner.transact(exchange.sequencer("requestClear", market.pair))

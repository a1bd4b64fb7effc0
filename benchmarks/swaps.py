"""The gas of a swap through the Router that fills one order, from a wallet that holds both tokens."""

from benchmarks.bench import PAIR
from benchmarks.scenarios import Stage, level_price
from fairbook.deploy.deployer import create
from fairbook.engine.events import Trade
from fairbook.engine.model import ONE
from fairbook.node.transactions import gas_used
from fairbook.protocol.abi import Contract, erc20
from fairbook.protocol.deployment import ROUTER

BUDGET = 170_000
PEERS = {"Uniswap v3": 107_180, "Uniswap v4": 134_382, "Clober": 153_941}
"""Each project's own published figure for one swap."""

TITLES = {
    "W1": "buy through the Router, 1 fill",
    "W1s": "the same, a sell",
    "W1c": "a buy with change",
    "W1u": "the same, in a market that the Router has not cached",
}

_NO_LIMIT = 2**256 - 1


async def swap_gas(stage: Stage) -> dict[str, int]:
    """By the names in `TITLES`. Each is the first swap that its Router ever makes."""
    bench = stage.bench
    exchange, wallet = bench.exchange, bench.chain.wallet(stage.actors[0])
    decoder = await exchange.decoder()
    market = decoder.markets[1]
    one_base, its_cost = 10**market.base_decimals, level_price(True, 0) * 10**market.quote_decimals // ONE

    async def measure(is_ask: bool, amount: int, cached: bool = True) -> int:
        async with bench.undone_afterwards():
            router = Contract(ROUTER, exchange.deployment.contracts[ROUTER])
            if not cached:
                router = await create(wallet, ROUTER, exchange.account.address)
            for token in map(erc20, (market.base, market.quote)):
                await wallet.transact(token("mint", wallet.address, 10**24))
                await wallet.transact(token("approve", router.address, _NO_LIMIT))
            receipt = await wallet.transact(
                router("swapExactIn", PAIR, is_ask, amount, 1, wallet.address, _NO_LIMIT)
            )
        trades = sum(isinstance(event, Trade) for event in decoder.decode(receipt["logs"]))
        if trades != 1:
            raise RuntimeError(f"the swap made {trades} trades")
        return gas_used(receipt)

    return {
        "W1": await measure(False, its_cost),
        "W1s": await measure(True, one_base),
        "W1c": await measure(False, its_cost + 1),
        "W1u": await measure(False, its_cost + 1, cached=False),
    }

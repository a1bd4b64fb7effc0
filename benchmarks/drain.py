"""How long the matcher takes over a full queue, against Anvil alone on the very same transactions."""

import time
from typing import NamedTuple

from benchmarks.bench import Bench
from benchmarks.timing import Median, medians
from benchmarks.traffic import TRADERS, Traffic
from fairbook.daemon.matcher import Matcher
from fairbook.daemon.settings import Settings
from fairbook.node.dev_keys import dev_account
from fairbook.node.transactions import TRANSACTION_GAS_CAP
from fairbook.protocol.exchange import Exchange
from fairbook.sandbox.local import MATCHER, LocalChain
from fairbook.tasks import until_first_ends

REQUESTS = 10_000
ROUNDS = 7

_REQUESTS_A_TURN = 50


class Drained(NamedTuple):
    """Seconds. `starting` is what a new matcher takes first, to read the queue's logs and plan it.

    `anvil` is with a block for each batch, as the matcher has it. `in_one_block` shows how much of that is
    the making of blocks.
    """

    starting: Median
    matcher: Median
    anvil: Median
    in_one_block: Median


async def drain() -> Drained:
    """The matcher and Anvil take turns."""
    async with LocalChain.start() as chain:
        bench = await Bench.create(chain, TRADERS)
        exchange, rpc = bench.exchange, chain.rpc
        traffic = Traffic(bench, (await exchange.queue_bounds()).stop)
        for _ in range(REQUESTS // _REQUESTS_A_TURN // 10):
            turns = [traffic.turn(_REQUESTS_A_TURN) for _ in range(10)]
            await chain.mine([(key, exchange.enqueue(*items)) for key, items in turns], TRANSACTION_GAS_CAP)
        if len(await exchange.queue_bounds()) != REQUESTS:
            raise RuntimeError("some of the traffic was refused")

        first_block = await rpc.block_number() + 1
        rounds = []
        for _ in range(ROUNDS):
            async with bench.undone_afterwards():
                starting, ours = await _by_matcher(exchange)
                transactions = await _signed_since(exchange, first_block)
            alone = []
            for at_once in (1, len(transactions)):
                async with bench.undone_afterwards():
                    alone.append(await _by_anvil(exchange, transactions, at_once))
            rounds.append((starting, ours, *alone))
    return Drained(*medians(rounds))


async def _by_matcher(exchange: Exchange) -> tuple[float, float]:
    """Until it has seen the last batch mined, and has compared every log and receipt with its plan."""
    # An audit is due as it starts, which a running matcher would have behind it.
    matcher = Matcher(exchange, dev_account(MATCHER), Settings(audit_seconds=0))
    times = [time.perf_counter()]

    async def watch() -> None:
        await matcher.until(lambda: len(matcher.mirror.planner.waiting) == REQUESTS)
        times.append(time.perf_counter())
        await matcher.until(matcher.is_idle)
        times.append(time.perf_counter())

    await until_first_ends(matcher.run(), watch())
    if matcher.mirror.mismatches or await exchange.queue_bounds():
        raise RuntimeError("the chain did not do what was planned")
    return times[1] - times[0], times[2] - times[1]


async def _signed_since(exchange: Exchange, first_block: int) -> list[str]:
    rpc = exchange.rpc
    numbers = range(first_block, await rpc.block_number() + 1)
    blocks = await rpc.batch([("eth_getBlockByNumber", (hex(number), False)) for number in numbers])
    hashes = [transaction for block in blocks for transaction in block["transactions"]]
    return await rpc.batch([("eth_getRawTransactionByHash", (transaction,)) for transaction in hashes])


async def _by_anvil(exchange: Exchange, transactions: list[str], at_once: int) -> float:
    """So many to a block, mined on command: nothing is polled or read."""
    rpc = exchange.rpc
    await rpc.call("evm_setAutomine", False)
    start = time.perf_counter()
    for first in range(0, len(transactions), at_once):
        for transaction in transactions[first : first + at_once]:
            await rpc.call("eth_sendRawTransaction", transaction)
        await rpc.call("evm_mine")
    seconds = time.perf_counter() - start
    await rpc.call("evm_setAutomine", True)
    if await exchange.queue_bounds():
        raise RuntimeError("the pre-signed batches did not drain the queue")
    return seconds

"""Plays a flow's first rows on a chain in planned batches, and keeps the logs and the gas figures."""

from contextlib import aclosing
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from benchmarks.flows import ROWS
from fairbook.daemon.follow.mirror import Mirror
from fairbook.daemon.settings import Settings
from fairbook.deploy.listings import Listing
from fairbook.node.dev_keys import dev_account
from fairbook.node.transactions import gas_used, succeeded, with_margin
from fairbook.protocol.abi import Contract
from fairbook.protocol.calls import estimate_gas
from fairbook.protocol.exchange import Exchange
from fairbook.sandbox.local import MATCHER, LocalChain, trader_keys
from fairbook.sandbox.replay.script import SYMBOL, Script
from fairbook.sync.follower import Advance, Block, Follower


@dataclass(slots=True)
class Recording:
    """Gas over all batches: the `limits` sent, the node's `estimates` of the least that does, and `used`."""

    contracts: tuple[Contract, ...]
    blocks: list[Block] = field(default_factory=list)
    limits: int = 0
    estimates: int = 0
    used: int = 0


async def record(flow: Path) -> Recording:
    script, settings, matcher = Script(flow), Settings(), dev_account(MATCHER)
    keys = dict(zip(script.summary.traders, trader_keys(len(script.summary.traders)), strict=True))
    async with LocalChain.start() as chain:
        exchange = await _deploy(chain, script)
        tokens = exchange.deployment.markets[0].base, exchange.deployment.markets[0].quote
        await chain.fund(exchange, list(keys.values()), dict(zip(tokens, script.deposits(), strict=True)))
        recording, mirror = Recording(exchange.emitters), Mirror(exchange.emitters)

        async def catch_up() -> None:
            follower = Follower(exchange)
            if mirror.tip:
                follower.resume_after(mirror.tip)
            async with aclosing(follower.updates()) as updates:
                async for update in updates:
                    assert isinstance(update, Advance)
                    mirror.advance(update)
                    recording.blocks += update.blocks
                    if update.caught_up:
                        return

        rows = islice(script.instructions(), ROWS)
        while chunk := list(islice(rows, settings.batch_size)):
            await chain.mine((keys[row.trader], exchange.enqueue(item)) for row, item in chunk)
            await catch_up()
            planner = mirror.planner
            limits = settings.batch_size, settings.batch_gas, exchange.version.bounded_calls
            while batch := planner.next_batch(planner.head_id, *limits):
                call = batch.call(exchange)
                estimate = await estimate_gas(chain.rpc, call, matcher.address)
                limit = batch.gas or with_margin(estimate)
                (receipt,) = await chain.mine([(matcher, call)], limit)
                if not succeeded(receipt):
                    raise RuntimeError(f"a batch that needs {estimate} gas failed with the {limit} planned")
                recording.limits += limit
                recording.estimates += estimate
                recording.used += gas_used(receipt)
                await catch_up()
    return recording


async def _deploy(chain: LocalChain, script: Script) -> Exchange:
    market = script.market
    base = await chain.token("BASE", market.base_decimals)
    quote = await chain.token("QUOTE", market.quote_decimals)
    return await chain.deploy(Listing(SYMBOL, base, quote, market.tick, market.lot, min_notional=0))

"""An exchange in the state that every gas scenario starts from."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import NamedTuple, Self

from eth_account.signers.local import LocalAccount

from fairbook.daemon.plan.planner import Planner
from fairbook.deploy.listings import Listing
from fairbook.engine.events import Outcome
from fairbook.engine.matching import Engine
from fairbook.engine.model import ONE, Action, Request, Rules
from fairbook.engine.state import copy_engine
from fairbook.node.dev_keys import dev_account
from fairbook.node.transactions import TRANSACTION_GAS_CAP, Receipt, gas_used, succeeded
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.instant import InstantCall
from fairbook.protocol.instructions import Instruction, pair_id
from fairbook.protocol.logs import LogDecoder
from fairbook.sandbox.local import MATCHER, LocalChain, trader_keys

SYMBOL = "WETH/USDC"
PAIR = pair_id(SYMBOL)
TICK = ONE // 100
MID = 100 * ONE

Turn = tuple[LocalAccount, Sequence[Instruction]]
"""One trader's transaction."""


class Settled(NamedTuple):
    """`ids` are the requests', in order. Instant requests have no `batches`."""

    ids: list[int]
    outcomes: list[Outcome]
    enqueues: list[Receipt]
    batches: list[Receipt]

    @property
    def gas(self) -> int:
        return sum(map(gas_used, self.enqueues + self.batches))


def limit(is_ask: bool, price: int, amount: int = ONE) -> Instruction:
    return Instruction(Action.LIMIT, PAIR, is_ask, price, amount)


class Bench:
    """A default market of an 18- and a 6-decimal token. Each trader holds both, and has traded before."""

    def __init__(
        self, chain: LocalChain, exchange: Exchange, decoder: LogDecoder, traders: list[LocalAccount]
    ) -> None:
        self.chain = chain
        self.exchange = exchange
        self.traders = traders
        self._decoder = decoder
        self._planner = Planner(Engine(), 1)
        self._planner.engine.add_market(decoder.markets[1], Rules())

    @classmethod
    async def create(cls, chain: LocalChain, traders: int) -> Self:
        base, quote = await chain.token("WETH", 18), await chain.token("USDC", 6)
        exchange = await chain.deploy(Listing(SYMBOL, base, quote))
        keys = trader_keys(traders)
        await chain.fund(exchange, keys, {base: 10**6 * 10**18, quote: 10**9 * 10**6})
        bench = cls(chain, exchange, await exchange.decoder(), keys)
        await bench.settle([(key, [limit(index % 2 == 0, MID)]) for index, key in enumerate(keys)])
        return bench

    @asynccontextmanager
    async def undone_afterwards(self) -> AsyncIterator[None]:
        snapshot = await self.chain.rpc.call("evm_snapshot")
        planner = Planner(copy_engine(self._planner.engine), self._planner.head_id)
        yield
        await self.chain.rpc.call("evm_revert", snapshot)
        self._planner = planner

    async def settle(self, turns: Sequence[Turn]) -> Settled:
        """Queues the turns, and processes them in the batches that the matcher would plan."""
        calls = [(key, self.exchange.enqueue(*instructions)) for key, instructions in turns]
        enqueues = await self.chain.mine(calls, gas=TRANSACTION_GAS_CAP // 4)
        ids = self._plan(enqueues)

        outcomes: list[Outcome] = []
        batches: list[Receipt] = []
        while batch := self._planner.next_batch(
            self._planner.head_id, 100, 2 * TRANSACTION_GAS_CAP, bounded=True
        ):
            call = batch.call(self.exchange)
            batches += await self.chain.mine([(dev_account(MATCHER), call)], gas=TRANSACTION_GAS_CAP)
            outcomes += self._planner.finish_until(batch.end_id)
        return self._checked(Settled(ids, outcomes, enqueues, batches))

    async def settle_instantly(self, turns: Sequence[Turn]) -> Settled:
        """Each turn is the one transaction that an instant client would send."""
        receipts = []
        for key, instructions in turns:
            planned = await InstantCall.plan(self.exchange, key.address, key.address, instructions)
            receipts.append(await self.chain.wallet(key).transact(*await planned.with_gas()))
        ids = self._plan(receipts)
        return self._checked(Settled(ids, self._planner.finish_until(ids[-1] + 1), receipts, []))

    def _plan(self, receipts: list[Receipt]) -> list[int]:
        """Returns the ids of the requests that were queued."""
        events = self._decoder.decode(log for receipt in receipts for log in receipt["logs"])
        requests = [event for event in events if isinstance(event, Request)]
        for request in requests:
            self._planner.add(request, 0)
        return [request.id for request in requests]

    def _checked(self, settled: Settled) -> Settled:
        receipts = settled.enqueues + settled.batches
        events = self._decoder.decode(log for receipt in receipts for log in receipt["logs"])
        logged = [event for event in events if isinstance(event, Outcome)]
        if not all(map(succeeded, receipts)) or logged != settled.outcomes:
            raise RuntimeError("the chain did not do what was planned")
        return settled

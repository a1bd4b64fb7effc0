"""Deep books on a local chain, and what requests on them cost their senders and a matcher."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple, Self

from eth_account.signers.local import LocalAccount

from fairbook.daemon.follow.mirror import Mirror
from fairbook.daemon.settings import Settings
from fairbook.deploy.listings import Listing
from fairbook.engine.book import DepthLevel
from fairbook.engine.model import ONE, Action
from fairbook.engine.taking import FOK_MAX_MAKERS
from fairbook.node.dev_keys import dev_account
from fairbook.node.ranges import RangeReader
from fairbook.node.transactions import TRANSACTION_GAS_CAP, as_json, gas_used, succeeded
from fairbook.protocol.abi import Invocation
from fairbook.protocol.calls import estimate_gas
from fairbook.protocol.exchange import NO_ADDRESS, Exchange
from fairbook.protocol.instructions import Instruction, pack_instructions, pair_id, void_all
from fairbook.sandbox.local import MATCHER, LocalChain, trader_keys
from fairbook.sync.follower import Advance, Block

TICK = ONE // 100
MID = 200 * ONE
SIZE = ONE // 10
SHALLOW = FOK_MAX_MAKERS + 5
"""The levels of every side but the first market's bids."""

KEYS = MAKER, ATTACKER, ACCOMPLICE = trader_keys(3)
VOID_SYMBOL = "VOID/USDC"
"""A market whose asks are all void and each of another trader, which is the dearest book to read."""

_PER_TRANSACTION = 125

Sent = tuple[LocalAccount, Instruction]


class Gas(NamedTuple):
    sent: int
    processed: int


def level_price(is_ask: bool, depth: int) -> int:
    """Levels lie two ticks apart, outside a spread of 2.00, so that new ones fit between any two."""
    offset = ONE + 2 * TICK * depth
    return MID + offset if is_ask else MID - offset


class DeepBooks:
    """Each level has one order. The bids are `MAKER`'s, and the asks are `ATTACKER`'s own.

    The markets share their tokens, which makes requests across them as cheap as they can be to send.
    """

    def __init__(self, chain: LocalChain, exchange: Exchange, pairs: list[bytes], levels: int) -> None:
        self.chain = chain
        self.exchange = exchange
        self.pairs = pairs
        self.levels = levels
        self.building = Gas(0, 0)
        self.finished_id = 0
        self._mirror = Mirror(exchange.emitters)
        self._logs = RangeReader(chain.rpc, {"address": [contract.address for contract in exchange.emitters]})

    @classmethod
    async def build(cls, chain: LocalChain, levels: int, markets: int) -> Self:
        tokens = await chain.token("WETH", 18), await chain.token("USDC", 6)
        symbols = ["WETH/USDC", *(f"WETH{number}/USDC" for number in range(2, markets + 1))]
        exchange = await chain.deploy(*(Listing(symbol, *tokens) for symbol in (*symbols, VOID_SYMBOL)))
        await chain.fund(exchange, KEYS, dict(zip(tokens, (10**24, 10**15), strict=True)))
        books = cls(chain, exchange, [pair_id(symbol) for symbol in symbols], levels)
        orders = [
            (key, Instruction(Action.LIMIT, pair, is_ask, level_price(is_ask, depth), SIZE))
            for pair in books.pairs
            for key, is_ask in ((MAKER, False), (ATTACKER, True))
            for depth in range(levels if pair == books.pairs[0] and not is_ask else SHALLOW)
        ]
        orders.append((ATTACKER, Instruction(Action.IOC, books.pairs[0], False, MID, SIZE)))
        books.finished_id = len(orders)
        ladders = await books.run(orders, _PER_TRANSACTION, Settings(), prompt=True, compare=False)
        void_book = await books._build_void_book(tokens[0])
        books.building = Gas(ladders.sent + void_book.sent, ladders.processed + void_book.processed)
        return books

    async def _build_void_book(self, base: str) -> Gas:
        crowd = trader_keys(len(KEYS) + FOK_MAX_MAKERS + 1)[len(KEYS) :]
        await self.chain.fund(self.exchange, crowd, {base: 10**18})
        asks = (
            Instruction(Action.LIMIT, pair_id(VOID_SYMBOL), True, level_price(True, depth), SIZE)
            for depth in range(len(crowd))
        )
        calls = [self.exchange.enqueue(ask, void_all()) for ask in asks]
        receipts = await self.chain.mine(zip(crowd, calls, strict=True))
        return Gas(sum(map(gas_used, receipts)), await self._process(Settings()))

    @property
    def next_id(self) -> int:
        return self._mirror.planner.next_id

    def depth(self) -> list[list[DepthLevel]]:
        books = self._mirror.planner.engine.books.values()
        return [list(side.depth()) for book in books for side in (*book.resting, *book.stops)]

    async def run(
        self, requests: Iterable[Sent], bulk: int, settings: Settings, prompt: bool, compare: bool = True
    ) -> Gas:
        """Sends up to `bulk` requests a transaction. A `prompt` matcher processes after each of them."""
        sent = processed = 0
        for key, turn in groupby(requests, key=lambda request: request[0]):
            instructions = [instruction for _, instruction in turn]
            for start in range(0, len(instructions), bulk):
                calls = self._routes(instructions[start : start + bulk])
                sent += await self._mine(key, await self._cheapest(key, calls) if compare else calls[0])
                processed += await self._process(settings) if prompt else 0
        return Gas(sent, processed + await self._process(settings))

    def _routes(self, instructions: Sequence[Instruction]) -> list[Invocation]:
        packed = pack_instructions(instructions)
        return [
            self.exchange.sequencer("submitAndProcess", packed, 0, 0, [], NO_ADDRESS),
            self.exchange.enqueue(*instructions),
        ]

    async def _cheapest(self, key: LocalAccount, calls: list[Invocation]) -> Invocation:
        payloads = [{"blockStateCalls": [{"calls": [as_json(call, key.address)]}]} for call in calls]
        answers = await self.chain.rpc.batch([("eth_simulateV1", (each, "latest")) for each in payloads])
        costs = [gas_used(answer[0]["calls"][0]) for answer in answers]
        return calls[costs.index(min(costs))]

    async def _process(self, settings: Settings) -> int:
        """In the calls that the matcher's planner makes, each with its planned limit on gas."""
        key, used = dev_account(MATCHER), 0
        await self._follow()
        planner, limits = self._mirror.planner, (settings.batch_size, settings.batch_gas)
        while batch := planner.next_batch(planner.head_id, *limits, bounded=True):
            call = batch.call(self.exchange)
            gas = batch.gas or await estimate_gas(self.chain.rpc, call, key.address)
            used += await self._mine(key, call, gas)
            await self._follow()
        return used

    async def _mine(self, key: LocalAccount, call: Invocation, gas: int = TRANSACTION_GAS_CAP) -> int:
        (receipt,) = await self.chain.mine([(key, call)], gas)
        if not succeeded(receipt):
            raise RuntimeError(f"a transaction reverted with {gas:,} gas")
        return gas_used(receipt)

    async def _follow(self) -> None:
        mirror, tip = self._mirror, await self.chain.rpc.header()
        logs = await self._logs.read(mirror.tip.number + 1 if mirror.tip else 0, tip.number)
        mirror.advance(Advance([Block(tip.number, logs)], tip, tip, True))
        if mirror.mismatches:
            raise RuntimeError("the chain did not do what was planned")

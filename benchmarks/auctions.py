"""What a round's clearing costs for each order that it fills."""

from collections.abc import Callable, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import NamedTuple, Self

from eth_account.signers.local import LocalAccount

from benchmarks.bench import MID, PAIR, SYMBOL, TICK, Turn, limit
from benchmarks.report import Report
from fairbook.daemon.follow.mirror import Mirror
from fairbook.daemon.settings import Settings
from fairbook.engine.events import Trade
from fairbook.engine.model import ONE, Rules
from fairbook.node.blocks import Header
from fairbook.node.dev_keys import dev_account
from fairbook.node.transactions import TRANSACTION_GAS_CAP, Receipt, gas_used, succeeded
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.instructions import Instruction
from fairbook.sandbox.local import MATCHER, LocalChain, trader_keys
from fairbook.sync.follower import Advance, Block

BUDGET = 35_000
SIZES = 100, 1_000

_ROUND_SECONDS = 10**6
_ORDERS_A_TRANSACTION = 50
_BASE_DEPOSIT, _QUOTE_DEPOSIT = 10**6 * 10**18, 10**9 * 10**6


def _on_two_levels(place: int) -> Instruction:
    is_ask = place % 2 == 1
    return limit(is_ask, MID - TICK if is_ask else MID + TICK)


def _each_on_a_level(place: int) -> Instruction:
    """The best bid is half as large again, so each order after it is filled in two trades."""
    is_ask, away = place % 2 == 1, (SIZES[-1] - place // 2) * TICK
    return limit(is_ask, MID - away if is_ask else MID + away, ONE if place else ONE + ONE // 2)


class Shape(NamedTuple):
    """`traders` share the orders; 0 gives each its own. `newcomers` hold only what they pay with."""

    title: str
    order: Callable[[int], Instruction]
    traders: int = 0
    newcomers: bool = False

    @property
    def budget(self) -> int | None:
        """A balance's first write costs 22,100 by itself."""
        return None if self.newcomers else BUDGET


SHAPES = (
    Shape("10 traders, two levels, equal sizes", _on_two_levels, traders=10),
    Shape("10 traders, a level an order, unequal sizes", _each_on_a_level, traders=10),
    Shape("a trader an order, two levels, equal sizes", _on_two_levels),
    Shape("a trader and a level an order, unequal sizes", _each_on_a_level),
    Shape("the same, and nobody has held the token that they get", _each_on_a_level, newcomers=True),
)


async def auctions(report: Report, _: Path | None) -> None:
    report.table(
        "A clearing's gas for each order filled", "", *(f"{n:,} orders" for n in SIZES), "budget", ""
    )
    async with LocalChain.start() as chain:
        for shape in SHAPES:
            used = [await gas_an_order(chain, shape, size) for size in SIZES]
            verdict = report.verdict(max(used) <= shape.budget) if shape.budget else ""
            report.row(shape.title, *used, shape.budget, verdict)


async def gas_an_order(chain: LocalChain, shape: Shape, size: int) -> int:
    """The clear request and every batch, as the matcher sends them, on a market that has traded before."""
    market = await _Market.create(chain)
    regular, *traders = trader_keys(1 + (shape.traders or size))
    await market.fund([regular], base=True, quote=True)
    await market.fund(traders[::2], base=not shape.newcomers, quote=True)
    await market.fund(traders[1::2], base=True, quote=not shape.newcomers)
    await market.join([(regular, [limit(False, MID), limit(True, MID)])])
    await market.clear()

    orders = [shape.order(place) for place in range(size)]
    turns = []
    for first, trader in enumerate(traders):
        own = orders[first :: len(traders)]
        turns += [
            (trader, own[at : at + _ORDERS_A_TRANSACTION]) for at in range(0, len(own), _ORDERS_A_TRANSACTION)
        ]
    await market.join(turns)
    gas, filled = await market.clear()
    if filled != size:
        raise RuntimeError(f"the round filled {filled} of its {size} orders")
    return gas // filled


class _Market:
    """A new exchange with one market of rounds, and a matcher's mirror of it."""

    def __init__(self, chain: LocalChain, exchange: Exchange, base: str, quote: str) -> None:
        self._chain = chain
        self._exchange = exchange
        self._base, self._quote = base, quote
        self._mirror = Mirror(exchange.emitters)

    @classmethod
    async def create(cls, chain: LocalChain) -> Self:
        tokens = await chain.token("WETH", 18), await chain.token("USDC", 6)
        exchange = await chain.deploy()
        market = cls(chain, exchange, *tokens)
        params, terms = (TICK, 0, ONE, 0, *astuple(Rules())), (_ROUND_SECONDS, 0, 0)
        market._follow(
            [await chain.owner.transact(exchange.account("registerMarketV2", SYMBOL, *tokens, params, terms))]
        )
        return market

    async def fund(self, traders: Sequence[LocalAccount], base: bool, quote: bool) -> None:
        deposits = {self._base: _BASE_DEPOSIT * base, self._quote: _QUOTE_DEPOSIT * quote}
        await self._chain.fund(self._exchange, traders, {token: n for token, n in deposits.items() if n})

    async def join(self, turns: Sequence[Turn]) -> None:
        calls = [(key, self._exchange.enqueue(*orders)) for key, orders in turns]
        self._follow(await self._chain.mine(calls, TRANSACTION_GAS_CAP // 4))
        await self._drain()

    async def clear(self) -> tuple[int, int]:
        """Ends the round. Returns the gas, and how many orders were filled."""
        planner = self._mirror.planner
        await self._chain.rpc.call("evm_setNextBlockTimestamp", planner.engine.books[1].due_at)
        request = await self._chain.mine(
            [(dev_account(MATCHER), self._exchange.sequencer("requestClear", PAIR))]
        )
        self._follow(request)
        trades = [outcome for outcome in planner.waiting[0].outcomes if isinstance(outcome, Trade)]
        filled = {order_id for trade in trades for order_id in (trade.maker_id, trade.taker_id)}
        return sum(map(gas_used, request + await self._drain())), len(filled)

    async def _drain(self) -> list[Receipt]:
        planner, settings, receipts = self._mirror.planner, Settings(), []
        while batch := planner.next_batch(planner.head_id, settings.batch_size, settings.batch_gas, True):
            sending = dev_account(MATCHER), batch.call(self._exchange)
            receipts += await self._chain.mine([sending], batch.gas or settings.batch_gas)
            self._follow(receipts[-1:])
        return receipts

    def _follow(self, receipts: list[Receipt]) -> None:
        tip = Header(int(receipts[-1]["blockNumber"], 16), "", "", 0)
        logs = [log for receipt in receipts for log in receipt["logs"]]
        self._mirror.advance(Advance([Block(tip.number, logs)], tip, tip, caught_up=True))
        if self._mirror.mismatches or not all(map(succeeded, receipts)):
            raise RuntimeError("the chain did not do what was planned")

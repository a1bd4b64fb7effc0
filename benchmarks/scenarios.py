"""The gas scenarios. Every maker and every taker is a different trader, so none finds a slot warm."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace

from benchmarks.bench import MID, TICK, Bench, Settled, Turn, limit
from fairbook.engine.events import Trade
from fairbook.engine.model import MAX_TIME, ONE, Action
from fairbook.protocol.instructions import Instruction, cancel_after, move_order
from fairbook.sandbox.local import LocalChain
from fairbook.units import div_up

LEVELS = 20
BATCH = 20
SWITCH_ALLOWANCE = 2_500
"""What a budget for resting orders allows on top, since placing one reads the trader's dead man's switch."""

_SPACING = 10 * TICK
_HALF_SPREAD = 300 * TICK
_BOOK_MAKERS = 2 * 2 * LEVELS
_EXTRA_MAKERS = 10 * BATCH


def level_price(is_ask: bool, level: int) -> int:
    return MID + (1 if is_ask else -1) * (_HALF_SPREAD + level * _SPACING)


class Stage:
    """A book of `levels` levels a side, with two orders of one base token each."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.book_makers = bench.traders[:_BOOK_MAKERS]
        self.actors = bench.traders[_BOOK_MAKERS : _BOOK_MAKERS + BATCH]
        self.extra_makers = bench.traders[_BOOK_MAKERS + BATCH :]
        self.book_ids: list[int] = []

    @classmethod
    async def create(cls, chain: LocalChain, levels: int = LEVELS) -> "Stage":
        stage = cls(await Bench.create(chain, _BOOK_MAKERS + BATCH + _EXTRA_MAKERS))
        quotes = [limit(ask, level_price(ask, level)) for level in range(levels) for ask in (False, True) * 2]
        makers = stage.book_makers
        settled = await stage.bench.settle(
            [(makers[n % len(makers)], [quote]) for n, quote in enumerate(quotes)]
        )
        stage.book_ids = settled.ids
        return stage

    async def play(self, scenario: "Scenario") -> Settled:
        settle = self.bench.settle_instantly if scenario.instant else self.bench.settle
        return await settle(await scenario.prepare(self))

    async def measure(self, scenario: "Scenario") -> Settled:
        async with self.bench.undone_afterwards():
            settled = await self.play(scenario)
        trades = sum(isinstance(outcome, Trade) for outcome in settled.outcomes)
        if len(settled.batches) > 1 or trades != scenario.trades * len(settled.enqueues):
            raise RuntimeError(f"{scenario.name} made {trades} trades in {len(settled.batches)} batches")
        return settled

    async def gas(self, scenario: "Scenario") -> int:
        """A user's transaction plus its share of the batch, rounded up."""
        settled = await self.measure(scenario)
        return div_up(settled.gas, len(settled.enqueues))

    async def rest(self, offset: int) -> list[Turn]:
        orders = [limit(n % 2 == 0, level_price(n % 2 == 0, n) + offset) for n in range(BATCH)]
        return [(actor, [order]) for actor, order in zip(self.actors, orders, strict=True)]

    async def cancel(self) -> list[Turn]:
        """One order of each of twenty levels, of either side and either place."""
        chosen = [4 * level + level % 4 for level in range(BATCH)]
        return [
            (self.book_makers[n], [Instruction(Action.CANCEL, order_id=self.book_ids[n])]) for n in chosen
        ]

    async def take_one(self) -> list[Turn]:
        order = limit(False, level_price(True, LEVELS))
        return [(actor, [order]) for actor in self.actors]

    async def sweep(self, takers: int, makers_each: int, makers_a_level: int) -> list[Turn]:
        """The makers quote inside the spread, ahead of the book."""
        makers = self.extra_makers[: takers * makers_each]
        prices = [MID + (n // makers_a_level) * TICK for n in range(len(makers))]
        await self.bench.settle(
            [(key, [limit(True, price)]) for key, price in zip(makers, prices, strict=True)]
        )
        order = limit(False, prices[-1], makers_each * ONE)
        return [(actor, [order]) for actor in self.actors[:takers]]

    async def requote(self, step: int) -> list[Turn]:
        """A maker has a quote on the five best levels of each side, and moves them all by `step`."""
        maker = self.actors[0]
        quotes = [limit(ask, level_price(ask, level + 1)) for ask in (False, True) for level in range(5)]
        placed = await self.bench.settle([(maker, quotes)])
        moves = [
            move_order(quote.pair, quote.is_ask, quote.price + step, order_id=order_id)
            for quote, order_id in zip(quotes, placed.ids, strict=True)
        ]
        return [(maker, moves)]

    async def renew_switch(self) -> list[Turn]:
        """Makers whose switches are armed move their deadlines on."""
        makers = self.book_makers[:BATCH]
        await self.bench.settle([(maker, [cancel_after(MAX_TIME - 1000)]) for maker in makers])
        return [(maker, [cancel_after(MAX_TIME - 100)]) for maker in makers]


@dataclass(frozen=True, slots=True)
class Scenario:
    """`prepare` sets the book up, and returns the turns to measure. Each of them must make `trades` trades.

    `peers` are Kuru's, Clober v2's and GTE's figures; or for an `instant` one, Lighter v2's and Kuru's.
    """

    name: str
    title: str
    prepare: Callable[[Stage], Awaitable[Sequence[Turn]]]
    trades: int
    budget: int | None
    peers: tuple[int | None, ...]
    instant: bool = False


_REQUOTE_PEERS = (1_006_280, 1_793_423, 2_598_106)

SCENARIOS = (
    Scenario("S1", "rest on an existing level", lambda s: s.rest(0), 0, 95_000, (141_837, 199_518, 274_692)),
    Scenario("S2", "rest on a new level", lambda s: s.rest(TICK), 0, 125_000, (156_772, 202_825, 343_029)),
    Scenario("S3", "cancel", Stage.cancel, 0, 78_000, (73_419, 146_311, 102_029)),
    Scenario("S4", "fill 1 order", Stage.take_one, 1, 115_000, (129_081, 284_468, 170_387)),
    Scenario(
        "S5",
        "fill 10 makers, one level",
        lambda s: s.sweep(BATCH, 10, 10),
        10,
        280_000,
        (282_186, 1_467_777, 566_661),
    ),
    Scenario(
        "S6",
        "fill 10 makers, ten levels",
        lambda s: s.sweep(BATCH, 10, 1),
        10,
        330_000,
        (334_065, 1_649_708, 738_422),
    ),
    Scenario(
        "S7",
        "fill 100 makers, one level",
        lambda s: s.sweep(1, 100, 100),
        100,
        2_100_000,
        (2_928_391, 13_737_870, 4_367_890),
    ),
    Scenario("S8", "re-price 10 quotes", lambda s: s.requote(_SPACING), 0, 550_000, _REQUOTE_PEERS),
    Scenario("S8d", "the same, downwards", lambda s: s.requote(-_SPACING), 0, 550_000, _REQUOTE_PEERS),
    Scenario("S8n", "the same, to prices never used", lambda s: s.requote(TICK), 0, None, _REQUOTE_PEERS),
)


def _quiet(name: str, budget: int | None, lighter: int | None) -> Scenario:
    """A scenario's turns with nobody to share a batch: each is processed in its own transaction."""
    (busy,) = (scenario for scenario in SCENARIOS if scenario.name == "S" + name[1:])
    return replace(busy, name=name, budget=budget, peers=(lighter, busy.peers[0]), instant=True)


QUIET_SCENARIOS = (
    _quiet("L1", 104_000, 87_000),
    _quiet("L2", 127_000 + SWITCH_ALLOWANCE, 87_000),
    _quiet("L3", 73_000, 52_000),
    _quiet("L4", 125_000, 76_200),
    _quiet("L5", 282_000, 244_500),
    _quiet("L6", None, None),
    _quiet("L7", None, None),
    _quiet("L8", 400_000, 684_000),
    _quiet("L8d", None, 684_000),
    Scenario("H1", "renew the dead man's switch", Stage.renew_switch, 0, 70_000, (None, None), instant=True),
)

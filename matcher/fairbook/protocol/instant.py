"""Makes the transaction that queues a trader's requests and processes them: its hints, steps and gas."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from fairbook.engine.model import ORDERS, VOIDINGS, WITH_LIMIT, Action, Market
from fairbook.node.blocks import BlockTag
from fairbook.node.errors import RpcError
from fairbook.node.gas_limits import GasLimits, least_gas
from fairbook.node.transactions import TRANSACTION_GAS_CAP
from fairbook.protocol import steps as step_costs
from fairbook.protocol.abi import Invocation
from fairbook.protocol.bundles import Bundle
from fairbook.protocol.calls import estimate_gas, reverts_decoded
from fairbook.protocol.exchange import NO_ADDRESS, Exchange
from fairbook.protocol.hints.new_requests import read_level_hints
from fairbook.protocol.instructions import NO_PAIR, Instruction, pack_instructions
from fairbook.protocol.open_rounds import OpenRounds
from fairbook.protocol.steps import GAS_PER_STEP
from fairbook.protocol.versions.adapter import BatchPlan

MAX_WAITING = 100
"""Behind more requests than this a call only queues: they are a matcher's work."""

# The figures that follow are from `ISequencer.submitAndProcess`.
_PAUSE_GAS = 10 * 22_100
_INSTRUCTION_MARGIN = 10_000
_FUNDING_MARGIN = 80_000
# Enough to cancel, to rest, to move, or to fill one maker. Trials find whatever takes more.
_STEPS_PER_REQUEST = 110
# For a book that changes after the trial: two more makers, or a walk of forty levels.
_SPARE_STEPS = 120
_GROWTH = 3


@dataclass(frozen=True, slots=True)
class InstantCall:
    """A transaction that queues requests and processes them.

    `sender` is the trader or one of their trading keys. `finishes` is what the node's trial showed, and
    `needs_pending` says that only the pending block shows it.
    """

    exchange: Exchange
    sender: str
    trader: str
    instructions: Sequence[Instruction]
    hints: Sequence[int] = ()
    max_steps: int = 0
    finishes: bool = False
    queueing_gas: int = 0
    needs_pending: bool = False

    @classmethod
    async def plan(
        cls,
        exchange: Exchange,
        sender: str,
        trader: str,
        instructions: Sequence[Instruction],
        block: int | None = None,
        markets: Sequence[Market] | None = None,
    ) -> Self:
        """Plans the call: its hints, and the lowest bound on steps at which a trial finishes.

        It tries ever higher bounds on the node, since only that knows the makers and stops that will be met.
        Each trial has the gas limit that goes with its bound, so the limit also grows on a chain whose gas is
        dearer. Given the `markets`, it first bets on an empty queue, which saves calls. It raises the refusal
        if the requests cannot be queued.
        """
        instructions = exchange.version.adapt_instructions(instructions)
        plain = cls(exchange, sender, trader, instructions)
        # An amendment that names no pair may be in any market.
        pairs = {item.pair for item in instructions if item.action not in VOIDINGS}
        is_simple = markets and not any(m.has_auctions and pairs & {m.pair, NO_PAIR} for m in markets)
        trial, steps = None, _STEPS_PER_REQUEST * len(instructions)
        if is_simple:
            hints = await read_level_hints(exchange, range(0), trader, instructions, OpenRounds({}))
            trial = await replace(plain, hints=hints)._within(steps)._estimated(block)
            if await trial._would_finish(block or "latest"):
                return trial._with_spare_steps()

        waiting = await exchange.queue_bounds(block or "latest")
        if len(waiting) > MAX_WAITING:
            return await plain._estimated(block)
        at: BlockTag = block or "latest"
        if trial and not waiting:
            trial = trial._within(steps * _GROWTH)
        else:
            rounds = await OpenRounds.read(exchange)
            hints = await read_level_hints(exchange, waiting, trader, instructions, rounds)
            # Only the pending block shows the clearing that will come first, or that a market has opened.
            at = "pending" if rounds.one_just_ended else at
            steps += _STEPS_PER_REQUEST * len(waiting)
            trial = await replace(plain, hints=hints)._within(steps)._estimated(block)
        while not await trial._would_finish(at):
            if trial.max_steps == step_costs.max_bound():
                return trial._cut_to_fit()
            trial = trial._within(trial.max_steps * _GROWTH)
        return replace(trial._with_spare_steps(), needs_pending=at == "pending")

    @property
    def min_gas(self) -> int:
        """The gas to keep for processing: half of what the steps can take, which they seldom exceed."""
        return self._work_gas // 2

    @property
    def call(self) -> Invocation:
        return self._call(self.min_gas)

    @property
    def gas(self) -> int:
        """A limit at which the steps run out before the gas, so that no work is undone."""
        return min(self.queueing_gas + self._work_gas + _PAUSE_GAS, TRANSACTION_GAS_CAP)

    async def with_gas(self) -> tuple[Invocation, int]:
        return self.call, self.gas

    async def relaying(self, bundle: Bundle, block: int | None) -> tuple[Invocation, int]:
        """Returns the call that does the same with the instructions as a signed bundle, and its gas limit."""
        call = self._call(self.min_gas, bundle)
        return call, max(self.gas, (await self._estimated(block, call)).gas)

    async def with_least_gas(
        self, limits: GasLimits, bundle: Bundle | None, block: int
    ) -> tuple[Invocation, int]:
        """Returns the call and its limit for a chain that charges the whole limit.

        An estimate would settle on only queueing, so trials find the least gas with which the call gets as
        far as with plenty. If that falls short in the block, the requests stay queued.
        """
        rpc = self.exchange.rpc
        at: BlockTag = "pending" if self.needs_pending else block
        call = self._call(0, bundle) if self.finishes else self._queueing_call(bundle)
        queueing = await estimate_gas(rpc, call, self.sender, block)
        if not self.finishes:
            return call, limits.for_estimate(queueing)

        async def answer_with(gas: int) -> list[bytes] | None:
            try:
                return await rpc.run([call], at, self.sender, gas)
            except RpcError as error:
                if not error.is_final:
                    raise
                return None

        async def is_enough(gas: int) -> bool:
            return await answer_with(gas) == finished

        plenty = min(self.gas + queueing, TRANSACTION_GAS_CAP)
        finished = await answer_with(plenty)
        return call, limits.for_estimate(await least_gas(is_enough, queueing, plenty))

    def _call(self, min_gas: int, bundle: Bundle | None = None) -> Invocation:
        exchange = self.exchange
        if bundle:
            plan = BatchPlan(0, (), self.max_steps, self.hints)
            return exchange.version.relay_and_process(exchange.contracts, [bundle], plan, min_gas)
        arguments = pack_instructions(self.instructions), self.max_steps, min_gas, self.hints
        if self.sender == self.trader:
            return exchange.sequencer("submitAndProcess", *arguments, NO_ADDRESS)
        return exchange.gateway("submitForAndProcess", self.trader, *arguments)

    def _queueing_call(self, bundle: Bundle | None) -> Invocation:
        if bundle:
            return self.exchange.signed.relay_cheaply([bundle])
        if self.sender == self.trader:
            return self.exchange.enqueue(*self.instructions)
        return self.exchange.enqueue_for(self.trader, *self.instructions)

    @property
    def _work_gas(self) -> int:
        return (step_costs.MARKET + self.max_steps) * GAS_PER_STEP if self.max_steps else 0

    def _within(self, steps: int) -> Self:
        return replace(self, max_steps=min(steps, step_costs.max_bound()))

    def _with_spare_steps(self) -> Self:
        return replace(self._within(self.max_steps + _SPARE_STEPS), finishes=True)

    async def _estimated(self, block: int | None, call: Invocation | None = None) -> Self:
        """Returns this call with the node's estimate of its queueing gas, and a margin.

        An estimate is the least that gets past the check of `minGas`. A rollup's has its L1 gas in it.
        """
        queueing = await estimate_gas(self.exchange.rpc, call or self.call, self.sender, block) - self.min_gas
        return replace(self, queueing_gas=queueing + queueing // 4 + sum(map(_margin, self.instructions)))

    def _cut_to_fit(self) -> Self:
        """Returns this call with the steps that the largest gas limit pays for."""
        room = TRANSACTION_GAS_CAP - self.queueing_gas - _PAUSE_GAS
        return self._within(min(self.max_steps, max(room // GAS_PER_STEP - step_costs.MARKET, 0)))

    async def _would_finish(self, block: BlockTag) -> bool:
        call = self.call
        with reverts_decoded():
            (answer,) = await self.exchange.rpc.run([call], block, self.sender, self.gas)
        first_id, head_id = call.decode(answer)
        return bool(head_id == first_id + len(self.instructions))


def _margin(item: Instruction) -> int:
    """Returns how much more queueing it may cost in the block than in the estimate."""
    is_funded_by_book = item.action in ORDERS - WITH_LIMIT - {Action.MARKET_BUDGET} and not item.is_ask
    return _INSTRUCTION_MARGIN + is_funded_by_book * _FUNDING_MARGIN

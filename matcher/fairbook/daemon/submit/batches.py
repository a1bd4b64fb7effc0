"""Decides when to send which batch, and compares each receipt with its plan."""

import logging
import time
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from fairbook.daemon.follow.mirror import Mirror
from fairbook.daemon.monitoring.metrics import Metrics
from fairbook.daemon.plan import gas_budget
from fairbook.daemon.plan.gas_budget import GasBudget
from fairbook.daemon.plan.planner import Batch, Planner
from fairbook.daemon.settings import MAX_STANDBY_PERIODS, Settings
from fairbook.engine.events import Outcome
from fairbook.node.errors import RpcError
from fairbook.node.sender import PendingTransaction, Sender
from fairbook.node.transactions import Receipt, gas_used, succeeded
from fairbook.protocol import steps
from fairbook.protocol.abi import Invocation
from fairbook.protocol.calls import estimate_gas
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.gas_schedule import GasSchedule

log = logging.getLogger(__name__)


class BatchSubmitter:
    """Sends the batches that process the queue."""

    def __init__(
        self,
        exchange: Exchange,
        mirror: Mirror,
        sender: Sender,
        settings: Settings,
        budget: GasBudget,
        metrics: Metrics,
        report_gap: Callable[[], None],
    ) -> None:
        self._exchange = exchange
        self._mirror = mirror
        self._sender = sender
        self._settings = settings
        self._budget = budget
        self._metrics = metrics
        self._report_gap = report_gap
        self._in_flight: list[Batch] = []
        self._schedule = GasSchedule(exchange.rpc, sender.address)
        self._trust_plan = True
        self._plan_fell_short = False
        # How many times the plan's gas this chain last asked for.
        self._markup = Fraction(1)
        self._rival_seen_at = 0.0

    def note_rival(self) -> None:
        """Notes that another matcher is at work, so that a standby waits anew."""
        self._rival_seen_at = time.monotonic()

    async def submit(self) -> float | None:
        """Sends the batches that are ready. Returns when the next is due, if only time is missing."""
        while self._sender.has_room:
            batch = self._next_batch()
            if batch is None:
                return None
            oldest = batch.requests[0].seen_at
            due = oldest + (0 if batch.is_full else self._settings.batch_delay_seconds)
            if standby := self._settings.standby_seconds:
                stalled = max(oldest, self._rival_seen_at) + standby
                due = max(due, min(stalled, oldest + MAX_STANDBY_PERIODS * standby))
            if due > time.monotonic():
                return due
            planner, gas = self._mirror.planner, await self._planned_gas(batch)
            # Only the batch at the head can be estimated.
            if gas is None and self._in_flight:
                return None
            if not await self._send(batch, gas, planner):
                return time.monotonic() + self._settings.poll_seconds
        return None

    def _next_batch(self) -> Batch | None:
        planner = self._mirror.planner
        # Nothing can follow a batch that may not finish.
        if not all(batch.finishes for batch in self._in_flight):
            return None
        first_id = max([planner.head_id, *(batch.end_id for batch in self._in_flight)])
        limits = self._settings.batch_size, max(self._budget.max_gas // self._markup, gas_budget.MIN_GAS)
        return planner.next_batch(first_id, *limits, self._exchange.version.bounded_calls)

    async def _planned_gas(self, batch: Batch) -> int | None:
        """Returns the plan's gas for a batch, or None where only the node can tell."""
        # The plan is for the worst case.
        if self._sender.gas_limits.is_charged_whole:
            return None
        if self._trust_plan and not self._plan_fell_short and await self._schedule.is_ethereums():
            return batch.gas
        return None

    async def _send(self, batch: Batch, gas: int | None, planner: Planner) -> bool:
        """Sends a batch, or learns to plan a smaller one.

        Returns False if it is worth waiting for the chain.
        """
        call = batch.call(self._exchange)
        if gas is None:
            try:
                call, estimate = await self._estimated(batch, call)
            except Refused as refusal:
                # An inner call that runs out of gas reverts with no reason.
                if not refusal.code and self._plan_less(batch):
                    return True
                log.warning("the node's queue is not the planned one", extra={"cause": str(refusal)})
                return False
            except RpcError as error:
                if await self._exchange.rpc.is_calls_fault(error) and self._plan_less(batch):
                    return True
                raise
            if self._is_oversized(batch, estimate):
                return True
            gas = self._budget.limit_for(estimate)

        on_done = partial(self._on_done, batch, gas, planner)
        await self._sender.send(
            PendingTransaction(call, gas, on_done, lambda: self._mirror.planner.head_id < batch.end_id)
        )
        self._in_flight.append(batch)
        return True

    def _plan_less(self, batch: Batch) -> bool:
        """Shrinks the gas budget after the node could not run a batch. Returns False if it cannot."""
        return self._budget.shrink_below(int((batch.gas or self._budget.max_gas) * self._markup))

    def _is_oversized(self, batch: Batch, estimate: int) -> bool:
        """Learns from the estimate, and says whether a batch planned now would be smaller."""
        if batch.gas is not None:
            self._plan_fell_short |= estimate > batch.gas
            self._markup = max(Fraction(estimate, batch.gas), Fraction(1))
        if estimate <= self._budget.max_gas:
            return False
        smaller = self._next_batch()
        if smaller and (len(smaller.requests), smaller.max_steps) < (len(batch.requests), batch.max_steps):
            return True
        log.warning("a call needs more than batch_gas", extra={"first": batch.first_id, "gas": estimate})
        return False

    async def _estimated(self, batch: Batch, call: Invocation) -> tuple[Invocation, int]:
        """Returns the call to send, and its gas."""
        planner, max_gas = self._mirror.planner, self._budget.max_gas
        is_paused = planner.paused and planner.head_id == batch.first_id
        market = planner.engine.books[batch.requests[0].request.market].market if is_paused else None
        estimate = await estimate_gas(self._exchange.rpc, call, self._sender.address)
        if estimate > max_gas and market and not batch.max_steps:
            # Version 1 contracts bound only the call that resumes a request, and that takes no hint.
            makers = max(1, steps.affordable(max_gas) // steps.MAKER)
            call = self._exchange.keeper.resume(market.pair, makers)
            estimate = await estimate_gas(self._exchange.rpc, call, self._sender.address)
        return call, estimate

    def _on_done(self, batch: Batch, gas_limit: int, planner: Planner, receipt: Receipt | None) -> None:
        self._in_flight = [other for other in self._in_flight if other is not batch]
        if receipt is None:
            return
        self._budget.grow()
        self._metrics.count_transaction("batch", receipt, gas_limit)
        facts = {"first": batch.first_id, "requests": len(batch.requests), "gas": gas_used(receipt)}
        # After a revert the node's estimate stands in for the plan, which may be what was wrong.
        self._trust_plan = succeeded(receipt)
        if not succeeded(receipt):
            # Out of gas, but for the sixty-fourths that inner calls leave. From now on the node is asked.
            self._plan_fell_short |= gas_used(receipt) >= gas_limit - gas_limit // 16
            log.warning("batch reverted", extra=facts | {"gas_limit": gas_limit})
        elif not receipt["logs"] and self._mirror.planner.head_id < batch.end_id:
            # It found the work done. Sending it again, and again, would only burn gas.
            self._sender.abandon()
            self._report_gap()
        elif planner is self._mirror.planner and not self._agrees(batch, receipt):
            self._mirror.mismatches += 1
            log.error("a receipt differs from its plan", extra=facts)
        else:
            log.info("batch mined", extra=facts)

    def _agrees(self, batch: Batch, receipt: Receipt) -> bool:
        """Whether a receipt's outcomes are the planned ones.

        A rival may have done the start of the batch, and a long request may have paused before its end.
        """
        logged = [
            event for event in self._mirror.decoder.decode(receipt["logs"]) if isinstance(event, Outcome)
        ]
        planned = batch.outcomes
        if not logged:
            return True
        start = len(planned) - len(logged)
        if not batch.finishes and logged[0] in planned:
            start = planned.index(logged[0])
        return logged == planned[start : start + len(logged)]

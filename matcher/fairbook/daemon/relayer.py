"""One key at work on the chain: it follows into a mirror, and sends the bundles that it is given."""

import asyncio
import logging
import time
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from typing import Any, Protocol

from eth_account.signers.local import LocalAccount

from fairbook.daemon.follow.tracker import Tracker
from fairbook.daemon.jobs import Job, scheduled
from fairbook.daemon.monitoring.metrics import Metrics
from fairbook.daemon.monitoring.scheduled_audit import Auditor
from fairbook.daemon.monitoring.status import serve_status
from fairbook.daemon.plan.gas_budget import GasBudget
from fairbook.daemon.settings import Settings
from fairbook.daemon.submit.bundles import Relay
from fairbook.errors import FairbookError
from fairbook.node.dev_keys import refuse_dev_key
from fairbook.node.errors import NodeError
from fairbook.node.retry import Backoff
from fairbook.node.sender import Sender, SendPolicy
from fairbook.protocol.events import Event, RewardEarned
from fairbook.protocol.exchange import Exchange
from fairbook.tasks import until_first_ends

_BALANCE_SECONDS = 60

log = logging.getLogger(__name__)


class Stage(Protocol):
    async def submit(self) -> float | None:
        """Sends what is ready. Returns when more is due, on the monotonic clock, if only time is missing."""


class Relayer:
    """Follows the chain, and sends signed bundles.

    It pays for bundles alone. `listeners` get each update's events once applied, and must not block.
    """

    def __init__(
        self, exchange: Exchange, key: LocalAccount, settings: Settings, data_dir: Path | None = None
    ) -> None:
        deployment = exchange.deployment
        self.exchange = exchange
        self.listeners: list[Callable[[list[Event]], None]] = []
        self.metrics = Metrics()
        self._settings = settings
        self._work = asyncio.Event()
        self._progress = asyncio.Event()
        self._send_problem: str | None = None

        self._tracker = Tracker(exchange, settings, self.metrics, data_dir)
        self.mirror = self._tracker.mirror
        self._auditor = Auditor(exchange, self._tracker, self.metrics)
        refuse_dev_key(key.address, deployment.chain_id)
        limits = settings.replace_after_seconds, settings.max_fee_wei, settings.max_in_flight
        self._sender = Sender(exchange.rpc, key, deployment.chain_id, SendPolicy(True, *limits))
        self._budget = GasBudget(settings.batch_gas, self._sender.gas_limits)
        parts = exchange, self.mirror, self._sender, settings, self._budget
        self.relay = Relay(*parts, self.metrics, self._work.set)
        self._stages: list[Stage] = [self.relay]
        self._bind_gauges()

    async def run(self) -> None:
        """Runs until cancelled, and then saves a snapshot. Transactions in flight are left to be mined."""
        settings = self._settings
        async with AsyncExitStack() as stack:
            if settings.status_port:
                address = settings.status_host, settings.status_port
                await stack.enter_async_context(serve_status(*address, self.metrics.registry, self.problems))
            await self._read_key_balance()
            stack.push_async_callback(self._tracker.save_snapshot)
            # At once, so that a snapshot is checked, and a matcher that restarts often is audited at all.
            await stack.enter_async_context(scheduled(self._jobs(), at_once=[self._audit]))
            await until_first_ends(*self._start())

    async def until(self, condition: Callable[[], bool]) -> None:
        """Waits for a condition on the mirror or the transactions in flight."""
        while not condition():
            self._progress.clear()
            await self._progress.wait()

    def problems(self) -> list[str]:
        """Returns why it cannot do its work just now; empty when it is ready."""
        return [*self._tracker.problems(), *filter(None, (self._send_problem, self._auditor.problem))]

    def _start(self) -> list[Coroutine[Any, Any, None]]:
        return [self._tracker.run(self._advanced, self._went_back), self._submit()]

    def _advanced(self, events: list[Event]) -> None:
        if self._tracker.is_live:
            self._count(events)
        for listener in self.listeners:
            listener(events)
        self._work.set()
        self._progress.set()

    def _went_back(self) -> None:
        self._sender.abandon()
        self._work.set()
        self._progress.set()

    def _count(self, events: list[Event]) -> None:
        for seconds in self.mirror.waits:
            self.metrics.latency.observe(seconds)
        for event in events:
            if isinstance(event, RewardEarned) and event.matcher == self._sender.address:
                self.metrics.fees_earned.labels(event.token).inc(event.amount)

    async def _submit(self) -> None:
        due: float | None = None
        backoff = Backoff(0.2)
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(None if due is None else due - time.monotonic()):
                    await self._work.wait()
            self._work.clear()
            try:
                due, self._send_problem = await self._send_what_is_due(), None
                backoff.reset()
            except FairbookError as error:
                log.warning("cannot send", extra={"cause": str(error)})
                self._send_problem, due = str(error), 0
                if not self._budget.shrink_for(error):
                    await backoff.pause()
            self._progress.set()

    async def _send_what_is_due(self) -> float | None:
        """Returns when to look again if nothing happens on the chain."""
        if not self._tracker.caught_up or self.mirror.tip is None:
            return None
        await self._sender.review(self.mirror.tip.number)
        if not self._tracker.caught_up:
            return None
        times = [await stage.submit() for stage in self._stages]
        times.append(self._sender.next_review)
        return min((due for due in times if due is not None), default=None)

    def _jobs(self) -> dict[Job, float]:
        return {
            self._audit: self._settings.audit_seconds,
            self._tracker.save_snapshot: self._settings.snapshot_seconds,
            self._read_key_balance: _BALANCE_SECONDS,
        }

    async def _audit(self) -> None:
        await self.until(self._auditor.can_start)
        await self._auditor.run()

    async def _read_key_balance(self) -> None:
        with suppress(NodeError):
            balance = await self.exchange.rpc.balance(self._sender.address)
            self.metrics.key_balance.set(balance)

    def _bind_gauges(self) -> None:
        metrics, mirror = self.metrics, self.mirror

        def block() -> int:
            return mirror.tip.number if mirror.tip else 0

        def queue_age() -> float:
            waiting = mirror.planner.waiting
            return time.monotonic() - waiting[0].seen_at if waiting else 0

        metrics.block.set_function(block)
        metrics.lag.set_function(lambda: max(0, self._tracker.follower.node_head - block()))
        metrics.queue_age.set_function(queue_age)
        metrics.queue_depth.set_function(lambda: len(mirror.planner.waiting))
        metrics.orders.set_function(lambda: len(mirror.planner.engine.orders))
        metrics.mismatches.set_function(lambda: mirror.mismatches)
        metrics.in_flight.set_function(lambda: len(self._sender.in_flight))
        metrics.replacements.set_function(lambda: self._sender.replacements)

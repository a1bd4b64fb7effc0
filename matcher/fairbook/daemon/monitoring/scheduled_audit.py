"""The scheduled audit, and what follows from its findings."""

import asyncio
import logging

from fairbook.daemon.follow.tracker import Tracker
from fairbook.daemon.monitoring.audit import INSOLVENT, audit
from fairbook.daemon.monitoring.metrics import Metrics
from fairbook.errors import FairbookError
from fairbook.protocol.exchange import Exchange

_DIFFERENCES_LOGGED = 10

log = logging.getLogger(__name__)


class Auditor:
    """Audits the mirror against the chain.

    A difference gets one resync. If it is still there, another would not help: `problem` then says so.
    """

    def __init__(self, exchange: Exchange, tracker: Tracker, metrics: Metrics) -> None:
        self.problem: str | None = None
        self._exchange = exchange
        self._tracker = tracker
        self._metrics = metrics
        self._has_resynced = False

    def can_start(self) -> bool:
        return self._tracker.caught_up and not self._tracker.mirror.planner.paused

    async def run(self) -> None:
        try:
            differences = await self._compare()
        except FairbookError:
            self._metrics.audits.labels("failed").inc()
            raise
        # No resync mends a vault that is short.
        shortfalls = [difference for difference in differences if difference.startswith(INSOLVENT)]
        differs = len(differences) > len(shortfalls)
        self._metrics.audits.labels("differs" if differs else INSOLVENT if shortfalls else "agrees").inc()
        if differs and not self._has_resynced:
            self._tracker.distrust()
        persists = "the mirror differs from the chain even after a resync"
        self.problem = persists if differs and self._has_resynced else next(iter(shortfalls), None)
        self._has_resynced = differs

    async def _compare(self) -> list[str]:
        tip = self._tracker.mirror.tip
        assert tip is not None
        with self._tracker.mirror.holding_tip() as copy:
            state = await asyncio.to_thread(copy)
        try:
            differences = await audit(self._exchange, state, tip.number)
        finally:
            await asyncio.to_thread(state.dismantle)
        if differences:
            # The views were read by block number, so a reorg meanwhile makes them worthless.
            if await self._exchange.rpc.header(tip.number) != tip:
                raise FairbookError(f"block {tip.number} left the chain while it was audited")
            facts = {"block": tip.number, "differences": differences[:_DIFFERENCES_LOGGED]}
            log.error("the audit found differences", extra=facts)
        return differences

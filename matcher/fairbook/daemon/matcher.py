"""A relayer that also processes the queue, and keeps the markets' prices, expiries and rounds going."""

import asyncio
import gc
import logging
from collections.abc import Coroutine
from pathlib import Path
from typing import Any

from eth_account.signers.local import LocalAccount

from fairbook.daemon.follow.clock import ChainClock
from fairbook.daemon.jobs import Job, run_once
from fairbook.daemon.keepers.rounds import RoundCloser
from fairbook.daemon.keepers.upkeep import Upkeep
from fairbook.daemon.monitoring.market_metrics import MarketMetrics
from fairbook.daemon.monitoring.queue_watch import QueueWatch
from fairbook.daemon.plan.costs import MIN_BATCH_GAS
from fairbook.daemon.relayer import Relayer
from fairbook.daemon.settings import Settings
from fairbook.daemon.submit.batches import Submitter
from fairbook.protocol.events import BatchProcessed, Event
from fairbook.protocol.exchange import Exchange

log = logging.getLogger(__name__)


class Matcher(Relayer):
    def __init__(
        self, exchange: Exchange, key: LocalAccount, settings: Settings, data_dir: Path | None = None
    ) -> None:
        super().__init__(exchange, key, settings, data_dir)
        self._price_wanted = asyncio.Event()
        parts = exchange, self.mirror, self._sender, settings, self._budget, self.metrics
        self._submitter = Submitter(*parts, self._tracker.report_gap)
        self._upkeep = Upkeep(*parts)
        self._clock = ChainClock(exchange.rpc, settings.silence_seconds)
        self._rounds = RoundCloser(self.mirror, self._clock, self._upkeep, settings)
        self._stages = [self._submitter, self.relay, self._rounds]
        self._planner = self.mirror.planner
        self._watch = QueueWatch(exchange, self._tracker, settings)
        self._markets = MarketMetrics(self.mirror)
        self.metrics.registry.register(self._markets)
        self.metrics.queue_age.set_function(self._watch.queue_age)
        self.metrics.ready.set_function(lambda: not self.problems())

    def is_idle(self) -> bool:
        return self._tracker.caught_up and not self.mirror.planner.waiting and not self._sender.in_flight

    def problems(self) -> list[str]:
        return [*super().problems(), *self._watch.problems()]

    def _start(self) -> list[Coroutine[Any, Any, None]]:
        log.info("matcher started", extra={"address": self._sender.address})
        if self._settings.batch_gas < MIN_BATCH_GAS:
            log.warning("some requests need more than batch_gas", extra={"enough": MIN_BATCH_GAS})
        return [*super()._start(), self._price_new_orders(), self._watch_queue()]

    def _advanced(self, events: list[Event]) -> None:
        if self.mirror.tip:
            self._clock.follow(self.mirror.tip)
        if self._tracker.is_live:
            if any(
                isinstance(each, BatchProcessed) and each.matcher != self._sender.address for each in events
            ):
                self._submitter.note_rival()
            if self._upkeep.is_price_wanted(events):
                self._price_wanted.set()
        if self._free_replaced_books():
            self._markets.restarted()
        self._watch.advanced(events)
        self._markets.advanced(events, self._tracker.caught_up)
        super()._advanced(events)

    def _went_back(self) -> None:
        super()._went_back()
        self._watch.went_back()
        self._markets.went_back()
        self._free_replaced_books()

    def _free_replaced_books(self) -> bool:
        """Whether the mirror has new ones. Books are cycles of references, which need a full collection."""
        if self._planner is self.mirror.planner:
            return False
        self._planner = self.mirror.planner
        gc.collect()
        return True

    async def _watch_queue(self) -> None:
        await self.until(lambda: self._tracker.caught_up)
        await self._watch.run()

    async def _price_new_orders(self) -> None:
        """A stop or a round that meets an expired price does not wait for the job. A standby's does."""
        while True:
            await self._price_wanted.wait()
            await self.until(lambda: self._tracker.caught_up)
            self._price_wanted.clear()
            if self._settings.oracle_seconds and not self._settings.standby_seconds:
                await run_once(self._update_prices)

    def _jobs(self) -> dict[Job, float]:
        return {
            self._update_prices: self._settings.oracle_seconds,
            self._sweep_expired: self._settings.expiry_seconds,
            **super()._jobs(),
        }

    async def _update_prices(self) -> None:
        if self._tracker.caught_up:
            await self._upkeep.update_prices()
            self._work.set()

    async def _sweep_expired(self) -> None:
        if self._tracker.caught_up:
            await self._upkeep.sweep_expired()
            self._work.set()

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
from fairbook.daemon.keepers.expiry import ExpiryKeeper
from fairbook.daemon.keepers.prices import PriceKeeper
from fairbook.daemon.keepers.rounds import RoundKeeper
from fairbook.daemon.keepers.sending import KeeperSender
from fairbook.daemon.monitoring.market_metrics import MarketMetrics
from fairbook.daemon.monitoring.stalls import StallDetector
from fairbook.daemon.plan.costs import min_batch_gas
from fairbook.daemon.relayer import Relayer
from fairbook.daemon.settings import Settings
from fairbook.daemon.submit.batches import BatchSubmitter
from fairbook.protocol.events import BatchProcessed, Event
from fairbook.protocol.exchange import Exchange

log = logging.getLogger(__name__)


class Matcher(Relayer):
    """What `fairbook run` runs: it processes the queue, relays bundles and runs the keepers."""

    def __init__(
        self, exchange: Exchange, key: LocalAccount, settings: Settings, data_dir: Path | None = None
    ) -> None:
        super().__init__(exchange, key, settings, data_dir)
        self._price_wanted = asyncio.Event()
        parts = exchange, self.mirror, self._sender, settings, self._budget, self.metrics
        self._submitter = BatchSubmitter(*parts, self._tracker.report_gap)
        keeper_sender = KeeperSender(exchange.rpc, self._sender, self._budget, self.metrics)
        self._prices = PriceKeeper(exchange, self.mirror, keeper_sender, settings)
        self._expiry = ExpiryKeeper(exchange, self.mirror, keeper_sender, settings)
        self._clock = ChainClock(exchange.rpc, settings.silence_seconds)
        self._rounds = RoundKeeper(exchange, self.mirror, keeper_sender, settings, self._clock)
        self._stages = [self._submitter, self.relay, self._rounds]
        self._planner = self.mirror.planner
        self._stalls = StallDetector(exchange, self._tracker, settings)
        self._markets = MarketMetrics(self.mirror)
        self.metrics.registry.register(self._markets)
        self.metrics.queue_age.set_function(self._stalls.queue_age)
        self.metrics.ready.set_function(lambda: not self.problems())

    def is_idle(self) -> bool:
        return self._tracker.caught_up and not self.mirror.planner.waiting and not self._sender.in_flight

    def problems(self) -> list[str]:
        return [*super().problems(), *self._stalls.problems()]

    def _start(self) -> list[Coroutine[Any, Any, None]]:
        log.info("matcher started", extra={"address": self._sender.address})
        if self._settings.batch_gas < (enough := min_batch_gas(self.exchange.version.step_costs)):
            log.warning("some requests need more than batch_gas", extra={"enough": enough})
        return [*super()._start(), self._price_new_orders(), self._sweep_expired(), self._detect_stalls()]

    def _advanced(self, events: list[Event]) -> None:
        if self.mirror.tip:
            self._clock.follow(self.mirror.tip)
        if self._tracker.is_live:
            if any(
                isinstance(each, BatchProcessed) and each.matcher != self._sender.address for each in events
            ):
                self._submitter.note_rival()
            if self._prices.is_price_wanted(events):
                self._price_wanted.set()
        if self._free_replaced_books():
            self._markets.restarted()
        self._stalls.advanced(events)
        self._markets.advanced(events, self._tracker.caught_up)
        super()._advanced(events)

    def _went_back(self) -> None:
        super()._went_back()
        self._stalls.went_back()
        self._markets.went_back()
        self._free_replaced_books()

    def _free_replaced_books(self) -> bool:
        """Collects the old books if the mirror has new ones, and says whether it has.

        Books are cycles of references, which need a full collection.
        """
        if self._planner is self.mirror.planner:
            return False
        self._planner = self.mirror.planner
        gc.collect()
        return True

    async def _detect_stalls(self) -> None:
        await self.until(lambda: self._tracker.caught_up)
        await self._stalls.run()

    async def _price_new_orders(self) -> None:
        """Updates prices at once when a stop or a round meets an expired one. A standby waits for its job."""
        while True:
            await self._price_wanted.wait()
            await self.until(lambda: self._tracker.caught_up)
            self._price_wanted.clear()
            if self._settings.oracle_seconds and not self._settings.standby_seconds:
                await run_once(self._update_prices)

    def _jobs(self) -> dict[Job, float]:
        return {
            self._update_prices: self._settings.oracle_seconds,
            self._find_expired: self._settings.expiry_seconds,
            **super()._jobs(),
        }

    async def _update_prices(self) -> None:
        if self._tracker.caught_up:
            await self._prices.update()
            self._work.set()

    async def _find_expired(self) -> None:
        if self._tracker.caught_up:
            await self._expiry.look()
            self._progress.set()

    async def _sweep_expired(self) -> None:
        while True:
            await self.until(lambda: self._tracker.caught_up and self._expiry.can_sweep())
            await run_once(self._expiry.sweep)
            self._work.set()

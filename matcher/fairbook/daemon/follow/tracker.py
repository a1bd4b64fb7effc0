"""Keeps the mirror at the chain's head, saves it, and rebuilds it when it cannot be trusted."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import aclosing
from pathlib import Path

from fairbook.daemon.follow.mirror import Checkpoint, Mirror
from fairbook.daemon.follow.snapshots import SnapshotStore
from fairbook.daemon.monitoring.metrics import Metrics
from fairbook.daemon.settings import Settings
from fairbook.protocol.events import Event
from fairbook.protocol.exchange import Exchange
from fairbook.sync.follower import Advance, Rewind, Update
from fairbook.sync.gaps import GapDetector, LogsMissing, Totals
from fairbook.tasks import until_first_ends

# The follower reads this far ahead of the mirror, and then waits for it.
_UPDATES_AHEAD = 4

log = logging.getLogger(__name__)


class Tracker:
    """Feeds the chain's blocks to the mirror.

    `is_live` says that the mirror has met the head since its last rebuild, so its events are news.
    """

    def __init__(
        self, exchange: Exchange, settings: Settings, metrics: Metrics, data_dir: Path | None
    ) -> None:
        deployment = exchange.deployment
        self._settings = settings
        self._metrics = metrics
        self._store = SnapshotStore(data_dir, deployment) if data_dir else None
        self.mirror = Mirror(exchange.emitters, self._store.load() if self._store else None)
        self._saved = self.mirror.final.header

        self.follower = settings.follower(exchange)
        if self.mirror.tip:
            self.follower.resume_after(self.mirror.tip)
        self.caught_up = False
        self.is_live = False
        self._distrusted = asyncio.Event()
        self._gap_found = asyncio.Event()
        self._gaps = GapDetector(exchange, settings.poll_seconds, settings.silence_seconds)

    async def run(self, advanced: Callable[[list[Event]], None], went_back: Callable[[], None]) -> None:
        while True:
            updates: asyncio.Queue[Update] = asyncio.Queue(_UPDATES_AHEAD)
            stages = self._follow(updates), self._apply(updates, advanced, went_back)
            checking = self._gaps.run(self._totals)
            try:
                await until_first_ends(*stages, checking, self._distrusted.wait(), self._fail_on_gap())
            except LogsMissing as error:
                log.error("logs are missing; check the start block and the node", extra={"cause": str(error)})
                went_back()
                await self._read_again()
            if self._distrusted.is_set():
                self._start_over()
                self.follower.resync()
                went_back()

    def distrust(self) -> None:
        """Has the mirror rebuilt from the deployment's start block."""
        self.caught_up = False
        self._distrusted.set()

    def report_gap(self) -> None:
        """Has the logs read again, since the chain has processed requests for which the mirror saw none."""
        self.caught_up = False
        self._gap_found.set()

    def problems(self) -> list[str]:
        contact = self.follower.last_contact
        max_silence = 2 * max(self._settings.silence_seconds, self._settings.poll_seconds)
        checks = {
            "the mirror is catching up with the chain": not self.caught_up,
            "no node answers": contact is None or time.monotonic() - contact > max_silence,
            "the node has left logs out": bool(self._gaps.rereads.failures),
            "the node is behind the mirror": self.follower.is_node_behind,
        }
        return [problem for problem, found in checks.items() if found]

    async def save_snapshot(self) -> None:
        with self.mirror.holding_final() as final:
            header = final.header
            if not self._store or not header or header == self._saved:
                return
            encoded = await asyncio.to_thread(self._store.encode, final)

        def is_trusted() -> bool:
            return final is self.mirror.final and not self._distrusted.is_set()

        await asyncio.to_thread(self._store.write, encoded, is_trusted)
        if is_trusted():
            self._saved = header

    async def _totals(self) -> Totals | None:
        return self.mirror.totals() if self.caught_up else None

    async def _fail_on_gap(self) -> None:
        await self._gap_found.wait()
        raise LogsMissing(f"request {self.mirror.planner.head_id} is processed, and no log says so")

    async def _follow(self, updates: asyncio.Queue[Update]) -> None:
        async with aclosing(self.follower.updates()) as stream:
            async for update in stream:
                await updates.put(update)

    async def _apply(
        self,
        updates: asyncio.Queue[Update],
        advanced: Callable[[list[Event]], None],
        went_back: Callable[[], None],
    ) -> None:
        while True:
            update = await updates.get()
            self.caught_up = False
            if self._distrusted.is_set():
                return
            if isinstance(update, Advance):
                with self._gaps.applying(update):
                    events = self.mirror.advance(update)
                self.caught_up = update.caught_up
                advanced(events)
                self.is_live |= update.caught_up
                continue
            if isinstance(update, Rewind):
                self._metrics.reorgs.inc()
                self.mirror.rewind(update.tip)
            elif self.mirror.tip:
                self._start_over()
            went_back()

    async def _read_again(self) -> None:
        """Reads the logs again after a gap.

        From the final block; if that did not help, from the deployment; and after that, block by block.
        """
        final = self.mirror.final
        self.mirror.restart(final)
        self._gap_found.clear()
        self.caught_up = self.is_live = False
        self.follower.tighten_log_checks(self._gaps.rereads.failures)
        if final.header and not self._gaps.rereads.failures:
            self.follower.resume_after(final.header)
        else:
            self.distrust()
        await self._gaps.rereads.pause()

    def _start_over(self) -> None:
        self._metrics.resyncs.inc()
        self.mirror.restart(Checkpoint())
        self._distrusted.clear()
        self.is_live, self._saved = False, None
        if self._store:
            self._store.set_aside("it does not agree with the chain")

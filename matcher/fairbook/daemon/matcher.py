"""Joins the stages: follow, mirror, plan, submit, publish."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, aclosing, suppress
from itertools import islice
from pathlib import Path

from eth_account.signers.local import LocalAccount

from fairbook.chain.events import BatchProcessed, Event, RewardEarned
from fairbook.chain.exchange import Exchange
from fairbook.chain.follower import Advance, Follower, Rewind, Update
from fairbook.chain.rpc import NodeError
from fairbook.daemon.audit import INSOLVENT, audit
from fairbook.daemon.chores import Chores
from fairbook.daemon.jobs import Job, scheduled
from fairbook.daemon.metrics import Metrics
from fairbook.daemon.mirror import Checkpoint, LogsMissing, Mirror
from fairbook.daemon.relay import Relay
from fairbook.daemon.sender import Sender
from fairbook.daemon.settings import Settings
from fairbook.daemon.snapshots import SnapshotStore
from fairbook.daemon.status import serve_status
from fairbook.daemon.submitter import Submitter
from fairbook.tasks import until_first_ends

# The follower reads this far ahead of the mirror, and then waits for it.
_UPDATES_AHEAD = 4
_BALANCE_SECONDS = 60
_FIRST_PAUSE = 0.2
_LONGEST_PAUSE = 10.0

log = logging.getLogger(__name__)


class Matcher:
    """`listeners` get each update's events once they are applied, and must not block."""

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
        self._caught_up = False
        self._send_problem: str | None = None

        self._store = SnapshotStore(data_dir, deployment) if data_dir else None
        self.mirror = Mirror(exchange.emitters, self._store.load() if self._store else None)
        self._saved = self.mirror.final.header
        ws_urls = settings.ws_urls or ([deployment.ws_url] if deployment.ws_url else [])
        timing = settings.poll_seconds, settings.silence_seconds
        self._follower = Follower(exchange, ws_urls, settings.reorg_depth, *timing)
        if self.mirror.tip:
            self._follower.resume_after(self.mirror.tip)
        self._awaiting_resync = False

        self._sender = Sender(exchange.rpc, key, deployment.chain_id, settings)
        parts = exchange, self.mirror, self._sender
        self._submitter = Submitter(*parts, settings, self.metrics)
        self.relay = Relay(*parts, settings, self.metrics, self._work.set)
        self._chores = Chores(*parts, self.metrics, standby=settings.standby_seconds > 0)
        self._bind_gauges()

    async def run(self) -> None:
        """Runs until cancelled, and then saves a snapshot. Transactions in flight are left to be mined."""
        settings = self._settings
        updates: asyncio.Queue[Update] = asyncio.Queue(_UPDATES_AHEAD)
        async with AsyncExitStack() as stack:
            if settings.status_port:
                address = settings.status_host, settings.status_port
                await stack.enter_async_context(serve_status(*address, self.metrics.registry, self.problems))
            await self._read_key_balance()
            log.info("matcher started", extra={"address": self._sender.address})
            stack.push_async_callback(self._save_snapshot)
            await stack.enter_async_context(scheduled(self._jobs()))
            await until_first_ends(self._follow(updates), self._apply(updates), self._submit())

    async def until(self, condition: Callable[[], bool]) -> None:
        """Waits for a condition on the mirror or the transactions in flight."""
        while not condition():
            self._progress.clear()
            await self._progress.wait()

    def is_idle(self) -> bool:
        return self._caught_up and not self.mirror.planner.waiting and not self._sender.flights

    def problems(self) -> list[str]:
        """Why the matcher cannot do its work just now; empty when it is ready."""
        contact = self._follower.last_contact
        patience = 2 * max(self._settings.silence_seconds, self._settings.poll_seconds)
        found = [] if self._caught_up else ["the mirror is catching up with the chain"]
        if contact is None or time.monotonic() - contact > patience:
            found.append("no node answers")
        return [*found, self._send_problem] if self._send_problem else found

    # Stages

    async def _follow(self, updates: asyncio.Queue[Update]) -> None:
        async with aclosing(self._follower.updates()) as stream:
            async for update in stream:
                await updates.put(update)

    async def _apply(self, updates: asyncio.Queue[Update]) -> None:
        while True:
            update = await updates.get()
            self._caught_up = False
            if not isinstance(update, Advance | Rewind):
                self._start_over()
            elif self._awaiting_resync:
                continue
            elif isinstance(update, Rewind):
                self.metrics.reorgs.inc()
                self.mirror.rewind(update.tip)
                self._sender.abandon()
            else:
                await self._advance(update)
            self._work.set()
            self._progress.set()

    async def _advance(self, update: Advance) -> None:
        planner = self.mirror.planner
        head_id, seen_times = planner.head_id, [planned.seen_at for planned in islice(planner.waiting, 4096)]
        try:
            events = self.mirror.advance(update)
        except LogsMissing as error:
            log.error("logs are missing; check the start block and the node", extra={"cause": str(error)})
            # Half a block is applied, and must not reach a snapshot.
            self.mirror.restart(Checkpoint())
            await asyncio.sleep(self._settings.poll_seconds)
            self._resync()
            return
        self._caught_up = update.caught_up

        now = time.monotonic()
        for seen_at in seen_times[: planner.head_id - head_id]:
            self.metrics.latency.observe(now - seen_at)
        for event in events:
            if isinstance(event, BatchProcessed) and event.matcher != self._sender.address:
                self._submitter.note_rival()
            elif isinstance(event, RewardEarned) and event.matcher == self._sender.address:
                self.metrics.fees_earned.labels(event.token).inc(event.amount)
        for listener in self.listeners:
            listener(events)

    async def _submit(self) -> None:
        due: float | None = None
        pause = _FIRST_PAUSE
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(None if due is None else due - time.monotonic()):
                    await self._work.wait()
            self._work.clear()
            try:
                due = await self._send_what_is_due()
                self._send_problem, pause = None, _FIRST_PAUSE
            except NodeError as error:
                log.warning("cannot send", extra={"cause": str(error)})
                self._send_problem, due = str(error), 0
                await asyncio.sleep(pause)
                pause = min(pause * 2, _LONGEST_PAUSE)
            self._progress.set()

    async def _send_what_is_due(self) -> float | None:
        """Returns when to look again if nothing happens on the chain."""
        if not self._caught_up or self.mirror.tip is None:
            return None
        await self._sender.review(self.mirror.tip.number)
        times = [await self._submitter.submit(), await self.relay.submit(), self._sender.next_review]
        return min((due for due in times if due is not None), default=None)

    def _resync(self) -> None:
        self._awaiting_resync, self._caught_up = True, False
        self._follower.resync()

    def _start_over(self) -> None:
        self._awaiting_resync = False
        self.metrics.resyncs.inc()
        self.mirror.restart(Checkpoint())
        self._sender.abandon()
        if self._store:
            self._store.set_aside("it does not agree with the chain")
            self._saved = None

    # Periodic jobs

    def _jobs(self) -> dict[Job, float]:
        settings = self._settings
        return {
            self._update_prices: settings.oracle_seconds,
            self._sweep_expired: settings.expiry_seconds,
            self._audit: settings.audit_seconds,
            self._save_snapshot: settings.snapshot_seconds,
            self._read_key_balance: _BALANCE_SECONDS,
        }

    async def _update_prices(self) -> None:
        if self._caught_up:
            await self._chores.update_prices()
            self._work.set()

    async def _sweep_expired(self) -> None:
        if self._caught_up:
            await self._chores.sweep_expired()
            self._work.set()

    async def _audit(self) -> None:
        await self.until(lambda: self._caught_up and not self.mirror.planner.paused)
        tip, planner = self.mirror.tip, self.mirror.planner
        assert tip is not None
        differences = await audit(self.exchange, self.mirror.current(), tip.number)
        if differences:
            # The views were read by block number, so a reorg meanwhile makes them worthless.
            block = await self.exchange.rpc.call("eth_getBlockByNumber", hex(tip.number), False)
            if planner is not self.mirror.planner or not block or block["hash"] != tip.hash:
                return
            log.error(
                "the audit found differences", extra={"block": tip.number, "differences": differences[:10]}
            )
        self.metrics.audits.labels("differs" if differences else "agrees").inc()
        # No resync mends a vault that is short.
        if any(not difference.startswith(INSOLVENT) for difference in differences):
            self._resync()

    async def _save_snapshot(self) -> None:
        header = self.mirror.final.header
        if self._store and header and header != self._saved and not self._awaiting_resync:
            await asyncio.to_thread(self._store.write, self._store.capture(self.mirror.final))
            self._saved = header

    async def _read_key_balance(self) -> None:
        with suppress(NodeError):
            balance = await self.exchange.rpc.number("eth_getBalance", self._sender.address, "latest")
            self.metrics.key_balance.set(balance)

    def _bind_gauges(self) -> None:
        metrics, mirror = self.metrics, self.mirror

        def block() -> int:
            return mirror.tip.number if mirror.tip else 0

        def queue_age() -> float:
            waiting = mirror.planner.waiting
            return time.monotonic() - waiting[0].seen_at if waiting else 0

        metrics.block.set_function(block)
        metrics.lag.set_function(lambda: max(0, self._follower.node_head - block()))
        metrics.queue_age.set_function(queue_age)
        metrics.queue_depth.set_function(lambda: len(mirror.planner.waiting))
        metrics.orders.set_function(lambda: len(mirror.planner.engine.orders))
        metrics.mismatches.set_function(lambda: mirror.mismatches)
        metrics.in_flight.set_function(lambda: len(self._sender.flights))
        metrics.replacements.set_function(lambda: self._sender.replacements)

"""Tells whether the queue moves, from the age of its head alone: so no cause of a stall is overlooked."""

import asyncio
import logging
import time
from contextlib import suppress
from functools import partial
from math import inf
from typing import NamedTuple

from fairbook.daemon.follow.tracker import Tracker
from fairbook.daemon.settings import MAX_STANDBY_PERIODS, Settings
from fairbook.engine.auctions import needs_clearing
from fairbook.errors import FairbookError
from fairbook.node.blocks import Header
from fairbook.protocol.events import BatchProcessed, Event
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.request_words import request_time
from fairbook.sync.gaps import read_until_right

# Providers bill by the call, so a chain that keeps making blocks is asked once in this many.
BLOCKS_BETWEEN_LOOKS = 50

log = logging.getLogger(__name__)


class _Head(NamedTuple):
    """The request at the head of the queue, and `since` when it has waited, on the monotonic clock."""

    id: int
    since: float


class StallDetector:
    """Reports a queue that has stalled, and a round that is not cleared.

    A request's age goes by its block's time, which outlasts a restart.

    A reorg may stamp it anew, so it is never less than how long this matcher has seen it at the head.
    """

    def __init__(self, exchange: Exchange, tracker: Tracker, settings: Settings) -> None:
        self._exchange = exchange
        self._tracker = tracker
        self._mirror = tracker.mirror
        self._settings = settings
        self._tip: Header | None = None
        self._chain_offset = 0.0
        self._head: _Head | None = None
        self._unseen: _Head | None = None
        self._batch_at = self._step_at = -inf
        self._last_head, self._head_at_look = 0, -BLOCKS_BETWEEN_LOOKS

    def advanced(self, events: list[Event]) -> None:
        now, tip, planner = time.monotonic(), self._mirror.tip, self._mirror.planner
        if tip and tip != self._tip:
            self._tip, self._chain_offset = tip, tip.timestamp - now
        if self._tracker.is_live:
            for event in events:
                if type(event) is BatchProcessed:
                    self._batch_at = now
                    self._step_at = now if event.paused else self._step_at
        if self._tracker.caught_up and not planner.waiting:
            self._head = None
        elif self._tracker.caught_up and not (self._head and self._head.id == planner.head_id):
            self._head = _Head(planner.head_id, now)

    def went_back(self) -> None:
        """Forgets the batches that were seen, since they may have left the chain."""
        self._batch_at = self._step_at = -inf

    def queue_age(self) -> float:
        head = self._oldest()
        return max(0, time.monotonic() - head.since) if head else 0

    def problems(self) -> list[str]:
        now, standby = time.monotonic(), self._settings.standby_seconds
        limit = self._settings.stall_seconds + self._settings.batch_delay_seconds + standby
        problems = []
        if head := self._oldest():
            # Each step of a long request starts the wait anew, also for those behind it. So does a rival's
            # batch for a standby, within its bound.
            deferred = min(self._batch_at, head.since + (MAX_STANDBY_PERIODS - 1) * standby)
            if now - max(head.since, self._step_at, deferred) > limit:
                hidden = ", and the node's logs do not show it" if head is self._unseen else ""
                waited = f"request {head.id} has waited {now - head.since:.0f} seconds"
                problems.append(f"the queue is stalled: {waited}{hidden}")
        engine = self._mirror.planner.engine
        for book in engine.books.values():
            overdue = now + self._chain_offset - book.due_at
            if book.due_at and overdue > limit and needs_clearing(book, engine.orders):
                name = book.market.symbol or f"market {book.market.number}"
                problems.append(f"a round of {name} ended {overdue:.0f} seconds ago, and is not cleared")
        return problems

    async def run(self) -> None:
        while True:
            await self.look()
            await asyncio.sleep(self._settings.stall_seconds / 2)

    async def look(self) -> None:
        """Asks the contracts for the queue, if that is due: a node may leave logs out."""
        head, tip = self._tracker.follower.node_head, self._mirror.tip
        is_quiet, self._last_head = head == self._last_head, head
        new_blocks = abs(head - self._head_at_look)
        is_suspect = self._unseen or not self._tracker.caught_up or not tip or tip.number < head
        if is_suspect or new_blocks >= (1 if is_quiet else BLOCKS_BETWEEN_LOOKS):
            # Whatever keeps the node from answering is reported as that.
            with suppress(FairbookError):
                await self._compare(head)
                self._head_at_look = head

    async def _compare(self, block: int) -> None:
        ids = await read_until_right(
            partial(self._exchange.queue_bounds, block), self._is_ahead, self._settings.poll_seconds
        )
        unseen = None
        if ids and ids.start >= self._mirror.planner.next_id:
            (word,) = await self._exchange.request_words([ids.start], block)
            known = self._unseen.since if self._unseen and self._unseen.id == ids.start else time.monotonic()
            unseen = _Head(ids.start, min(request_time(word) - self._chain_offset, known))
        self._unseen, tip = unseen, self._mirror.tip
        if self._is_ahead(ids) and self._tracker.caught_up and tip and tip.number >= block:
            log.warning("the chain's queue is ahead of its logs", extra={"head": ids.start, "next": ids.stop})
            self._tracker.report_gap()

    def _is_ahead(self, ids: range) -> bool:
        return ids.start > self._mirror.planner.head_id or ids.stop > self._mirror.planner.next_id

    def _oldest(self) -> _Head | None:
        planner = self._mirror.planner
        if self._unseen and self._unseen.id >= planner.next_id:
            return self._unseen
        if not planner.waiting:
            return None
        since = planner.waiting[0].request.time - self._chain_offset
        if self._head and self._head.id == planner.head_id:
            since = min(since, self._head.since)
        return _Head(planner.head_id, since)

"""Follows the chain into the database."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import aclosing, suppress
from functools import partial
from typing import TypeVar

from fairbook.daemon.settings import Settings
from fairbook.node.blocks import Header
from fairbook.node.errors import MALFORMED, NodeError
from fairbook.node.retry import Backoff
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import Exchange
from fairbook.server.history import queries, voids
from fairbook.server.history.database import Database, DatabaseUnavailable
from fairbook.server.history.swaps import missing_swaps
from fairbook.server.history.writer import Writer
from fairbook.sync.follower import Advance, Rewind, Update
from fairbook.sync.gaps import GapDetector, LogsMissing, Totals
from fairbook.tasks import until_first_ends

_Value = TypeVar("_Value")

_HEADERS_PER_BATCH = 100

log = logging.getLogger(__name__)


class Indexer:
    """Writes each block's events to the database.

    `listeners` are called after each step that it has committed.
    """

    def __init__(self, exchange: Exchange, database: Database, settings: Settings) -> None:
        self.listeners: list[Callable[[], None]] = []
        self._exchange = exchange
        self._rpc = exchange.rpc
        self._database = database
        self._depth = settings.reorg_depth
        self._writer = Writer((*exchange.emitters, *exchange.swap_emitters))
        self._follower = settings.follower(exchange, exchange.swap_emitters)
        self._gaps = GapDetector(exchange, settings.poll_seconds, settings.silence_seconds)
        self._caught_up = False
        self._poll_seconds = settings.poll_seconds
        self._stepped_at = time.monotonic()

    async def start(self, rebuild: bool = False) -> None:
        """Readies the database. Once this returns, it holds no block that has left the chain."""
        at = await self._database.write(self._writer.take_over)
        if rebuild or await retry_until_done(self._lacks_terms):
            await self._database.write(self._writer.clear)
        elif at.tip:
            await retry_until_done(partial(self._resume, at.tip))
            await self._database.write(self._writer.leave_out_expired)
            await self._add_missing_swaps()

    async def run(self) -> None:
        while True:
            writing = asyncio.Lock()
            try:
                await until_first_ends(
                    self._follow(writing), self._check_for_gaps(writing), self._watch_switches(writing)
                )
            except LogsMissing as error:
                log.error("logs are missing; check the start block and the node", extra={"cause": str(error)})
            self._caught_up = False
            await retry_until_done(self._rewind_to_reindex)
            self._notify_listeners()
            await self._gaps.rereads.pause()

    async def _resume(self, tip: Header) -> None:
        if await self._is_on_chain(tip):
            self._follower.resume_after(tip)
        else:
            await self._fall_back()

    async def _add_missing_swaps(self) -> None:
        try:
            async for swaps in missing_swaps(self._exchange, self._database):
                await self._database.write(self._writer.add_swaps, swaps)
        except NodeError as error:
            # A node that has pruned the logs would refuse for ever.
            log.warning("some earlier swaps are unread until the next start", extra={"cause": str(error)})

    async def _follow(self, writing: asyncio.Lock) -> None:
        async with aclosing(self._follower.updates()) as updates:
            async for update in updates:
                async with writing:
                    self._caught_up = isinstance(update, Advance) and update.caught_up
                    await retry_until_done(partial(self._apply, update))
                    self._stepped_at = time.monotonic()
                self._notify_listeners()

    async def _check_for_gaps(self, writing: asyncio.Lock) -> None:
        try:
            await self._gaps.run(self._totals)
        except LogsMissing:
            # A write that is cancelled goes on in its thread, and could land after the repair.
            await writing.acquire()
            raise

    async def _watch_switches(self, writing: asyncio.Lock) -> None:
        """Fires the dead man's switches that run out while no block comes."""
        while True:
            await asyncio.sleep(self._poll_seconds)
            is_quiet = self._caught_up and time.monotonic() - self._stepped_at >= self._poll_seconds
            if is_quiet and self._exchange.version.void_orders:
                # Without the node, a renewal could have been missed. The follower reports the outage.
                with suppress(NodeError, DatabaseUnavailable):
                    await self._fire_switches(writing)

    async def _fire_switches(self, writing: asyncio.Lock) -> None:
        if not (deadline := await self._database.read(voids.next_deadline)):
            return
        tip = (await self._database.read(queries.position)).tip
        quiet_seconds = int(time.monotonic() - self._stepped_at)
        if tip is None:
            return
        # Not this machine's date, which may be far ahead of the chain's.
        now = max(await self._rpc.pending_time(tip) or 0, tip.timestamp + quiet_seconds)
        if deadline <= now and await self._rpc.header() == tip:
            async with writing:
                await self._database.write(self._writer.fire_switches, tip, now)
            self._notify_listeners()

    def _notify_listeners(self) -> None:
        for listener in self.listeners:
            listener()

    async def _totals(self) -> Totals | None:
        return await self._database.read(queries.totals) if self._caught_up else None

    async def _rewind_to_reindex(self) -> None:
        """Rewinds the history after logs went missing, so that they are read again.

        It reads from the final block; if that did not help, from the deployment; and after that, block by
        block.
        """
        at, failures = await self._database.read(queries.position), self._gaps.rereads.failures
        self._follower.tighten_log_checks(failures)
        if (failures or not at.final) and await self._has_old_logs():
            await self._database.write(self._writer.clear)
        elif at.final:
            await self._database.write(self._writer.rewind, at.final)
        self._follower.resume_after((await self._database.read(queries.position)).tip)

    async def _has_old_logs(self) -> bool:
        """Returns whether the node still has the first deposit's log: pruned logs cannot be read again."""
        block = await self._database.read(queries.first_deposit_block)
        vault = {"address": self._exchange.account.address}
        return block is None or bool(await self._rpc.logs_between(vault, block, block))

    async def _apply(self, update: Update) -> None:
        if isinstance(update, Advance):
            # Just after a start, the follower calls final what is only the oldest block that it knows.
            is_deep = self._follower.node_head - update.final.number >= self._depth
            final = update.final if is_deep else None
            with self._gaps.applying(update):
                await self._database.write(self._writer.advance, update, await self._times(update), final)
        elif isinstance(update, Rewind):
            await self._database.write(self._writer.rewind, update.tip)
        else:
            await self._fall_back()

    async def _fall_back(self) -> None:
        """Rewinds the history to the last final block if the chain still has it, or else empties it."""
        final = (await self._database.read(queries.position)).final
        if final and await self._is_on_chain(final):
            await self._database.write(self._writer.rewind, final)
            self._follower.resume_after(final)
        else:
            log.warning("the history is of another chain, and is built again")
            await self._database.write(self._writer.clear)

    async def _lacks_terms(self) -> bool:
        """Returns whether the stored history lacks the auction terms or scaled base of one of its markets."""
        plain = await self._database.read(queries.pairs_without_terms)
        markets = [view.market for view in await self._exchange.markets() if view.market.pair in plain]
        if lacks := any(market.has_auctions or market.base_exponent for market in markets):
            log.warning("the history lacks a market's terms, and is built again")
        return lacks

    async def _is_on_chain(self, header: Header) -> bool:
        return await self._rpc.block_hash(header.number) == header.hash

    async def _times(self, update: Advance) -> dict[int, int]:
        """Returns each block's time, from its logs or else its header: not every node puts it in the logs."""
        stamps = {block.number: block.logs[0].get("blockTimestamp") for block in update.blocks}
        times = dict.fromkeys(stamps, 0)
        with suppress(*MALFORMED):
            times = {number: int(stamp or "0", 16) for number, stamp in stamps.items()}
        unknown = [number for number, stamp in times.items() if not stamp]
        for start in range(0, len(unknown), _HEADERS_PER_BATCH):
            headers = await self._rpc.headers(unknown[start : start + _HEADERS_PER_BATCH])
            times |= {header.number: header.timestamp for header in headers}
        return times


async def retry_until_done(work: Callable[[], Awaitable[_Value]]) -> _Value:
    """Runs `work` again after each failure of the node or the database, until it succeeds.

    A refusal counts as such a failure, since a node that lacks a block's state refuses its views.
    """
    backoff = Backoff()
    while True:
        try:
            return await work()
        except (NodeError, Refused, DatabaseUnavailable) as error:
            log.warning("trying again", extra={"cause": str(error)})
            await backoff.pause()

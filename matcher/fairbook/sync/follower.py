"""Follows the chain in whole blocks, checked by hash, through reorgs and a node's failures."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from fairbook.node.blocks import Header, Sighting
from fairbook.node.errors import NodeError
from fairbook.node.notifier import Notifier
from fairbook.node.retry import Backoff
from fairbook.protocol.abi import Contract
from fairbook.protocol.exchange import Exchange
from fairbook.sync.log_reader import Block as Block
from fairbook.sync.log_reader import LogReader

REORG_DEPTH = 64
POLL_SECONDS = 1.0
SILENCE_SECONDS = 15.0

_BLOCKS_PER_STEP = 32
# Each step costs two headers, which would double the calls where a provider allows only narrow ranges.
_RANGES_PER_STEP = 16
_LOGS_PER_STEP = 1_000
_FIRST_CHASE = 0.04
# A socket that keeps talking may still be minutes behind.
_SILENCES_BETWEEN_LOOKS = 4
# A node behind us is most often a lagging backend. Only if it stays behind did the chain shrink.
_BEHIND_SECONDS = 3.0

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Advance:
    """The chain has grown to `tip`. `blocks` are the new ones that hold logs of the exchange.

    No `Rewind` will go below `final`. `caught_up` says that `tip` was the node's head, and `is_empty` that no
    new block used gas.
    """

    blocks: list[Block]
    tip: Header
    final: Header
    caught_up: bool
    is_empty: bool = False


@dataclass(frozen=True, slots=True)
class Rewind:
    """The blocks after `tip` are no longer on the chain."""

    tip: Header


@dataclass(frozen=True, slots=True)
class Resync:
    """The chain changed below the final block. Forget everything: it starts again from the deployment."""


Update = Advance | Rewind | Resync


class Follower:
    """Turns the chain into a stream of advances, rewinds and resyncs.

    It takes from the socket the headers that extend its chain, and asks the node about anything else.

    It polls only without a socket, and tests one that has been silent.
    """

    def __init__(
        self,
        exchange: Exchange,
        ws_urls: Sequence[str] = (),
        depth: int = REORG_DEPTH,
        poll: float = POLL_SECONDS,
        silence: float = SILENCE_SECONDS,
        also: Sequence[Contract] = (),
    ) -> None:
        self._rpc = exchange.rpc
        self._start_block = exchange.deployment.start_block
        self._logs = LogReader(exchange, also)
        self._signal = asyncio.Event()
        self._notifier = Notifier(ws_urls, self._logs.announced, self._signal)
        self._depth, self._poll, self._silence = depth, poll, silence
        self._recent: deque[Header] = deque(maxlen=depth + 1)
        self._behind_since: float | None = None
        self._resync_wanted = False
        self._announced = False
        self._must_ask = True
        self._without_logs: deque[Header] = deque(maxlen=depth)
        self._singly_until = 0
        self._chase = Backoff(_FIRST_CHASE, poll)
        self._head_moved_at = self._asked_at = time.monotonic()
        self.node_head = 0
        self.last_contact: float | None = None

    @property
    def is_node_behind(self) -> bool:
        """Whether the node lacks blocks that were followed already."""
        return self._behind_since is not None

    def resume_after(self, header: Header | None) -> None:
        """Starts after the consumer's last block, if any. If that has left the chain, `Resync` follows."""
        self._recent.clear()
        self._recent.extend([header] if header else [])
        self._announced, self._must_ask = False, True

    def resync(self) -> None:
        self._resync_wanted = True
        self.wake()

    def tighten_log_checks(self, failures: int) -> None:
        """Checks logs more strictly up to the present head, after a consumer found some missing.

        `failures` is how often it has read them again in vain.
        """
        self._logs.doubted_until = self.node_head
        if failures > 1:
            # Slow, but each block's receipts are heard.
            self._singly_until = self.node_head

    def wake(self) -> None:
        self._must_ask = True
        self._signal.set()

    async def updates(self, attempts: int | None = None) -> AsyncGenerator[Update]:
        """Yields each change to the chain.

        Never ends, unless the node fails `attempts` times in a row. Close it to close the socket.
        """
        listening = asyncio.create_task(self._notifier.socket.run())
        backoff = Backoff()
        unprompted, self._must_ask = False, True
        try:
            while True:
                self._signal.clear()
                known_head = self.node_head
                try:
                    async for update in self._catch_up():
                        backoff.reset()
                        yield update
                except NodeError as error:
                    if backoff.failures + 1 == attempts:
                        raise
                    log.warning("cannot follow the chain", extra={"cause": str(error)})
                    # A node that answers, but only with errors, is no better than one that is down.
                    if backoff.failures % 2:
                        self._rpc.fail_over()
                    self._must_ask = True
                    await backoff.pause()
                    continue
                backoff.reset()
                unannounced = self.node_head > max(known_head, self._notifier.head)
                if unprompted and unannounced and not self._signal.is_set():
                    self._notifier.socket.hang_up()
                unprompted = not await self._wait()
                self._must_ask |= unprompted
        finally:
            listening.cancel()
            await asyncio.wait([listening])

    async def _wait(self) -> bool:
        """Whether a signal came."""
        seconds = self._silence if self._notifier.socket.connected and not self.is_node_behind else self._poll
        # Notifications that tell of nothing new do not put off the next look.
        seconds -= time.monotonic() - (self.last_contact or 0)
        if self._notifier.head > self.node_head:
            # The socket's backend is ahead of the one that answers calls, and will not tell of it again.
            seconds = min(seconds, self._chase.next_pause())
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                return await self._signal.wait() and seconds > 0
        return False

    def _take_announced(self) -> list[Sighting] | None:
        """Returns the blocks after the tip that the socket announced. None if the node must be asked."""
        heads, must_ask, self._must_ask = self._notifier.take_heads(), self._must_ask, False
        if heads is None or must_ask or not self._recent:
            return None
        by_hash = {head.header.hash: head for head in heads}
        tip, chain = self._recent[-1], []
        wanted = heads[-1].header.hash if heads else tip.hash
        while wanted != tip.hash:
            if (block := by_hash.pop(wanted, None)) is None:
                return None
            chain.append(block)
            wanted = block.header.parent
        chain.reverse()
        return chain if all(b.header.number == n for n, b in enumerate(chain, tip.number + 1)) else None

    async def _read_head(self, announced: list[Sighting]) -> Sighting:
        head, now = announced[-1] if announced else None, time.monotonic()
        if head is None or now - self._asked_at >= _SILENCES_BETWEEN_LOOKS * self._silence:
            (latest,) = await self._rpc.sightings(["latest"])
            self._asked_at = now = time.monotonic()
            if head is None or latest.header.number > head.header.number:
                head = latest
        self._rpc.last_head, self.last_contact = head, now
        if head.header.number != self.node_head:
            self.node_head, self._head_moved_at = head.header.number, now
            self._chase.reset()
        elif now - self._head_moved_at >= self._silence:
            # Only another node can tell a quiet chain from a node that has stopped following it.
            self._head_moved_at = now
            if self._rpc.has_spares:
                self._rpc.fail_over()
                self.wake()
        return head

    async def _catch_up(self) -> AsyncIterator[Update]:
        if rewind := self._take_back_missed():
            yield rewind
        announced = self._take_announced()
        if announced == []:
            return
        latest = await self._read_head(announced or [])
        head = latest.header
        if not announced or announced[-1] != latest:
            announced = None
        while True:
            if self._resync_wanted:
                self._resync_wanted = False
                self._recent.clear()
                yield Resync()
            if not self._recent:
                self._recent.extend(await self._rpc.headers([max(self._start_block - 1, 0)]))
                self._announced = False

            tip = self._recent[-1]
            if tip == head:
                self._behind_since = None
                if not self._announced:
                    yield self._advance([], head)
                return
            update: Update | None
            if head.number <= tip.number:
                if await self._is_lagging(head):
                    self._rpc.fail_over()
                    return
                update = await self._rewind(head)
            elif announced and announced[0].header.parent == tip.hash:
                blocks, announced = announced[:_BLOCKS_PER_STEP], announced[_BLOCKS_PER_STEP:]
                update = await self._extend(blocks, head, is_announced=True)
            elif head.number - tip.number > self._depth and tip.number >= self._singly_until:
                update = await self._read_final_range(tip, head)
            else:
                update = await self._read_blocks(tip, latest)
            self.last_contact = time.monotonic()
            if update is not None:
                yield update

    def _take_back_missed(self) -> Rewind | None:
        """Goes back to before a block that passed for having no logs, if the socket has since told of one."""
        missed = set(self._notifier.logged).intersection(header.hash for header in self._without_logs)
        place = next((n for n, header in enumerate(self._recent) if n and header.hash in missed), None)
        if missed:
            self._without_logs.clear()
        if place is None:
            return None
        log.warning("the node left logs out", extra={"block": self._recent[place].number})
        self._logs.trusts_blooms = False
        while len(self._recent) > place:
            self._recent.pop()
        self._announced, self._must_ask = False, True
        return Rewind(self._recent[-1])

    async def _is_lagging(self, head: Header) -> bool:
        below_final = head.number < self._recent[0].number
        if head not in self._recent and not below_final:
            return False
        self._behind_since = self._behind_since or time.monotonic()
        # A resync costs far more than a rewind, so a node that once had the block gets longer.
        max_lag_seconds = (
            self._silence if below_final and len(self._recent) > 1 else min(self._silence, _BEHIND_SECONDS)
        )
        if time.monotonic() - self._behind_since < max_lag_seconds:
            return True
        return await self._rpc.is_syncing()

    async def _read_final_range(self, tip: Header, head: Header) -> Update | None:
        """Blocks too deep for a reorg are read by range, without their headers."""
        blocks: list[Block] = []
        end, last = tip.number, head.number - self._depth
        for _ in range(_RANGES_PER_STEP):
            found, end = await self._logs.in_range(end + 1, last)
            blocks += found
            if end == last or sum(len(block.logs) for block in blocks) >= _LOGS_PER_STEP:
                break
        start, reached = await self._rpc.headers([tip.number, end])
        if start != tip:
            return await self._rewind(head)
        self.resume_after(reached)
        return self._advance(blocks, head)

    async def _read_blocks(self, tip: Header, latest: Sighting) -> Update | None:
        head = latest.header
        last = min(head.number, tip.number + _BLOCKS_PER_STEP)
        if last == head.number:
            blocks = [*await self._rpc.sightings(range(tip.number + 1, last)), latest]
        else:
            blocks = await self._rpc.sightings(range(tip.number + 1, last + 1))
        if any(child.header.parent != parent.header.hash for parent, child in pairwise(blocks)):
            raise NodeError("the chain changed while it was read")
        if blocks[0].header.parent != tip.hash:
            return await self._rewind(head)
        return await self._extend(blocks, head, is_announced=False)

    async def _extend(self, blocks: list[Sighting], head: Header, is_announced: bool) -> Advance:
        logged = self._notifier.logged
        unheard = [block.header for block in blocks if block.header.hash not in logged]
        found = await self._logs.in_blocks(blocks, logged, is_announced)
        with_logs = {block.number for block in found}
        self._without_logs.extend(header for header in unheard if header.number not in with_logs)
        self._recent.extend(block.header for block in blocks)
        return self._advance(found, head, all(block.is_empty for block in blocks))

    def _advance(self, blocks: list[Block], head: Header, is_empty: bool = False) -> Advance:
        self._announced = self._recent[-1] == head
        return Advance(blocks, self._recent[-1], self._recent[0], self._announced, is_empty and not blocks)

    async def _rewind(self, head: Header) -> Rewind | None:
        """Goes back to the last block that the node still has; with none, asks for a resync."""
        ours = [header for header in self._recent if header.number <= head.number]
        theirs = await self._rpc.headers([header.number for header in ours])
        shared = [mine for mine, node in zip(ours, theirs, strict=True) if mine == node]
        self._behind_since = None
        if not shared:
            log.warning("the chain changed below the final block")
            self._resync_wanted = True
            return None
        if shared[-1] == self._recent[-1]:
            raise NodeError("the chain changed while it was read")
        log.warning("reorg", extra={"depth": self._recent[-1].number - shared[-1].number})
        while self._recent[-1] != shared[-1]:
            self._recent.pop()
        self._announced = False
        return Rewind(shared[-1])

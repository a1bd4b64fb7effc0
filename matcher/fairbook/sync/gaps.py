"""Finds a gap in the logs that no later log shows, by comparing what they add up to with the contracts."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, TypeVar

from fairbook.errors import FairbookError
from fairbook.node.blocks import Header
from fairbook.node.retry import Backoff
from fairbook.protocol.exchange import Exchange
from fairbook.sync.follower import Advance

CHECKSUM_MODULUS = 2**61 - 1
"""Sums of tokens are compared modulo this prime, which fits a database's integer."""

_SILENCES_BETWEEN_CHECKS = 4
_MAX_PAUSE = 300.0
_READINGS = 6

log = logging.getLogger(__name__)

_Value = TypeVar("_Value")


class LogsMissing(FairbookError):
    """The logs skip something, so the node left some out or the start block is too late."""


class Totals(NamedTuple):
    """What the logs add up to as of `tip`.

    `owed` is what went into the vault less what came out, by token.
    """

    tip: Header
    markets: int
    queue: range
    owed: Mapping[str, int]


async def read_until_right(
    read: Callable[[], Awaitable[_Value]], is_wrong: Callable[[_Value], bool], poll: float
) -> _Value:
    """Reads a value, and a few times more while it is wrong. Returns the last reading.

    A node that is making a block may answer from that one.
    """
    for _ in range(_READINGS - 1):
        if not is_wrong(value := await read()):
            return value
        await asyncio.sleep(min(poll, 1))
    return await read()


class GapDetector:
    """Compares the logs' totals with the contracts' views, now and then.

    It checks at the head, since a node may keep no older state, and never while blocks stay empty.

    `rereads` counts and spaces the attempts to fill a gap, and is reset once it is filled.
    """

    def __init__(self, exchange: Exchange, poll: float, silence: float) -> None:
        self.rereads = Backoff(min(poll, 1), _MAX_PAUSE)
        self._failed_at: int | None = None
        self._exchange = exchange
        self._poll = poll
        self._seconds = _SILENCES_BETWEEN_CHECKS * silence
        self._due = asyncio.Event()
        self._is_unchecked = True

    @contextmanager
    def applying(self, update: Advance) -> Iterator[None]:
        try:
            yield
        except LogsMissing:
            self._failed_at = update.tip.number
            raise
        if self._failed_at is not None and update.tip.number >= self._failed_at:
            self._failed_at = None
            self.rereads.reset()
        self._is_unchecked |= not update.is_empty
        if update.caught_up and self._is_unchecked:
            self._due.set()

    async def run(self, ours: Callable[[], Awaitable[Totals | None]]) -> None:
        """Checks until it finds a gap, and raises `LogsMissing`.

        `ours` gives None while it is not at the head.
        """
        backoff = Backoff(1, self._seconds)
        self._due.clear()
        self._is_unchecked = True
        while True:
            await self._due.wait()
            self._due.clear()
            self._is_unchecked = False
            try:
                if (totals := await ours()) is None:
                    self._is_unchecked = True
                    continue
                difference = await self._persistent_difference(totals)
            except FairbookError as error:
                log.warning("cannot check the logs' totals", extra={"cause": str(error)})
                self._due.set()
                await backoff.pause()
                continue
            if difference:
                raise LogsMissing(
                    f"at block {totals.tip.number} the logs and the chain differ on {difference}"
                )
            self.rereads.reset()
            backoff.reset()
            await asyncio.sleep(self._seconds)

    async def _persistent_difference(self, ours: Totals) -> str | None:
        """Returns what the logs and the chain keep differing on, if anything.

        Views are read by block number, so a reorg can upset them.
        """
        difference = await read_until_right(partial(self._difference, ours), bool, self._poll)
        if difference and await self._exchange.rpc.header(ours.tip.number) != ours.tip:
            raise FairbookError(f"block {ours.tip.number} left the chain")
        return difference

    async def _difference(self, ours: Totals) -> str | None:
        stored = await self._exchange.totals(list(ours.owed), ours.tip.number)
        agreements = {
            "the markets": stored.markets == ours.markets,
            # Not the ranges themselves: all empty ones are equal.
            "the queue": (stored.queue.start, stored.queue.stop) == (ours.queue.start, ours.queue.stop),
        }
        for token, amount in stored.liabilities.items():
            agreements[f"the vault's {token}"] = (amount - ours.owed[token]) % CHECKSUM_MODULUS == 0
        return next((what for what, agrees in agreements.items() if not agrees), None)

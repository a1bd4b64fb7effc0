"""Queues the clear request for each round that has ended with something to clear."""

import time

from fairbook.daemon.follow.clock import ChainClock
from fairbook.daemon.follow.mirror import Mirror
from fairbook.daemon.keepers.upkeep import Upkeep
from fairbook.daemon.settings import Settings
from fairbook.engine.auctions import needs_clearing
from fairbook.engine.book import Book


class RoundCloser:
    """It goes by the books at the end of the queue, so anyone's request after a round's end spares it."""

    def __init__(self, mirror: Mirror, clock: ChainClock, upkeep: Upkeep, settings: Settings) -> None:
        self._mirror = mirror
        self._clock = clock
        self._upkeep = upkeep
        self._settings = settings
        self._ended_at: dict[tuple[int, int], float] = {}

    async def submit(self) -> float | None:
        """Sends the requests that are due. Returns when to look again, on the monotonic clock."""
        if not self._waiting():
            self._ended_at.clear()
            return None
        chain_time = await self._clock.now()
        now, times = time.monotonic(), [self._clock.next_look]
        waiting = {(book.market.number, book.due_at): book for book in self._waiting()}
        self._ended_at = {key: self._ended_at.get(key, now) for key in waiting if key[1] <= chain_time}
        for key, book in waiting.items():
            _, end = key
            if key not in self._ended_at:
                times.append(now + end - chain_time)
            elif (due := self._ended_at[key] + self._settings.standby_seconds) > now:
                times.append(due)
            elif book.due_at == end and not await self._upkeep.request_clear(book.market):
                times.append(now + self._settings.poll_seconds)
        return min(times)

    def _waiting(self) -> list[Book]:
        engine = self._mirror.planner.engine
        return [book for book in engine.books.values() if book.due_at and needs_clearing(book, engine.orders)]

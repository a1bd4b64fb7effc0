"""Queues the clear request for each round that has ended with something to clear."""

import time

from fairbook.daemon.follow.clock import ChainClock
from fairbook.daemon.follow.mirror import Mirror
from fairbook.daemon.keepers.sending import KeeperSender
from fairbook.daemon.settings import Settings
from fairbook.engine.auctions import needs_clearing
from fairbook.engine.book import Book
from fairbook.engine.model import Market
from fairbook.protocol.exchange import Exchange


class RoundKeeper:
    """Has ended rounds cleared.

    It goes by the books at the end of the queue, so anyone's request after a round's end spares it.
    """

    def __init__(
        self, exchange: Exchange, mirror: Mirror, sender: KeeperSender, settings: Settings, clock: ChainClock
    ) -> None:
        self._exchange = exchange
        self._mirror = mirror
        self._clock = clock
        self._sender = sender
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
            elif book.due_at == end and not await self._request_clear(book.market):
                times.append(now + self._settings.poll_seconds)
        return min(times)

    async def _request_clear(self, market: Market) -> bool:
        return await self._sender.send(
            "clear", self._exchange.keeper.request_clear(market.pair), market.number
        )

    def _waiting(self) -> list[Book]:
        engine = self._mirror.planner.engine
        return [book for book in engine.books.values() if book.due_at and needs_clearing(book, engine.orders)]

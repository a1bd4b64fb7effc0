"""Queues oracle prices: when a feed has moved, and before a price that orders depend on expires."""

import asyncio
import logging
from collections.abc import Iterable, Mapping
from math import ceil

from fairbook.daemon.follow.clock import latest_time
from fairbook.daemon.follow.mirror import Mirror
from fairbook.daemon.keepers.sending import KeeperSender, StandbyDelay
from fairbook.daemon.settings import Settings
from fairbook.engine.book import Book
from fairbook.engine.model import ONE, STOPS, Request
from fairbook.protocol.errors import Refused
from fairbook.protocol.events import Event
from fairbook.protocol.exchange import Exchange, MarketView
from fairbook.protocol.feeds import Feed

# A price is renewed in the last tenth of its life, or as early as this many looks at the feed need.
_RENEWAL_SHARE = 10
_RENEWAL_LOOKS = 3
# Markets' settings and feeds' decimals seldom change, and providers bill by the call.
_LOOKS_PER_READING = 12

log = logging.getLogger(__name__)


class PriceKeeper:
    def __init__(self, exchange: Exchange, mirror: Mirror, sender: KeeperSender, settings: Settings) -> None:
        self._exchange = exchange
        self._mirror = mirror
        self._sender = sender
        self._settings = settings
        self._standby = StandbyDelay[tuple[bytes, tuple[int, int]]](settings)
        self._pricing = asyncio.Lock()
        self._views: list[MarketView] = []
        self._decimals: dict[str, int] = {}
        self._looks_left = 0
        self._prices_at_reading: list[tuple[int, int]] = []

    def is_price_wanted(self, events: Iterable[Event]) -> bool:
        """Whether one of these queues a stop, or joins a crossed round, that will meet an expired price."""
        books = self._mirror.planner.engine.books
        return any(
            books[event.market].is_price_expired(event.time)
            if event.action in STOPS
            else _clears_without_price(books[event.market])
            for event in events
            if isinstance(event, Request) and event.market
        )

    async def update(self) -> None:
        """Queues a price update for each market whose feed has moved, or whose orders need a fresh price."""
        async with self._pricing:
            books = self._mirror.planner.engine.books
            if not any(book.oracle_price for book in books.values()):
                return
            self._looks_left -= 1
            is_stale = self._looks_left <= 0 or _prices(books) != self._prices_at_reading
            # Nothing is sent on the strength of settings that were read earlier.
            due = []
            if is_stale or await self._due_prices(books):
                self._views, self._decimals = await self._exchange.markets(), {}
                self._looks_left, self._prices_at_reading = _LOOKS_PER_READING, _prices(books)
                due = await self._due_prices(books)
            ready = self._standby.ready((pair, known) for pair, _, known in due)
            for pair, book, known in due:
                # An update may have been queued while the other feeds were read.
                if (pair, known) in ready and known == (book.oracle_price, book.oracle_expiry):
                    call = self._exchange.keeper.request_price_update(pair)
                    await self._sender.send("price", call, book.market.number)

    async def _due_prices(self, books: Mapping[int, Book]) -> list[tuple[bytes, Book, tuple[int, int]]]:
        return [
            (view.market.pair, book, (book.oracle_price, book.oracle_expiry))
            for view in self._views
            if (book := books.get(view.market.number))
            and not view.cancel_only
            and await self._needs_update(view, book)
        ]

    async def _needs_update(self, view: MarketView, book: Book) -> bool:
        if not view.feed:
            return False
        feed = Feed(self._exchange.rpc, view.feed)
        try:
            if (decimals := self._decimals.get(view.feed)) is None:
                decimals = self._decimals[view.feed] = await feed.decimals()
            answer, _, updated_at = await feed.answer()
        except Refused as refusal:
            log.warning("a price feed fails", extra={"feed": view.feed, "cause": str(refusal)})
            return False
        # A feed prices one token, and the market may count a power of ten of them as one.
        has_moved = answer * ONE * 10**view.market.base_exponent // 10**decimals != book.oracle_price
        return has_moved or self._needs_renewal(book, view.max_age, updated_at + view.max_age + 1)

    def _needs_renewal(self, book: Book, max_age: int, new_expiry: int) -> bool:
        tip = self._mirror.tip
        if tip is not None and _clears_without_price(book):
            # One that is queued after the round's end, or expires before it, would change nothing.
            return tip.timestamp < book.due_at < new_expiry
        if tip is None or not any(side.best for side in book.stops):
            return False
        notice = max(max_age // _RENEWAL_SHARE, ceil(_RENEWAL_LOOKS * self._settings.oracle_seconds))
        is_due = book.is_price_expired(latest_time(tip) + notice)
        return is_due and new_expiry > max(book.oracle_expiry, tip.timestamp)


def _prices(books: Mapping[int, Book]) -> list[tuple[int, int]]:
    """Returns each book's oracle price and its expiry. A new feed changes them: it queues its price."""
    return [(book.oracle_price, book.oracle_expiry) for book in books.values()]


def _clears_without_price(book: Book) -> bool:
    return book.in_auction and book.is_crossed and book.is_price_expired(book.due_at)

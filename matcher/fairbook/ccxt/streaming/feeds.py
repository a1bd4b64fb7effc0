"""Each thing that can be watched, kept up to date from the stream's messages."""

import asyncio
from collections.abc import Awaitable, Callable, Hashable
from contextlib import suppress
from copy import copy
from typing import Any

import ccxt
from ccxt.async_support.base.ws.order_book import OrderBook

from fairbook.ccxt.streaming.socket import Topic
from fairbook.ccxt.streaming.unread import Unread
from fairbook.ccxt.structures import Json

MAX_LEVELS = 5_000

_SIDES = "bids", "asks"
# Fetches share the bot's rate limit with its orders.
_SECONDS_BETWEEN_FETCHES = 0.1


class Feed:
    """One thing that can be watched.

    `task` runs while it is subscribed. `watchers` has an entry for each way in which it is watched.
    """

    def __init__(self, *topics: Topic) -> None:
        self.topics = topics
        self.task: asyncio.Task[None] | None = None
        self.watchers: dict[Hashable, Unread] = {}

    def unread(self, watcher: Hashable) -> Unread:
        return self.watchers.setdefault(watcher, Unread())

    async def follow(self) -> None:
        """Runs from when the topics are subscribed until it is cancelled."""
        await asyncio.Event().wait()

    def receive(self, message: Json) -> None:
        raise NotImplementedError

    def rewind(self, block: int) -> None:
        """Handles a reorg that has undone all after `block`."""
        raise NotImplementedError

    def fail(self, error: Exception) -> None:
        """Handles the end of the stream. What the feed holds must no longer pass for the present."""
        raise NotImplementedError


class Events(Feed):
    """Trades, fills, orders or candles. A watcher is named by the symbol that it wants, or None for all."""

    def __init__(self, topic: Topic, kind: str, parse: Callable[[Json], Any], cache: Any) -> None:
        super().__init__(topic)
        self.cache, self._kind, self._parse = cache, kind, parse

    def receive(self, message: Json) -> None:
        if message["type"] != self._kind:
            return
        item = self._parse(message["data"])
        # The cache changes its entries in place.
        self.cache.append(copy(item))
        key, symbol = (item[0], None) if self._kind == "candle" else (item["id"], item["symbol"])
        for wanted, unread in self.watchers.items():
            if wanted in (None, symbol):
                unread.add(key, item)

    def rewind(self, block: int) -> None:
        # An order or a candle does not say in which block it last changed.
        def stands(item: Any) -> bool:
            return self._kind in ("trade", "fill") and item["info"]["block"] <= block

        self._refill(list(filter(stands, self.cache)))
        error = ccxt.NetworkError(f"fairbook a reorg undid all after block {block}: fetch again")
        for unread in self.watchers.values():
            unread.fail(error, stands)

    def fail(self, error: Exception) -> None:
        self._refill([])
        for unread in self.watchers.values():
            unread.fail(error)

    def _refill(self, items: list[Any]) -> None:
        # In older versions of ccxt, `clear` leaves a cache's index behind.
        self.cache.__init__(self.cache.max_size)
        for item in items:
            self.cache.append(item)


class State(Feed):
    """Something of which only the present matters. It is fetched again when a message may have changed it.

    `show` is given each new value, and None when there is no true one.
    """

    def __init__(
        self, *topics: Topic, fetch: Callable[[], Awaitable[Any]], show: Callable[[Any], None], every: float
    ) -> None:
        super().__init__(*topics)
        self.value: Any = None
        self._fetch, self._show, self._every = fetch, show, every
        self._is_due = asyncio.Event()

    def unread(self, watcher: Hashable) -> Unread:
        if watcher not in self.watchers and self.value is not None:
            super().unread(watcher).add(None, None)
        return super().unread(watcher)

    async def follow(self) -> None:
        while True:
            self._is_due.clear()
            await self._refresh()
            await asyncio.sleep(_SECONDS_BETWEEN_FETCHES)
            # Some changes have no message, such as a trade's leaving the last 24 hours.
            with suppress(TimeoutError):
                async with asyncio.timeout(self._every):
                    await self._is_due.wait()

    def receive(self, message: Json) -> None:
        self._is_due.set()

    def rewind(self, block: int) -> None:
        self._is_due.set()

    def fail(self, error: Exception) -> None:
        self._withdraw()
        for unread in self.watchers.values():
            unread.fail(error, lambda _: False)

    async def _refresh(self) -> None:
        value = await self._fetch()
        if self.value is None or _without_timestamps(value) != _without_timestamps(self.value):
            self._publish(value)

    def _publish(self, value: Any) -> None:
        self.value = value
        self._show(value)
        for unread in self.watchers.values():
            unread.add(None, None)

    def _withdraw(self) -> None:
        self.value = None
        self._show(None)


class Book(State):
    """A snapshot and the numbered changes since. An auction's uncrossed book has no number, so is fetched."""

    def __init__(self, topic: Topic, symbol: str, **how: Any) -> None:
        super().__init__(topic, **how)
        self._book = OrderBook({"symbol": symbol})
        self._early: list[Json] | None = None
        # The last price of each side that the snapshot cut short. Nothing is known beyond it.
        self._edges: dict[str, float] = {}

    def receive(self, message: Json) -> None:
        if self._early is not None:
            self._early.append(message["data"])
        elif self.value is not None:
            self._apply(message["data"])
        else:
            self._is_due.set()

    def rewind(self, block: int) -> None:
        """Does nothing: the changes that undo a reorg follow, numbered like any other."""

    async def _refresh(self) -> None:
        if self._book["nonce"] is not None:
            return
        early = self._early = []
        try:
            snapshot = await self._fetch()
        finally:
            if self._early is early:
                self._early = None
        sides = {side: [list(level[:2]) for level in snapshot[side]] for side in _SIDES}
        is_news = self.value is None or any(self._book[side] != sides[side] for side in _SIDES)
        self._edges = {side: levels[-1][0] for side, levels in sides.items() if len(levels) >= MAX_LEVELS}
        self._book.reset(snapshot | sides)
        if is_news:
            self._publish(self._book)
        for change in early:
            self._apply(change)

    def _apply(self, change: Json) -> None:
        book = self._book
        if book["nonce"] is None:
            return self._is_due.set()
        if change["sequence"] <= book["nonce"]:
            return None
        for side, sign in zip(_SIDES, (-1, 1), strict=True):
            for level in change[side]:
                price = float(level["price"])
                if side not in self._edges or sign * price <= sign * self._edges[side]:
                    book[side].store(price, float(level["amount"]))
        is_crossed = book["bids"] and book["asks"] and book["bids"][0][0] >= book["asks"][0][0]
        is_too_shallow = any(len(book[side]) < MAX_LEVELS // 2 for side in self._edges)
        if change["sequence"] != book["nonce"] + 1 or is_crossed or is_too_shallow:
            self._withdraw()
            return self._is_due.set()
        book["nonce"] = change["sequence"]
        return self._publish(book)

    def _withdraw(self) -> None:
        # The bot may still hold this very object.
        self._book.reset({"symbol": self._book["symbol"]})
        super()._withdraw()


def _without_timestamps(value: Json) -> Json:
    return {name: item for name, item in value.items() if name not in ("timestamp", "datetime", "info")}

"""ccxt.pro's methods. All watchers of an exchange share one socket."""

import asyncio
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar

import ccxt
from ccxt.async_support.base.ws.cache import ArrayCache, ArrayCacheBySymbolById, ArrayCacheByTimestamp
from ccxt.async_support.base.ws.order_book import OrderBook

from fairbook.ccxt import structures
from fairbook.ccxt.paging import whole
from fairbook.ccxt.reading import Reading
from fairbook.ccxt.streaming.feeds import MAX_LEVELS, Book, Events, Feed, State
from fairbook.ccxt.streaming.socket import Socket, Topic
from fairbook.ccxt.structures import Json

_Feed = TypeVar("_Feed", bound=Feed)

_ABILITIES = (
    "ws watchBalance watchMyTrades watchOHLCV watchOrderBook watchOrders watchTicker watchTrades "
    "unWatchMyTrades unWatchOHLCV unWatchOrderBook unWatchOrders unWatchTicker unWatchTrades"
)
_CACHED = 1_000


class Streaming(Reading):
    """The `watch_*` methods.

    A watcher misses nothing between two calls, or raises a `NetworkError`; the next call starts afresh.
    """

    def __init__(self, config: Json | None = None) -> None:
        self._feeds: dict[Hashable, Any] = {}
        self._socket: Socket | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        super().__init__(config)

    def describe(self) -> Any:
        own = {
            "pro": True,
            "has": dict.fromkeys(_ABILITIES.split(), True),
            "streaming": {"keepAlive": 10_000},
            "options": dict.fromkeys(("tradesLimit", "ordersLimit", "OHLCVLimit"), _CACHED),
        }
        return self.deep_extend(super().describe(), own)

    async def watch_order_book(
        self, symbol: str, limit: int | None = None, params: Json | None = None
    ) -> Any:
        """The book, at once and then at each change. Without a `limit`, one object that stays current."""
        levels = whole(limit, "limit") if limit else None
        topic, symbol = Topic("depth", await self._market_id(symbol)), self.symbol(symbol)
        how = self._kept_in("orderbooks", symbol, partial(self.fetch_order_book, symbol, MAX_LEVELS))
        book = await self._state(self._feed(("book", symbol), lambda: Book(topic, symbol, **how)), levels)
        if levels is None:
            return book
        # ccxt's `limit()` would drop the deeper levels for good.
        return OrderBook(book | {side: book[side][:levels] for side in ("bids", "asks")})

    async def watch_ticker(self, symbol: str, params: Json | None = None) -> Any:
        """The ticker, at once and then at each change."""
        market, symbol = await self._market_id(symbol), self.symbol(symbol)
        topics = Topic("depth", market), Topic("trades", market)
        how = self._kept_in("tickers", symbol, partial(self.fetch_ticker, symbol))
        return await self._state(self._feed(("ticker", symbol), lambda: State(*topics, **how)))

    async def watch_balance(self, params: Json | None = None) -> Any:
        """The whole balance, at once and then at each change."""
        topic = self._account()

        def show(balance: Json | None) -> None:
            self.balance = balance or {}

        how = {"fetch": self.fetch_balance, "show": show, "every": self.streaming["keepAlive"] / 1000}
        return await self._state(self._feed(("balance", topic), lambda: State(topic, **how)))

    async def watch_trades(
        self, symbol: str, since: int | None = None, limit: int | None = None, params: Json | None = None
    ) -> list[Any]:
        """A market's trades since the last call."""
        topic, symbol = Topic("trades", await self._market_id(symbol)), self.symbol(symbol)
        parse, size = partial(self._parsed, self.safe_trade, structures.trade), self.options["tradesLimit"]
        feed = self._feed(("trades", symbol), lambda: Events(topic, "trade", parse, ArrayCache(size)))
        self.trades[symbol] = feed.cache
        return await self._events(feed, None, since, limit)

    async def watch_ohlcv(
        self,
        symbol: str,
        timeframe: str = "1m",
        since: int | None = None,
        limit: int | None = None,
        params: Json | None = None,
    ) -> list[Any]:
        """The candles that have changed since the last call."""
        if timeframe not in self.timeframes:
            raise ccxt.BadRequest(f"fairbook timeframe must be one of {', '.join(self.timeframes)}")
        if (params or {}).get("price"):
            raise ccxt.NotSupported("fairbook has candles of trades only")
        topic, symbol = Topic("candles", await self._market_id(symbol), timeframe), self.symbol(symbol)
        parse, size = partial(structures.candle, number=self.number), self.options["OHLCVLimit"]
        feed = self._feed(
            ("candles", symbol, timeframe),
            lambda: Events(topic, "candle", parse, ArrayCacheByTimestamp(size)),
        )
        self.ohlcvs.setdefault(symbol, {})[timeframe] = feed.cache
        return await self._events(feed, None, since, limit, time=0)

    async def watch_orders(
        self,
        symbol: str | None = None,
        since: int | None = None,
        limit: int | None = None,
        params: Json | None = None,
    ) -> list[Any]:
        """The account's orders that have changed since the last call, each as it now stands."""
        topic, wanted, size = self._account(), await self._wanted(symbol), self.options["ordersLimit"]
        feed = self._feed(
            ("orders", topic), lambda: Events(topic, "order", self._as_order, ArrayCacheBySymbolById(size))
        )
        self.orders = feed.cache
        return await self._events(feed, wanted, since, limit)

    async def watch_my_trades(
        self,
        symbol: str | None = None,
        since: int | None = None,
        limit: int | None = None,
        params: Json | None = None,
    ) -> list[Any]:
        """The account's fills since the last call."""
        topic, wanted, size = self._account(), await self._wanted(symbol), self.options["tradesLimit"]
        parse = partial(self._parsed, self.safe_trade, structures.fill)
        feed = self._feed(("fills", topic), lambda: Events(topic, "fill", parse, ArrayCache(size)))
        self.myTrades = feed.cache
        return await self._events(feed, wanted, since, limit)

    async def un_watch_order_book(self, symbol: str, params: Json | None = None) -> bool:
        """Ends the subscription. A call that waits on it raises `UnsubscribeError`."""
        return self._forget(("book", await self._wanted(symbol)))

    async def un_watch_ticker(self, symbol: str, params: Json | None = None) -> bool:
        """Ends the subscription."""
        return self._forget(("ticker", await self._wanted(symbol)))

    async def un_watch_trades(self, symbol: str, params: Json | None = None) -> bool:
        """Ends the subscription."""
        return self._forget(("trades", await self._wanted(symbol)))

    async def un_watch_ohlcv(self, symbol: str, timeframe: str = "1m", params: Json | None = None) -> bool:
        """Ends the subscription."""
        return self._forget(("candles", await self._wanted(symbol), timeframe))

    async def un_watch_orders(self, symbol: str | None = None, params: Json | None = None) -> bool:
        """Ends the watch on one symbol, or on all."""
        return self._forget(("orders", self._account()), await self._wanted(symbol))

    async def un_watch_my_trades(self, symbol: str | None = None, params: Json | None = None) -> bool:
        """Ends the watch on one symbol, or on all."""
        return self._forget(("fills", self._account()), await self._wanted(symbol))

    async def close_ws_clients(self) -> None:
        """Closes the socket. ccxt's `close` calls this."""
        self._on_end(ccxt.ExchangeClosedByUser("fairbook was closed"))
        self._feeds.clear()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _account(self) -> Topic:
        return Topic("account", account=self._address().lower())

    async def _wanted(self, symbol: str | None) -> str | None:
        await self._markets()
        return self.symbol(symbol) if symbol else None

    def _kept_in(self, cache: str, symbol: str, fetch: Callable[[], Any]) -> Json:
        def show(value: Any) -> None:
            if value is None:
                getattr(self, cache).pop(symbol, None)
            else:
                getattr(self, cache)[symbol] = value

        return {"fetch": fetch, "show": show, "every": self.streaming["keepAlive"] / 1000}

    def _feed(self, name: Hashable, create: Callable[[], _Feed]) -> _Feed:
        if name not in self._feeds:
            self._feeds[name] = create()
        feed: _Feed = self._feeds[name]
        return feed

    async def _state(self, feed: State, watcher: Hashable = None) -> Any:
        while not await self._take(feed, watcher) or feed.value is None:
            pass
        return feed.value

    async def _events(
        self, feed: Events, symbol: str | None, since: Any, limit: Any, time: str | int = "timestamp"
    ) -> list[Any]:
        start, most = whole(since or 0, "since"), whole(limit or 0, "limit")
        while True:
            news = [item for item in await self._take(feed, symbol) if item[time] >= start]
            if news and not self.newUpdates:
                cached = (item for item in feed.cache if symbol is None or item["symbol"] == symbol)
                news = [item for item in cached if item[time] >= start]
            if news:
                return news[-most:]

    async def _take(self, feed: Feed, watcher: Hashable) -> list[Any]:
        unread = feed.unread(watcher)
        if unread.is_empty and feed.task is None:
            if feed not in self._feeds.values():
                raise ccxt.UnsubscribeError("fairbook this is no longer watched")
            if self._socket is None:
                self._socket = Socket(self, self._on_message, self._on_end)
                self._hold(self._socket.task)
            # In a task of its own, so that a call that is cancelled or times out leaves it running.
            feed.task = self._hold(asyncio.create_task(self._follow(feed, self._socket)))
        return await unread.take()

    async def _follow(self, feed: Feed, socket: Socket) -> None:
        try:
            for topic in feed.topics:
                await socket.subscribe(topic)
            await feed.follow()
        except Exception as error:
            self._stop(feed, error)

    def _hold(self, task: asyncio.Task[None]) -> asyncio.Task[None]:
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    def _running(self) -> list[Feed]:
        return [feed for feed in self._feeds.values() if feed.task]

    def _on_message(self, message: Json) -> None:
        for feed in self._running():
            if message["type"] == "reorg":
                feed.rewind(message["data"]["block"])
            elif any(topic.carries(message) for topic in feed.topics):
                feed.receive(message)

    def _on_end(self, error: Exception) -> None:
        self._socket = None
        for feed in self._running():
            self._stop(feed, error)

    def _stop(self, feed: Feed, error: Exception) -> None:
        task, feed.task = feed.task, None
        if task:
            task.cancel()
        feed.fail(error)
        if self._socket:
            for topic in set(feed.topics).difference(*(other.topics for other in self._running())):
                self._socket.unsubscribe(topic)

    def _forget(self, name: Hashable, symbol: str | None = None) -> bool:
        if feed := self._feeds.get(name):
            error = ccxt.UnsubscribeError("fairbook this is no longer watched")
            if symbol in feed.watchers:
                feed.watchers.pop(symbol).fail(error, lambda _: False)
            if symbol is None or not feed.watchers:
                self._stop(self._feeds.pop(name), error)
        return True

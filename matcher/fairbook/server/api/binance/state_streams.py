"""Binance's streams that give a present state, not an event: tickers, the top of the book, and klines."""

import time
from collections.abc import Hashable, Iterator
from functools import cache
from typing import NamedTuple

from sqlalchemy import Connection

from fairbook.client.connection.session import next_block_time
from fairbook.node.blocks import Header
from fairbook.server.api.binance import rows as binance
from fairbook.server.api.context import Context
from fairbook.server.history import queries
from fairbook.server.history.candles import PERIODS, Period, bounds
from fairbook.server.history.klines import klines
from fairbook.server.history.schema import Row
from fairbook.server.history.tickers import days

_KLINES = {f"kline_{period}": period for period in PERIODS}
_DEPTHS = {f"depth{levels}{speed}": levels for levels in (5, 10, 20) for speed in ("", "@1000ms", "@100ms")}
_ON_CHANGE = frozenset(("bookTicker", *(name for name in _DEPTHS if name.endswith("@100ms"))))
STATE_STREAMS = "ticker", "miniTicker", "bookTicker", *_DEPTHS, *_KLINES

# How long a block may be on its way, before the clock alone closes a kline.
_GRACE_SECONDS = 2
# After a leap in time, only so many klines are sent.
_MAX_KLINES = 1_000

_TICKER_KEYS = {
    "s": "symbol",
    "p": "price_change",
    "P": "price_change_percent",
    "w": "weighted_avg_price",
    "x": "prev_close_price",
    "c": "last_price",
    "Q": "last_qty",
    "b": "bid_price",
    "B": "bid_qty",
    "a": "ask_price",
    "A": "ask_qty",
    "o": "open_price",
    "h": "high_price",
    "l": "low_price",
    "v": "volume",
    "q": "quote_volume",
    "O": "open_time",
    "C": "close_time",
    "F": "first_id",
    "L": "last_id",
    "n": "count",
}
_TICKERS = {"ticker": ("24hrTicker", "".join(_TICKER_KEYS)), "miniTicker": ("24hrMiniTicker", "scohlvq")}


class _Stream(NamedTuple):
    topic: str
    market: int
    ticker: str
    kind: str


class States:
    """Publishes the state streams.

    Reads only the states that have a reader. A new reader gets the present one at once.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._second = 0
        self._joined: set[Hashable] = set()
        self._changed: set[int] = set()
        self._sent: dict[str, Row] = {}
        # For each kline stream, a time in the first kline that is still to be closed.
        self._open_from: dict[str, int] = {}
        self._tip: Header | None = None
        self._tip_seen_at = 0.0
        self._chain_time = 0

    def note(self, notice: Row) -> None:
        """Takes note of what a step of the indexer changed.

        A reorg, or a block that came late, changes klines that were closed: they are sent again.
        """
        candles = notice.get("candles", ())
        self._changed.update(row["market"] for row in (*notice["depths"], *candles))
        tickers = self._context.names.tickers
        for row in candles:
            self._reopen(f"{tickers[row['market']].lower()}@kline_{row['period']}", row["start"])
        if notice.get("reorg"):
            self._changed.update(tickers)
            for topic in self._open_from:
                self._reopen(topic, notice["time"])

    async def publish(self, at: queries.Position) -> None:
        if at.tip is None or not at.is_built:
            return
        before, now = self._chain_time, self._advance_clock(at.tip)
        second, hub = int(time.monotonic()), self._context.hub
        self._joined |= hub.take_joined()
        streams = list(self._streams())
        self._sent = {s.topic: self._sent[s.topic] for s in streams if s.topic in self._sent}
        self._open_from = {
            s.topic: self._open_from.get(s.topic, before or now) for s in streams if s.kind in _KLINES
        }
        if due := [stream for stream in streams if self._is_due(stream, second, now)]:
            for stream, messages in await self._context.database.read(self._read, due, at.tip, now):
                self._send(stream, messages)
        self._second, self._joined, self._changed = second, set(), set()

    def _reopen(self, topic: str, since: int) -> None:
        if topic in self._open_from:
            self._open_from[topic] = min(self._open_from[topic], since)

    def _advance_clock(self, tip: Header) -> int:
        """Sets the clock to the latest block's time, and runs it on while there is no block.

        The server's own clock may differ.
        """
        if tip != self._tip:
            self._tip, self._tip_seen_at = tip, time.monotonic()
        self._chain_time = tip.timestamp + max(0, int(time.monotonic() - self._tip_seen_at) - _GRACE_SECONDS)
        return self._chain_time

    def _streams(self) -> Iterator[_Stream]:
        names = self._context.names
        for topic in self._context.hub.topics():
            if isinstance(topic, str):
                name, _, kind = topic.partition("@")
                if kind in STATE_STREAMS and (market := names.by_ticker(name)):
                    yield _Stream(topic, market.number, names.tickers[market.number], kind)

    def _is_due(self, stream: _Stream, second: int, now: int) -> bool:
        if stream.topic in self._joined:
            return True
        if period := _KLINES.get(stream.kind):
            return stream.market in self._changed or now >= bounds(period, self._open_from[stream.topic]).stop
        return stream.market in self._changed if stream.kind in _ON_CHANGE else second != self._second

    def _read(
        self, connection: Connection, due: list[_Stream], tip: Header, chain_time: int
    ) -> list[tuple[_Stream, list[Row]]]:
        now = next_block_time(tip)
        tickers = [stream.market for stream in due if stream.kind in _TICKERS]
        day = days(connection, tickers, now) if tickers else {}
        book = cache(
            lambda market, levels: queries.sequenced_book(connection, market, levels, uncrossed=True)
        )

        def messages(stream: _Stream) -> list[Row]:
            if stream.kind in _KLINES:
                return self._klines(connection, stream, _KLINES[stream.kind], chain_time)
            if stream.kind in _DEPTHS:
                return [binance.depth(*book(stream.market, _DEPTHS[stream.kind])).model_dump(by_alias=True)]
            if stream.kind in _TICKERS:
                event, keys = _TICKERS[stream.kind]
                ticker = binance.ticker(stream.ticker, day[stream.market], now)
                return [{"e": event, "E": now * 1000} | {k: getattr(ticker, _TICKER_KEYS[k]) for k in keys}]
            sequence, levels = book(stream.market, 1)
            bid, ask = binance.best(levels)
            return [{"u": sequence, "s": stream.ticker} | dict(zip("bBaA", bid + ask, strict=True))]

        return [(stream, messages(stream)) for stream in due]

    def _klines(self, connection: Connection, stream: _Stream, period: Period, now: int) -> list[Row]:
        """Reads the klines that have closed since the last look, and the open one."""
        first = bounds(period, self._open_from[stream.topic])
        now = max(now, first.start)
        since = max(first.start, now + 1 - _MAX_KLINES * len(first))
        # Months differ in length, so the limit has room to spare.
        rows = klines(connection, stream.market, period, queries.Page(2 * _MAX_KLINES, since=since), now)
        head = {"e": "kline", "E": now * 1000, "s": stream.ticker}
        return [head | {"k": binance.kline_fields(stream.ticker, row, row is not rows[-1])} for row in rows]

    def _send(self, stream: _Stream, messages: list[Row]) -> None:
        topic = stream.topic
        for message in messages:
            if stream.kind in _KLINES:
                state = message["k"]
                self._open_from[topic] = state["t"] // 1000
            else:
                state = {key: value for key, value in message.items() if key != "u"}
            is_periodic = stream.kind not in _KLINES and stream.kind not in _ON_CHANGE
            if is_periodic or topic in self._joined or state != self._sent.get(topic):
                self._context.hub.publish(topic, dict, message)
            self._sent[topic] = state
        if not messages:
            # Its market has never traded.
            self._open_from[topic] = self._chain_time

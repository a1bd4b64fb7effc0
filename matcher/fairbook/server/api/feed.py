"""Turns the indexer's notices into stream messages."""

import asyncio
from contextlib import suppress
from typing import Any

from sqlalchemy import Connection

from fairbook.node.errors import NodeError
from fairbook.server.api import models, views
from fairbook.server.api.binance import rows as binance
from fairbook.server.api.binance.state_streams import States
from fairbook.server.api.context import Context
from fairbook.server.api.current_round import Rounds
from fairbook.server.api.hub import REORG
from fairbook.server.history import queries
from fairbook.server.history.indexer import retry_until_done
from fairbook.server.history.queries import Level
from fairbook.server.history.schema import Row

DIFF_STREAMS = "depth", "depth@100ms", "depth@1000ms"

_POLL_SECONDS = 0.1


class Feed:
    """Publishes each of the indexer's notices to the streams that it concerns.

    It reads them from the database, so it works alike in the indexer's process and in any other.

    Our own topics are tuples, and Binance's are its stream names.
    """

    def __init__(self, context: Context, last_notice: int) -> None:
        self._context = context
        self._publish = context.hub.publish
        self._last_notice = last_notice
        self._queue: tuple[int, int] | None = None
        self._states = States(context)
        self._rounds: dict[int, models.Round] = {}
        self._news = asyncio.Event()

    def wake(self) -> None:
        self._news.set()

    async def run(self) -> None:
        while True:
            self._news.clear()
            if not await retry_until_done(self._step):
                with suppress(TimeoutError):
                    async with asyncio.timeout(_POLL_SECONDS):
                        await self._news.wait()

    async def _step(self) -> bool:
        context = self._context
        notices, pairs, at = await context.database.read(_unread, self._last_notice)
        if any(notice["body"].get("reorg") for notice in notices):
            # The streams must go on while the node is down.
            with suppress(NodeError):
                await context.reload()
        await context.learn(pairs)
        for notice in notices:
            if notice["id"] != self._last_notice + 1:
                context.hub.drop_all("the server fell behind its indexer")
            self._last_notice = notice["id"]
            try:
                self._announce(notice["body"])
            except KeyError:
                context.hub.drop_all("a reorg removed a market")
            # The readers get their turn, so that a long run of notices is not taken for their slowness.
            await asyncio.sleep(0)
        await self._present_rounds()
        # A kline must not be closed ahead of the notices that are still unread.
        if self._last_notice >= at.last_notice:
            await self._states.publish(at)
        return bool(notices)

    async def _present_rounds(self) -> None:
        """Publishes each round that differs from the one last sent: a round changes by the clock too."""
        context, names = self._context, self._context.names
        topics = (topic for topic in context.hub.topics() if isinstance(topic, tuple))
        watched = [topic[1] for topic in topics if topic[0] == "round" and topic[1] in names.markets]
        sent, self._rounds = self._rounds, {}
        if not watched:
            return
        rounds = await context.database.read(Rounds.read, watched)
        for number in watched:
            present = self._rounds[number] = rounds.of(names.markets[number], names.symbols[number])
            if number not in sent or present != sent[number].model_copy(update={"block": present.block}):
                self._publish(("round", number), _message, "round", present)

    def _announce(self, notice: Row) -> None:
        names, head_id = self._context.names, notice["head_id"]
        if notice.get("reorg"):
            self._rounds.clear()
            self._publish(REORG, _message, "reorg", {"block": notice["block"]})
        for row in notice.get("rounds", ()):
            self._own(("round", row["market"]), "cleared_round", views.cleared_round, names, row)
        for row in notice.get("trades", ()):
            self._own(("trades", row["market"]), "trade", views.trade, names, row)
            self._binance(notice, row, "trade", "trade", _trade_event, row)
            self._binance(notice, row, "aggTrade", "aggTrade", binance.aggregate_trade, row)
        for update in notice["depths"]:
            self._depth(notice, update)
        self._candles(notice)
        self._states.note(notice)
        self._queue_change(notice)
        for kind, view in (("fill", views.fill), ("transfer", views.transfer), ("swap", views.swap)):
            for row in notice.get(kind + "s", ()):
                self._own(("account", row["trader"]), kind, view, names, row, account=row["trader"])
        for kind in ("order", "amendment"):
            for row in notice.get(kind + "s", ()):
                topic = "account", row["trader"]
                self._own(topic, kind, views.request, names, row, head_id, account=row["trader"])

    def _depth(self, notice: Row, update: Row) -> None:
        levels, sequence = [Level(*level) for level in update["levels"]], update["sequence"]
        symbol = self._context.names.symbols[update["market"]]
        self._own(
            ("depth", update["market"]), "depth", views.depth, symbol, notice["block"], sequence, levels
        )
        uncrossed = [Level(*level) for level in update.get("uncrossed", levels)]
        for stream in DIFF_STREAMS:
            self._binance(notice, update, stream, "depthUpdate", _depth_event, sequence, uncrossed)
        # Its round may change and change back between two looks, and a reader may have fetched it between.
        self._rounds.pop(update["market"], None)

    def _candles(self, notice: Row) -> None:
        for row in sorted(notice.get("candles", ()), key=lambda row: row["start"]):
            labels = {"market": self._context.names.symbols[row["market"]], "interval": row["period"]}
            self._own(("candles", row["market"], row["period"]), "candle", views.candle, row, **labels)

    def _queue_change(self, notice: Row) -> None:
        head_id, next_id = queue = notice["head_id"], notice["next_id"]
        if queue == self._queue:
            return
        self._queue = queue

        def change() -> Row:
            rows = sorted(
                (*notice.get("orders", ()), *notice.get("amendments", ())), key=lambda row: row["id"]
            )
            waiting = [
                views.request(self._context.names, row, head_id) for row in rows if row["id"] >= head_id
            ]
            return {"block": notice["block"], "head_id": head_id, "next_id": next_id, "requests": waiting}

        self._own(("queue",), "queue", change)

    def _own(self, topic: tuple[Any, ...], kind: str, build: Any, *args: Any, **labels: str) -> None:
        self._publish(topic, lambda: _message(kind, build(*args)) | labels)

    def _binance(self, notice: Row, row: Row, stream: str, kind: str, build: Any, *args: Any) -> None:
        ticker = self._context.names.tickers[row["market"]]
        head = {"e": kind, "E": notice["time"] * 1000, "s": ticker}
        self._publish(f"{ticker.lower()}@{stream}", lambda: head | build(*args))


def _unread(connection: Connection, last_notice: int) -> tuple[list[Row], dict[int, bytes], queries.Position]:
    notices = queries.notices_after(connection, last_notice)
    return notices, queries.newest_pair(connection) if notices else {}, queries.position(connection)


def _message(kind: str, data: Any) -> Row:
    return {"type": kind, "data": data}


def _trade_event(row: Row) -> Row:
    return {"t": row["id"]} | binance.trade_fields(row)


def _depth_event(sequence: int, levels: list[Level]) -> Row:
    bids, asks = binance.sides(levels)
    return {"U": sequence, "u": sequence, "b": bids, "a": asks}

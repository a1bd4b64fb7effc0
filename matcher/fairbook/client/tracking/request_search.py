"""Finds what became of one request, from the logs that name it. No answer of the node is taken on trust."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from fairbook.client.connection.api import Api
from fairbook.client.connection.session import Session
from fairbook.client.tracking.log_search import IncompleteLogs, LogSearch
from fairbook.client.tracking.request_history import (
    LoggedOrder,
    RequestHistory,
    as_topic,
    log_position,
    own_logs,
)
from fairbook.engine.model import ORDERS, Market, Request
from fairbook.node.blocks import Log
from fairbook.node.errors import NodeError, understood
from fairbook.node.ranges import tidy
from fairbook.node.retry import Backoff
from fairbook.node.transactions import Receipt, block_of
from fairbook.protocol.errors import OrderNotFound
from fairbook.protocol.exchange import MarketView, OrderView
from fairbook.protocol.topics import Topic

RETRY_SECONDS = 10.0


class RequestSearch:
    """Finds a request's history.

    `api` is asked where to look, if the provider caps the blocks that one call may search.
    """

    def __init__(self, session: Session, api: Api | None) -> None:
        self._session = session
        self._exchange = session.exchange
        self._api = api

    async def recent(
        self, request_id: int, receipt: Receipt, markets: Mapping[bytes, MarketView], is_whole: bool
    ) -> RequestHistory | None:
        """Returns the history of a request just processed, from few calls. None if that leaves any doubt.

        `markets` are from before the request. If the receipt `is_whole`, the request was processed in it.
        """
        logs = receipt["logs"] if is_whole else await self._logs_since(receipt)
        if not (history := await self._decode(request_id, logs)):
            return None
        if history.request.action not in ORDERS:
            return None if history.result is None else history
        market = self._market(history)
        logged, stored = history.logged_order(market), None
        if logged.progress.result is None:
            stored = next(iter(await self._exchange.orders([request_id])), None)
        if not logged.agrees_with(stored):
            return None
        if not (is_whole and stored is None) and not history.is_proven(logged, stored):
            again = await self._decode(request_id, await self._logs_since(receipt))
            if again is None or again.entries != history.entries:
                return None
        configured = Topic.MARKET_CONFIGURED.hex
        if market.pair in markets and not any(configured in log["topics"] for log in logs):
            return replace(history, rules=markets[market.pair].rules)
        return history

    async def history(self, request_id: int, first: int | None = None) -> RequestHistory:
        """Returns any request's history, checked against what the contracts store.

        `first` is a block no later than the request's; without it, the search starts at the deployment.
        """
        backoff = Backoff(0.05, 2, RETRY_SECONDS)
        while True:
            try:
                return await self._search_once(request_id, first, may_skip=not backoff.failures)
            except IncompleteLogs:
                if backoff.is_spent:
                    raise
                await backoff.pause()

    async def _search_once(self, request_id: int, first: int | None, may_skip: bool) -> RequestHistory:
        exchange, last = self._exchange, await self._session.block()
        stored = next(iter(await exchange.orders([request_id], last)), None)
        if stored is None and not 0 < request_id < (waiting := await exchange.queue_bounds(last)).start:
            cause = "request {} is no order" if request_id in waiting else "there is no request {}"
            raise OrderNotFound(cause.format(request_id), "UnknownOrder")

        search = _OrderSearch(LogSearch(exchange), request_id, last)
        start = exchange.deployment.start_block if first is None else first
        api_blocks: Sequence[int] = ()
        if not await search.begin(start) and search.end < last:
            if self._api and may_skip:
                api_blocks = await self._api.blocks_of(request_id)
            is_usable = api_blocks and start <= api_blocks[0] <= last
            found = (
                api_blocks[0]
                if is_usable
                else await search.logs.find_request(request_id, search.end + 1, last)
            )
            await search.begin(found)
        await search.finish_window()

        has_skipped_blocks = False
        while (history := await self._decode(request_id, search.found)) and search.end < last:
            if history.request.action in ORDERS:
                logged = history.logged_order(self._market(history))
                if logged.agrees_with(stored):
                    break
                if self._api and may_skip and not api_blocks:
                    api_blocks = await self._api.blocks_of(request_id) or [0]
            elif history.result is not None:
                break
            start = search.end + 1
            if api_block := next((block for block in api_blocks if start <= block <= last), 0):
                start, has_skipped_blocks = api_block, True
            elif may_skip:
                start = await search.logs.skip_unchanged(request_id, start, last)
            await search.read_window(start)

        if history and history.request.action not in ORDERS and history.result is not None:
            return history
        if history and history.request.action in ORDERS:
            is_proven = history.is_proven(history.logged_order(self._market(history)), stored)
            if is_proven or not has_skipped_blocks:
                await search.read_again(history.block, everything=not is_proven)
                history = await self._decode(request_id, search.found) or history
                if await self._is_whole(history, history.logged_order(self._market(history)), stored, last):
                    return history
        raise IncompleteLogs(f"the node leaves out some logs of request {request_id}: try another node")

    async def _is_whole(
        self, history: RequestHistory, logged: LoggedOrder, stored: OrderView | None, last: int
    ) -> bool:
        market = self._market(history)
        if not logged.agrees_with(stored):
            # In the middle of a sweep, the contracts do not show how far an order has come.
            return logged.adds_up and await self._exchange.is_paused(market.pair, last)
        end, _ = log_position(history.entries[-1][0])
        if stored or history.is_proven(logged, stored) or end == history.block:
            return True
        # A cancelled order's logs do not say what was left of it, but an old state does.
        earlier = replace(
            history, entries=[entry for entry in history.entries if log_position(entry[0])[0] < end]
        )
        before = await self._exchange.past_order(history.request.id, end - 1)
        return before is None or await self._is_whole(earlier, earlier.logged_order(market), before, end - 1)

    async def _logs_since(self, receipt: Receipt) -> list[Log]:
        """Returns the exchange's logs from a receipt's block on, with all of the receipt's own.

        Empty if that block has left the chain, or the node refuses.
        """
        with suppress(NodeError), understood("log"):
            logs = await self._session.rpc.logs_since(self._exchange.log_filter, block_of(receipt))
            if any(log["blockHash"] == receipt["blockHash"] for log in logs):
                return tidy([*logs, *receipt["logs"]])
        return []

    async def _decode(self, request_id: int, logs: Sequence[Log]) -> RequestHistory | None:
        entries = await self._session.decode(own_logs(logs, request_id))
        for log, event in entries:
            if isinstance(event, Request) and event.id == request_id:
                return RequestHistory(event, log["transactionHash"], log_position(log)[0], entries)
        return None

    def _market(self, history: RequestHistory) -> Market:
        return self._session.decoder().markets[history.request.market]


class _OrderSearch:
    """Gathers the logs that have an id as their first, second or third topic, a window at a time."""

    def __init__(self, logs: LogSearch, request_id: int, last: int) -> None:
        self.logs = logs
        self.found: list[Log] = []
        self.end = 0
        self._filters = [[*[None] * position, as_topic(request_id)] for position in (1, 2, 3)]
        self._last = last
        self._windows: list[tuple[int, int]] = []

    async def begin(self, start: int) -> bool:
        """Whether the window from `start` has any log of the request's own."""
        self.found, self.end = await self.logs.read_some(self._filters[0], start, self._last)
        self._windows = [(start, self.end)]
        return bool(self.found)

    async def finish_window(self) -> None:
        known = len(self.found)
        self.found += await self.logs.read(self._filters[1], *self._windows[-1])
        if len(self._windows) == 1 or len(self.found) > known:
            self.found += await self.logs.read(self._filters[2], *self._windows[-1])

    async def read_window(self, start: int) -> None:
        logs, self.end = await self.logs.read_some(self._filters[0], start, self._last)
        self.found += logs
        self._windows.append((start, self.end))
        await self.finish_window()

    async def read_again(self, request_block: int, everything: bool) -> None:
        """Asks again for the logs that no sum vouches for: a client id's, and the rest if `everything`."""
        if not everything:
            self.found += await self.logs.read([], request_block, request_block)
            return
        for window in self._windows:
            for topics in self._filters:
                self.found += await self.logs.read(topics, *window)

"""The unified methods that read, from /api/v1. ccxt fixes their arguments' names and order."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import ccxt

from fairbook import Deployment
from fairbook.ccxt import structures
from fairbook.ccxt.base import Base
from fairbook.ccxt.description import PAGE
from fairbook.ccxt.paging import Span, whole
from fairbook.ccxt.structures import Json

_DEFAULT_LIMIT = 100
_DEFAULT_CANDLES = 500
_MAX_LEVELS = 5_000
_FILLS_PER_ORDER = 5


class Reading(Base):
    """The methods that read markets and accounts.

    Lists come oldest first: from `since` on, or else the latest. Params take `until` and `paginate`.
    """

    async def fetch_time(self, params: Json | None = None) -> int:
        """The exchange's clock, which expiries go by, in milliseconds. It counts whole seconds."""
        return int((await self._get(f"accounts/0x{'0' * 40}/signing"))["time"]) * 1000

    async def fetch_markets(self, params: Json | None = None) -> list[Json]:
        """Every market, with its present terms."""
        if not isinstance(self.deployment, Deployment):
            # With no file to say so, this is where `has` learns what the contracts can do.
            await self._contracts_version()
        return await self._listed()

    async def fetch_currencies(self, params: Json | None = None) -> Any:
        """The currencies of the markets."""
        await self._markets()
        return self.currencies

    async def fetch_trading_fees(self, params: Json | None = None) -> Json:
        """Each market's present rates, by symbol. A negative one is a rebate."""
        return {market["symbol"]: structures.trading_fee(market) for market in await self._listed()}

    async def fetch_trading_fee(self, symbol: str, params: Json | None = None) -> Json:
        """One market's present rates."""
        wanted = await self._market_id(symbol)
        return structures.trading_fee({market["id"]: market for market in await self._listed()}[wanted])

    async def fetch_order_book(
        self, symbol: str, limit: int | None = None, params: Json | None = None
    ) -> Any:
        """A market's best levels.

        In an auction, what clearing now would leave, with no `nonce`: bots expect no crossed book.
        """
        levels = min(whole(limit, "limit"), _MAX_LEVELS) if limit else None
        query = {"market": await self._market_id(symbol), "limit": levels}
        terms = self.market(symbol)["info"]
        depth = None
        if not terms.get("auction_seconds") and (terms.get("opens_at") or 0) <= self.seconds():
            depth = await self._get("depth", **query)
        # An opening stays crossed until it is cleared.
        if depth is None or _is_crossed(depth):
            depth = await self._get("depth", **query, uncrossed="true")
        book = self.parse_order_book(depth, self.symbol(symbol), None, "bids", "asks", "price", "amount")
        return book | {"nonce": depth["sequence"]}

    async def fetch_ticker(self, symbol: str, params: Json | None = None) -> Any:
        """The best prices, the last trade, and the last 24 hours."""
        return await self._ticker(symbol)

    async def fetch_tickers(self, symbols: list[str] | None = None, params: Json | None = None) -> Json:
        """The tickers by symbol, for every market unless some are named. Each costs a request."""
        markets = await self._markets()
        tickers = [await self._ticker(symbol) for symbol in symbols or list(markets)]
        return {ticker["symbol"]: ticker for ticker in tickers}

    async def fetch_ohlcv(
        self,
        symbol: str,
        timeframe: str = "1m",
        since: int | None = None,
        limit: int | None = None,
        params: Json | None = None,
    ) -> list[list[float]]:
        """A market's candles. An interval without a trade has no candle."""
        if (params or {}).get("price"):
            raise ccxt.NotSupported("fairbook has candles of trades only")
        span = Span.of(since, limit, params, _DEFAULT_CANDLES)
        query = {"market": await self._market_id(symbol), "interval": timeframe} | span.bounds
        items: list[Json] = []
        while size := span.next_size(len(items)):
            page = await self._get("candles", **query, limit=size)
            items = items + page if span.is_forwards else page + items
            if len(page) < size:
                break
            query |= {"since": page[-1]["time"] + 1} if span.is_forwards else {"until": page[0]["time"] - 1}
        return [structures.candle(item, self.number) for item in items]

    async def fetch_trades(
        self, symbol: str, since: int | None = None, limit: int | None = None, params: Json | None = None
    ) -> list[Any]:
        """A market's trades. `side` is the taker's."""
        items = await self._items("trades", symbol, Span.of(since, limit, params, _DEFAULT_LIMIT))
        return [self._parsed(self.safe_trade, structures.trade, item) for item in items]

    async def fetch_balance(self, params: Json | None = None) -> Any:
        """The account's balances.

        In the markets' units. A token that markets count in two units shows in both, as the same funds.
        """
        items = await self._get(self._own("balances"))
        funds = structures.balances(items, (await self._markets()).values())
        return self.safe_balance(
            {"info": items} | {code: self._not_rounded_up(row) for code, row in funds.items()}
        )

    async def fetch_order(self, id: str | None, symbol: str | None = None, params: Json | None = None) -> Any:
        """One order, by its id, or the latest with `params["clientOrderId"]`."""
        with self._time_limit():
            return await self._with_last_trade(await self._find_order(id, params))

    async def fetch_orders(
        self,
        symbol: str | None = None,
        since: int | None = None,
        limit: int | None = None,
        params: Json | None = None,
    ) -> list[Any]:
        """The account's orders, by when they were placed."""
        return await self._orders(symbol, Span.of(since, limit, params, _DEFAULT_LIMIT))

    async def fetch_open_orders(
        self,
        symbol: str | None = None,
        since: int | None = None,
        limit: int | None = None,
        params: Json | None = None,
    ) -> list[Any]:
        """The orders that are queued, resting or waiting for a trigger: all, unless there is a `limit`."""
        return await self._orders(symbol, Span.of(since, limit, params, None), status="open")

    async def fetch_closed_orders(
        self,
        symbol: str | None = None,
        since: int | None = None,
        limit: int | None = None,
        params: Json | None = None,
    ) -> list[Any]:
        """The orders that have finished, in whatever way."""
        return await self._orders(symbol, Span.of(since, limit, params, _DEFAULT_LIMIT), status="finished")

    fetch_canceled_and_closed_orders = fetch_closed_orders

    async def fetch_canceled_orders(
        self,
        symbol: str | None = None,
        since: int | None = None,
        limit: int | None = None,
        params: Json | None = None,
    ) -> list[Any]:
        """The orders whose status is `canceled`."""
        span = Span.of(since, limit, params, _DEFAULT_LIMIT)
        return await self._orders(
            symbol, span, status="finished", keep=lambda item: item["status"] == "cancelled"
        )

    async def fetch_my_trades(
        self,
        symbol: str | None = None,
        since: int | None = None,
        limit: int | None = None,
        params: Json | None = None,
    ) -> list[Any]:
        """The account's fills. A rebate is a negative fee."""
        items = await self._items(self._own("fills"), symbol, Span.of(since, limit, params, _DEFAULT_LIMIT))
        return [self._parsed(self.safe_trade, structures.fill, item) for item in items]

    async def fetch_order_trades(
        self,
        id: str | None,
        symbol: str | None = None,
        since: int | None = None,
        limit: int | None = None,
        params: Json | None = None,
    ) -> list[Any]:
        """One order's fills: all, unless there is a `limit`."""
        order = await self._find_order(id, params)
        items = await self._items(f"orders/{order['id']}/fills", None, Span.of(since, limit, params, None))
        return [self._parsed(self.safe_trade, structures.fill, item) for item in items]

    async def _listed(self) -> list[Json]:
        found = structures.markets(await self._get("markets"), self._currency_code)
        return [self.safe_market_structure(market) for market in found]

    async def _ticker(self, symbol: str) -> Any:
        item = await self._get("ticker", market=await self._market_id(symbol))
        return self.safe_ticker(structures.ticker(item, self.symbol(symbol)))

    async def _items(
        self, path: str, symbol: str | None, span: Span, keep: Callable[[Json], bool] = bool, **query: Any
    ) -> list[Json]:
        """Fetches a list, oldest first, page by page. Pages follow ids, since many rows share a time."""
        await self._markets()
        query |= span.bounds | {"market": await self._market_id(symbol) if symbol else None}
        items: list[Json] = []
        while not span.is_full(items):
            size = span.next_size(len(items)) if keep is bool else PAGE
            page = await self._get(path, limit=size or _DEFAULT_LIMIT, **query)
            items += filter(keep, page["items"])
            if page["next"] is None:
                break
            query["after" if span.is_forwards else "before"] = page["next"]
        return sorted(span.cut(items), key=lambda item: item["id"])

    async def _orders(self, symbol: str | None, span: Span, **query: Any) -> list[Any]:
        items = await self._items(self._own("orders"), symbol, span, **query)
        times = await self._last_trade_times([item for item in items if item["filled"] != "0"], symbol)
        return [self._as_order(item) | {"lastTradeTimestamp": times.get(item["id"])} for item in items]

    async def _last_trade_times(self, items: list[Json], symbol: str | None) -> dict[int, int]:
        """Returns the time of each order's last fill, by id.

        The search is bounded, so an order is left out if its fills lie far apart.
        """
        if not items:
            return {}
        left, times = {item["id"]: Fraction(item["filled"]) for item in items}, {}
        span = Span(
            min(item["time"] for item in items), None, max(PAGE, _FILLS_PER_ORDER * len(items)), False
        )
        for fill in await self._items(self._own("fills"), symbol, span):
            if (number := fill["order_id"]) in left:
                left[number] -= Fraction(fill["amount"])
                if not left[number]:
                    times[number] = fill["time"] * 1000
        return times

    async def _find_order(self, id: str | None, params: Json | None) -> Json:
        """Returns the API's order with that id or client id.

        An order is unknown only if the API has caught up with the chain, or a bot would place it again.
        """
        await self._markets()
        client_id = (params or {}).get("clientOrderId")
        if client_id or (str(id).isascii() and str(id).isdecimal() and 0 < int(str(id)) < 2**53):
            if not (item := await self._look_up(id, client_id)):
                await self._catch_up()
                item = await self._look_up(id, client_id)
            if item:
                return item
        raise ccxt.OrderNotFound(f"fairbook there is no order {client_id or id}")

    async def _look_up(self, id: object, client_id: object = None) -> Json | None:
        if client_id:
            found = (await self._get(self._own("orders"), client_id=client_id, limit=1))["items"]
            return found[0] | {"client_id": str(client_id)} if found else None
        try:
            item: Json = await self._get(f"orders/{id}")
        except ccxt.OrderNotFound:
            return None
        return item

    async def _catch_up(self) -> None:
        health = await self._get("health")

        async def is_there() -> bool:
            return bool((await self._get("queue", limit=1))["block"] >= health["node_block"])

        if health["block"] < health["node_block"] and not await self._wait_until(is_there):
            raise ccxt.ExchangeNotAvailable("fairbook the API is behind the chain, and may lack the order")

    async def _with_last_trade(self, item: Json) -> Any:
        order = self._as_order(item)
        if order["filled"] and (last := (await self._get(f"orders/{item['id']}/fills", limit=1))["items"]):
            order["lastTradeTimestamp"] = last[0]["time"] * 1000
        return order

    def _as_order(self, item: Json) -> Any:
        order = self._parsed(self.safe_order, structures.order, item)
        for fee in order["fees"]:
            fee["cost"] = self.number(fee["cost"])
        order["fee"] = order["fees"][0]
        return order | {"clientOrderId": order["clientOrderId"] or self._hashed_ids.get(item["id"])}

    def _parsed(self, complete: Callable[..., Any], shape: Callable[[Json, Json], Json], item: Json) -> Any:
        """Converts one of the API's rows to ccxt's structure. The markets must be loaded."""
        market = self.safe_market(item["market"])
        return complete(self._not_rounded_up(shape(item, market)), market)


def _is_crossed(depth: Json) -> bool:
    bids, asks = depth["bids"], depth["asks"]
    return bool(bids and asks) and Decimal(bids[0]["price"]) >= Decimal(asks[0]["price"])

"""The half of the ccxt class that reads, from /api/v1."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any
from urllib.parse import urlencode

import ccxt

from fairbook.ccxt import errors, structures
from fairbook.ccxt.structures import Json

_PAGE = 1_000
_DEFAULT_LIMIT = 100


class Reader(ccxt.Exchange):  # type: ignore[misc]
    """ccxt calls these methods with its own argument names and order, `params` included."""

    # Decimals come as strings already, and the whole numbers should stay numbers.
    quoteJsonNumbers = False

    def fetch_markets(self, params: Json | None = None) -> list[Json]:
        return [self.safe_market_structure(market) for market in structures.markets(self._get("markets"))]

    def fetch_order_book(self, symbol: str, limit: int | None = None, params: Json | None = None) -> Any:
        """In an auction, what clearing now would leave, with no `nonce`: bots expect no crossed book."""
        query = {"market": self._market_id(symbol), "limit": limit}
        terms = self.market(symbol)["info"]
        depth = None
        if not terms.get("auction_seconds") and (terms.get("opens_at") or 0) <= self.seconds():
            depth = self._get("depth", **query)
        # An opening stays crossed until it is cleared.
        if depth is None or _is_crossed(depth):
            depth = self._get("depth", **query, uncrossed="true")
        book = self.parse_order_book(depth, self.symbol(symbol), None, "bids", "asks", "price", "amount")
        return book | {"nonce": depth["sequence"]}

    def fetch_ticker(self, symbol: str, params: Json | None = None) -> Any:
        item = self._get("ticker", market=self._market_id(symbol))
        return self.safe_ticker(structures.ticker(item, self.symbol(symbol)))

    def fetch_ohlcv(
        self,
        symbol: str,
        timeframe: str = "1m",
        since: int | None = None,
        limit: int | None = None,
        params: Json | None = None,
    ) -> list[list[float]]:
        query = {"market": self._market_id(symbol), "interval": timeframe, "limit": limit}
        return [structures.candle(item) for item in self._get("candles", **query, **_span(since, params))]

    def fetch_trades(
        self, symbol: str, since: int | None = None, limit: int | None = None, params: Json | None = None
    ) -> list[Any]:
        items = self._items("trades", symbol, limit or _DEFAULT_LIMIT, **_span(since, params))
        return [self._parsed(self.safe_trade, structures.trade, item) for item in items]

    def fetch_balance(self, params: Json | None = None) -> Any:
        """In the markets' units. A token that markets count in two units shows in both, as the same funds."""
        items = self._get(self._own("balances"))
        funds = structures.balances(items, self.load_markets().values())
        return self.safe_balance({"info": items, **funds})

    def fetch_order(self, id: str | None, symbol: str | None = None, params: Json | None = None) -> Any:
        return self._as_order(self._find_order(id, params))

    def fetch_orders(
        self,
        symbol: str | None = None,
        since: int | None = None,
        limit: int | None = None,
        params: Json | None = None,
    ) -> list[Any]:
        return self._orders(symbol, limit or _DEFAULT_LIMIT, **_span(since, params))

    def fetch_open_orders(
        self,
        symbol: str | None = None,
        since: int | None = None,
        limit: int | None = None,
        params: Json | None = None,
    ) -> list[Any]:
        return self._orders(symbol, limit, status="open", **_span(since, params))

    def fetch_closed_orders(
        self,
        symbol: str | None = None,
        since: int | None = None,
        limit: int | None = None,
        params: Json | None = None,
    ) -> list[Any]:
        """Those that have finished, in whatever way."""
        return self._orders(symbol, limit or _DEFAULT_LIMIT, status="finished", **_span(since, params))

    def fetch_my_trades(
        self,
        symbol: str | None = None,
        since: int | None = None,
        limit: int | None = None,
        params: Json | None = None,
    ) -> list[Any]:
        items = self._items(self._own("fills"), symbol, limit or _DEFAULT_LIMIT, **_span(since, params))
        return [self._parsed(self.safe_trade, structures.fill, item) for item in items]

    def handle_errors(
        self, status: int, reason: str, url: str, method: str, headers: Json, body: str, answer: Any, *_: Any
    ) -> None:
        if isinstance(answer, dict) and "error" in answer:
            raise errors.of_answer(status, answer["error"]["code"], answer["error"]["message"])

    def _get(self, path: str, **query: Any) -> Any:
        if self.enableRateLimit:
            self.throttle()
        self.lastRestRequestTimestamp = self.milliseconds()
        given = urlencode({name: value for name, value in query.items() if value is not None})
        return self.fetch(f"{self.urls['api'].rstrip('/')}/api/v1/{path}?{given}")

    def _items(self, path: str, symbol: str | None, limit: int | None, **query: Any) -> list[Json]:
        """Oldest first, over as many pages as it takes."""
        market = self._market_id(symbol) if symbol else None
        cursor = "before" if query["since"] is None else "after"
        items: list[Json] = []
        while limit is None or len(items) < limit:
            page = self._get(
                path, market=market, limit=min(_PAGE, limit - len(items)) if limit else _PAGE, **query
            )
            items += page["items"]
            if page["next"] is None:
                break
            query[cursor] = page["next"]
        return sorted(items, key=lambda item: item["id"])

    def _orders(self, symbol: str | None, limit: int | None, **query: Any) -> list[Any]:
        return [self._as_order(item) for item in self._items(self._own("orders"), symbol, limit, **query)]

    def _find_order(self, id: str | None, params: Json | None) -> Json:
        found: list[Json] = []
        if client_id := (params or {}).get("clientOrderId"):
            found = self._get(self._own("orders"), client_id=client_id, limit=1)["items"]
        elif str(id).isdecimal():
            found = [self._get(f"orders/{id}")]
        if not found:
            raise ccxt.OrderNotFound(f"fairbook there is no order {client_id or id}")
        return found[0]

    def _as_order(self, item: Json) -> Any:
        return self._parsed(self.safe_order, structures.order, item)

    def _parsed(self, complete: Callable[..., Any], shape: Callable[[Json, Json], Json], item: Json) -> Any:
        self.load_markets()
        market = self.safe_market(item["market"])
        return complete(shape(item, market), market)

    def _market_id(self, symbol: str) -> str:
        self.load_markets()
        market_id: str = self.market(symbol)["id"]
        return market_id

    def _own(self, what: str) -> str:
        if not self.walletAddress:
            raise ccxt.AuthenticationError('fairbook needs a "privateKey", or to read only a "walletAddress"')
        return f"accounts/{self.walletAddress}/{what}"


def _is_crossed(depth: Json) -> bool:
    bids, asks = depth["bids"], depth["asks"]
    return bool(bids and asks) and Decimal(bids[0]["price"]) >= Decimal(asks[0]["price"])


def _span(since: int | None, params: Json | None) -> Json:
    until = (params or {}).get("until")
    return {"since": None if since is None else -(-since // 1000), "until": until and until // 1000}

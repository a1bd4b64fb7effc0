"""Puts one measure on funds and fees in any token.

The chain has no common currency, but the owner says what a worthwhile order is in each quote token: its
markets' minimum notional. That is worth one `UNIT`.
"""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction

from sqlalchemy import Connection

from fairbook.engine.model import ONE, Market
from fairbook.protocol.exchange import Exchange, MarketView
from fairbook.server.history import queries
from fairbook.server.history.database import Database
from fairbook.server.relay.allowance import UNIT

_FRESH_SECONDS = 60
_TRADING_DAYS = 7


class Valuation:
    """The worth of each token. `traded` has a price by market number, for markets without an oracle."""

    def __init__(self, views: Sequence[MarketView], traded: Mapping[int, int]) -> None:
        self.views = {view.market.number: view for view in views}
        self.tokens = {token for view in views for token in (view.market.base, view.market.quote)}
        firm: defaultdict[str, list[Fraction]] = defaultdict(list)
        for view in views:
            minimum = (view.min_notional or ONE) * 10**view.market.quote_decimals
            firm[view.market.quote].append(Fraction(UNIT * ONE, minimum))
        quotes = {token: min(rates) for token, rates in firm.items()}

        def base_rate(market: Market, price: int) -> Fraction:
            in_quote = Fraction(price * 10**market.quote_decimals, ONE * 10**market.base_decimals)
            return in_quote * quotes[market.quote]

        loose: defaultdict[str, list[Fraction]] = defaultdict(list)
        for view in views:
            if view.oracle_price:
                firm[view.market.base].append(base_rate(view.market, view.oracle_price))
            elif price := traded.get(view.market.number):
                loose[view.market.base].append(base_rate(view.market, price))
        self._firm = {token: min(rates) for token, rates in firm.items()}
        self._rates = {token: min(rates) for token, rates in loose.items()} | self._firm

    def of_funds(self, token: str, units: int) -> int:
        return int(units * self._rates.get(token, 0))

    def of_fees(self, token: str, units: int) -> int:
        """Counts only a token whose price no trader can set, or a wash trade could make any fee large."""
        return int(units * self._firm.get(token, 0))


class Appraiser:
    """Keeps a recent `Valuation`."""

    def __init__(self, exchange: Exchange, database: Database) -> None:
        self._exchange = exchange
        self._database = database
        self._latest = Valuation([], {})
        self._stale_at = 0.0

    async def valuation(self, markets: int) -> Valuation:
        """Returns the valuation, made anew if it is old or has fewer `markets` than the caller knows of."""
        if time.monotonic() >= self._stale_at or len(self._latest.views) < markets:
            views = await self._exchange.markets()
            unpriced = [view.market.number for view in views if not view.oracle_price]
            self._latest = Valuation(views, await self._database.read(_traded_prices, unpriced))
            self._stale_at = time.monotonic() + _FRESH_SECONDS
        return self._latest


def _traded_prices(connection: Connection, markets: Sequence[int]) -> dict[int, int]:
    """Returns each market's lowest daily average of its last trading days, which one day cannot raise."""
    prices = {}
    for market in markets:
        days = queries.candles_of(connection, market, "1d", queries.Page(_TRADING_DAYS))
        prices[market] = min((day["cost"] // day["volume"] for day in days if day["volume"]), default=0)
    return prices

"""The markets and tokens that rows refer to, by the names that people use."""

import re

from fairbook.client.connection.catalog import Catalog
from fairbook.client.types import Token
from fairbook.engine.model import Market


class Names:
    """The markets and tokens at one moment. `tickers` are Binance's symbols, such as WETHUSDC."""

    def __init__(self, catalog: Catalog) -> None:
        self.markets = {view.market.number: view.market for view in catalog.views.values()}
        self.symbols = {number: catalog.symbols[market.pair] for number, market in self.markets.items()}
        self.tokens = {
            address: Token(catalog.label(token), address, token.decimals)
            for address, token in catalog.tokens.items()
        }
        self._base_units = {number: catalog.base_unit(market) for number, market in self.markets.items()}
        self.tickers: dict[int, str] = {}
        self._by_ticker: dict[str, Market] = {}
        for number, symbol in sorted(self.symbols.items()):
            ticker = re.sub("[^A-Z0-9]", "", symbol.upper())
            is_taken = not ticker or ticker in self._by_ticker
            self.tickers[number] = f"{ticker}_{number}" if is_taken else ticker
            self._by_ticker[self.tickers[number]] = self.markets[number]

    def sides(self, number: int, is_ask: bool) -> tuple[Token, Token]:
        """The token that an order receives, and the one that it gives."""
        market = self.markets[number]
        base, quote = self.tokens[market.base], self.tokens[market.quote]
        return (quote, base) if is_ask else (base, quote)

    def base_unit(self, number: int) -> str:
        """What a market's amounts count: its base token, or a power of ten of it, such as 1000PEPE."""
        return self._base_units[number]

    def by_ticker(self, ticker: str) -> Market | None:
        return self._by_ticker.get(ticker.upper())

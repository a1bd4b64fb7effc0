"""An exchange's markets and tokens by the names that people use."""

from collections.abc import Collection
from itertools import islice
from typing import Self

from fairbook.client.types import MarketInfo, Token
from fairbook.engine.model import Market
from fairbook.node.blocks import BlockTag
from fairbook.protocol.errors import MarketUnavailable, Refused
from fairbook.protocol.exchange import Exchange, MarketView
from fairbook.protocol.instructions import pair_id
from fairbook.protocol.tokens import read_symbols
from fairbook.units import to_decimal

_NAMES_IN_AN_ERROR = 20


class Catalog:
    """Finds markets and tokens by name.

    A name that it does not know makes it read the chain again, since markets can be added.
    """

    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self.views: dict[bytes, MarketView] = {}
        self.symbols: dict[bytes, str] = {}
        self.tokens: dict[str, Token] = {}
        # By symbol and by id or address, in lower case.
        self._pairs_by_name: dict[str, dict[bytes, None]] = {}
        self._tokens_by_name: dict[str, dict[str, Token]] = {}

    @classmethod
    async def load(cls, exchange: Exchange) -> Self:
        catalog = cls(exchange)
        await catalog.refresh()
        return catalog

    async def refresh(self, block: BlockTag = "latest") -> None:
        for view in await self._exchange.markets(block):
            if view.market.pair not in self.symbols:
                await self._name(view.market)
            self.views[view.market.pair] = view

    async def learn_new_markets(self) -> None:
        """Refreshes, but only if the chain has a market that it lacks."""
        newest = await self._exchange.newest_pair()
        if newest is not None and newest not in self.views:
            await self.refresh()

    async def market(self, name: str | bytes) -> Market:
        """Finds a market by its symbol, in any letter case, or by its id."""
        if not self._markets_named(name):
            await self.learn_new_markets()
        found = self._markets_named(name)
        if len(found) != 1:
            known = _some_of(self.symbols.values())
            raise MarketUnavailable(f"there is no market {name!r}; there are: {known}", "UnknownMarket")
        return found[0]

    async def token(self, name: str) -> Token:
        """Finds a token by its symbol, in any letter case, or by its address."""
        if not self._tokens_named(name):
            await self.learn_new_markets()
        found = self._tokens_named(name)
        if len(found) > 1:
            raise Refused(
                f"{name} may be any of {', '.join(token.address for token in found)}: give its address"
            )
        if not found:
            known = _some_of([token.symbol for token in self.tokens.values()])
            raise MarketUnavailable(f"token {name!r} is in no market; there are: {known}", "TokenNotListed")
        return found[0]

    def label(self, token: Token) -> str:
        """Returns a token's symbol, or its address if another token has that symbol too."""
        return token.symbol if len(self._tokens_named(token.symbol)) == 1 else token.address

    def base_unit(self, market: Market) -> str:
        """Returns what a market's amounts count: its base token, or a power of ten of it, as 1000PEPE."""
        token = self.label(self.tokens[market.base])
        if not market.base_exponent:
            return token
        unit, slash, _ = self.symbols[market.pair].partition("/")
        return unit if slash and unit != token else f"{10**market.base_exponent}{token}"

    def describe(self, view: MarketView) -> MarketInfo:
        market, rules, mark = view.market, view.rules, view.oracle_price or view.last_price
        return MarketInfo(
            symbol=self.symbols[market.pair],
            id="0x" + market.pair.hex(),
            base=self.tokens[market.base],
            quote=self.tokens[market.quote],
            tick=to_decimal(market.tick),
            lot=to_decimal(market.lot),
            min_notional=to_decimal(view.min_notional),
            max_notional=to_decimal(view.max_notional) or None,
            maker_fee_bps=rules.maker_fee_bps,
            taker_fee_bps=rules.taker_fee_bps,
            band_bps=rules.band_bps,
            matcher_share_bps=rules.matcher_share_bps,
            cancel_only=view.cancel_only,
            mark_price=to_decimal(mark) or None,
            auction_seconds=market.auction_seconds or None,
            opens_at=market.opens_at or None,
            base_exponent=market.base_exponent,
            base_unit=self.base_unit(market),
        )

    def _markets_named(self, name: str | bytes) -> list[Market]:
        if isinstance(name, bytes):
            pairs = [name] if name in self.views else []
        else:
            alike = self._pairs_by_name.get(str(name).lower(), ())
            pairs = [pair for pair in alike if name in (self.symbols[pair], "0x" + pair.hex())]
            pairs = pairs or [pair for pair in alike if self.symbols[pair].lower() == str(name).lower()]
        return [self.views[pair].market for pair in pairs]

    def _tokens_named(self, name: str) -> list[Token]:
        return list(self._tokens_by_name.get(str(name).lower(), {}).values())

    async def _name(self, market: Market) -> None:
        """Notes the symbols of a market and its tokens.

        A market registered by its id alone is named by the deployment file, or by its tokens.
        """
        listed = [entry.symbol for entry in self._exchange.deployment.markets]
        symbol = next((name for name in (market.symbol, *listed) if pair_id(name) == market.pair), "")
        parts = symbol.split("/")
        if len(parts) != 2:
            parts = [await self._own_symbol(token) for token in (market.base, market.quote)]
        # A scaled market's symbol names its unit, such as 1000PEPE, and not the token.
        base = await self._own_symbol(market.base) if market.base_exponent else parts[0]
        self.tokens.setdefault(market.base, Token(base, market.base, market.base_token_decimals))
        self.tokens.setdefault(market.quote, Token(parts[1], market.quote, market.quote_decimals))
        guess = "/".join(parts)
        self.symbols[market.pair] = symbol or (
            guess if pair_id(guess) == market.pair else "0x" + market.pair.hex()
        )
        self._index(market)

    def _index(self, market: Market) -> None:
        for name in (self.symbols[market.pair], "0x" + market.pair.hex()):
            self._pairs_by_name.setdefault(name.lower(), {})[market.pair] = None
        for token in (self.tokens[market.base], self.tokens[market.quote]):
            for name in (token.symbol, token.address):
                self._tokens_by_name.setdefault(name.lower(), {})[token.address] = token

    async def _own_symbol(self, token: str) -> str:
        try:
            (symbol,) = await read_symbols(self._exchange.rpc, token)
        except Refused:
            return token
        return symbol


def _some_of(names: Collection[str]) -> str:
    more = len(names) - _NAMES_IN_AN_ERROR
    return ", ".join(islice(names, _NAMES_IN_AN_ERROR)) + (f" and {more} more" if more > 0 else "")

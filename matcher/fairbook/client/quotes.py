"""The prices that slippage is measured from."""

from fairbook.chain.exchange import Exchange, MarketView
from fairbook.chain.follower import Header, read_header


class Quotes:
    """The books as of one block, so that all the orders of a call are measured alike. It reads on demand."""

    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._head: Header | None = None
        self._views: dict[bytes, MarketView] = {}
        self._best: dict[tuple[bytes, bool], int] = {}

    async def best_opposite(self, pair: bytes, is_ask: bool) -> int:
        """The first price that an order of this side could trade at; 0 if there is none."""
        if (pair, is_ask) not in self._best:
            head = await self._block()
            # The chain's time decides what has expired: a wrong local clock must not loosen a bound.
            price = await self._exchange.best_live_price(pair, not is_ask, head.number, head.timestamp)
            self._best[pair, is_ask] = price
        return self._best[pair, is_ask]

    async def reference(self, pair: bytes, is_ask: bool) -> int:
        """The best opposite price, else the mark price, else 0."""
        if best := await self.best_opposite(pair, is_ask):
            return best
        view = await self.market(pair)
        return view.oracle_price or view.last_price

    async def market(self, pair: bytes) -> MarketView:
        if not self._views:
            views = await self._exchange.markets((await self._block()).number)
            self._views = {view.market.pair: view for view in views}
        return self._views[pair]

    async def _block(self) -> Header:
        self._head = self._head or await read_header(self._exchange.rpc)
        return self._head

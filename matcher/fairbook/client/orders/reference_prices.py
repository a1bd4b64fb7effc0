"""The prices that slippage is measured from."""

from fairbook.client.connection.session import Session
from fairbook.engine.model import Market
from fairbook.node.blocks import Header
from fairbook.protocol.due_round import DueRound, read_best_left, read_due_round, read_oracle_price
from fairbook.protocol.exchange import MarketView


class ReferencePrices:
    """Reads, on demand, the prices that one call's orders measure their slippage from.

    Each side is read once, so that all the orders of a call are measured alike. A round that has ended is
    cleared before any new order, so its book counts as the clearing will leave it.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._exchange = session.exchange
        self._head: Header | None = None
        self._time = 0
        self._views: dict[bytes, MarketView] = {}
        self._rounds: dict[bytes, DueRound] = {}
        self._best: dict[tuple[bytes, bool], int] = {}

    async def may_be_in_round(self, market: Market) -> bool:
        """Whether an order sent now could join an auction.

        False only once a block is past the opening, since nothing else proves that the next will be.
        """
        return market.has_auctions and bool(market.round_end((await self._block()).timestamp))

    async def round_end(self, market: Market) -> int:
        """Returns the end of the round that an order sent now is likely to join, or 0 for none."""
        return market.round_end(await self._queue_time()) if market.has_auctions else 0

    async def best_opposite(self, market: Market, is_ask: bool) -> int:
        """Returns the first price that an order of this side could trade at; 0 if there is none."""
        key = market.pair, is_ask
        if key not in self._best and not market.has_auctions and self._head is None:
            # Mostly the best order has no expiry and no switch, and then the time need not be asked for.
            best = await self._exchange.best_order(market.pair, not is_ask)
            if best and not best.lapses_at:
                self._best[key] = best.price
        if key not in self._best:
            head, due = await self._block(), await self._due_round(market)
            # The chain's time decides what has lapsed: a wrong local clock must not loosen a bound.
            time = await self.round_end(market) or head.timestamp
            side = market.pair, not is_ask, head.number
            if await self._has_ended(due):
                self._best[key] = await read_best_left(self._exchange, *side, due, time)
            else:
                self._best[key] = await self._exchange.best_live_price(*side, time)
        return self._best[key]

    async def reference(self, market: Market, is_ask: bool) -> int:
        """Returns the open round's clearing price, else the best opposite, else the mark, else 0."""
        due = await self._due_round(market)
        if due.price and not await self._has_ended(due):
            return due.price
        if best := await self.best_opposite(market, is_ask):
            return best
        view = await self.market(market.pair)
        oracle_price = view.oracle_price
        if end_time := await self.round_end(market):
            oracle_price = await read_oracle_price(
                self._exchange, view, (await self._block()).number, end_time
            )
        return oracle_price or due.price or view.last_price

    async def market(self, pair: bytes) -> MarketView:
        if not self._views:
            views = await self._exchange.markets((await self._block()).number)
            self._views = {view.market.pair: view for view in views}
        return self._views[pair]

    async def _due_round(self, market: Market) -> DueRound:
        if market.has_auctions and market.pair not in self._rounds:
            view, head = await self.market(market.pair), await self._block()
            self._rounds[market.pair] = await read_due_round(self._exchange, view, head.number)
        return self._rounds.get(market.pair, DueRound())

    async def _has_ended(self, due: DueRound) -> bool:
        return bool(due.end_time) and due.end_time <= await self._queue_time()

    async def _queue_time(self) -> int:
        self._time = self._time or await self._session.queue_time(await self._block())
        return self._time

    async def _block(self) -> Header:
        self._head = self._head or await self._session.head()
        return self._head

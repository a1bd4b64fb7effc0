"""Works out from the Lens how a round would clear. It reads little more than the orders that cross."""

from collections.abc import AsyncIterator, Iterator
from contextlib import aclosing
from typing import NamedTuple

from fairbook.engine.auctions import Clearing, Quote, clearing_of
from fairbook.engine.model import Action
from fairbook.protocol.exchange import Exchange, MarketView, OrderView
from fairbook.protocol.spot.views import retry_if_book_changed


class DueRound(NamedTuple):
    """The round that the book's orders wait for. `end_time` is 0 if there is none."""

    end_time: int = 0
    price: int = 0
    amount: int = 0


class _Side:
    """The best orders of a side, as far as they have been read."""

    def __init__(self, walk: AsyncIterator[OrderView]) -> None:
        self._walk = walk
        self._quotes: list[Quote] = []
        self._is_whole = False
        self.ran_out = True

    def __iter__(self) -> Iterator[Quote]:
        yield from self._quotes
        self.ran_out = not self._is_whole

    async def read_more(self) -> None:
        """Doubles what it has, so that pairing anew each time stays linear."""
        self.ran_out = False
        try:
            for _ in range(len(self._quotes) + 1):
                order = await anext(self._walk)
                self._quotes.append((order.price, order.remaining, order.expiry))
        except StopAsyncIteration:
            self._is_whole = True


async def read_due_round(exchange: Exchange, view: MarketView, block: int) -> DueRound:
    """Returns the round that a market's orders wait for, and how it would clear.

    `view` is the market at `block`. Requests that are still queued do not count.
    """
    market = view.market
    if not market.has_auctions or not (end_time := (await exchange.auction(market.pair, block)).due_at):
        return DueRound()
    mark = await read_oracle_price(exchange, view, block, end_time) or view.last_price

    async def pair() -> Clearing:
        bid_walk, ask_walk = (exchange.walk(market.pair, is_ask, block) for is_ask in (False, True))
        async with aclosing(bid_walk), aclosing(ask_walk):
            bids, asks = _Side(bid_walk), _Side(ask_walk)
            while short := [side for side in (bids, asks) if side.ran_out]:
                for side in short:
                    await side.read_more()
                clearing = clearing_of(bids, asks, end_time, mark, market.tick)
        return clearing

    return DueRound(end_time, *await retry_if_book_changed(pair))


async def read_oracle_price(exchange: Exchange, view: MarketView, block: int, end_time: int) -> int:
    """Returns the oracle price that still counts when a round ends at `end_time`, or 0."""
    if not view.oracle_price:
        return 0
    expiry = await exchange.oracle_expiry(view.market.pair, block)
    return 0 if 0 < expiry <= end_time else view.oracle_price


async def read_best_left(
    exchange: Exchange, pair: bytes, is_ask: bool, block: int, due: DueRound, time: int
) -> int:
    """Returns a side's best price after the clearing, among orders that are live at `time`, or 0."""

    async def find() -> int:
        to_fill = due.amount
        async with aclosing(exchange.walk(pair, is_ask, block)) as orders:
            async for order in orders:
                if 0 < order.expiry <= due.end_time:
                    continue
                to_fill -= order.remaining
                if to_fill < 0 and order.action is not Action.IOC and not 0 < order.expiry <= time:
                    return order.price
        return 0

    return await retry_if_book_changed(find)

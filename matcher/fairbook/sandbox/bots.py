"""Demo traders: makers who quote around a drifting price, and takers who cross the spread."""

import asyncio
import logging
import random
from dataclasses import dataclass
from itertools import cycle

from fairbook.engine.model import ONE, Action, Request
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import Exchange, MarketView
from fairbook.protocol.feeds import set_mock_answer
from fairbook.protocol.instructions import Instruction
from fairbook.protocol.logs import LogDecoder
from fairbook.protocol.wallet import Wallet

START_PRICE = 2000 * ONE
AUCTION_START_PRICE = 100 * ONE
BOTS = 4

_MAKERS = 2
_LEVELS = 10
_CENT = ONE // 100
_REFILL_CHANCE = 0.1
_RETRY_SECONDS = 10

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Quote:
    """One rung of a maker's ladder. `offset` is how far from the fair price it belongs."""

    is_ask: bool
    level: int
    offset: int
    price: int = 0
    order_id: int = 0


class DemoTraders:
    """The makers and takers of one market.

    `feed`, if there is one, is a mock that follows their price.

    They send only what an auction takes too, and there they go at a pace of a few orders a round.
    """

    def __init__(self, exchange: Exchange, view: MarketView, wallets: list[Wallet], feed: str | None) -> None:
        self._exchange = exchange
        self._market = view.market
        self._feed = feed
        self._random = random.Random()
        self._ladders = {maker: _ladder() for maker in wallets[:_MAKERS]}
        self._takers = wallets[_MAKERS:]
        self._usual_price = AUCTION_START_PRICE if view.market.auction_seconds else START_PRICE
        self._price = view.last_price or self._usual_price
        self._pace = view.market.auction_seconds / 2 or 1
        self._trend = 0

    async def run(self) -> None:
        decoder = await self._exchange.decoder()
        await self._cancel_old_quotes()
        for maker in cycle(self._ladders):
            self._drift()
            try:
                await self._requote(maker, decoder)
                if self._feed:
                    await maker.transact(set_mock_answer(self._feed, self._price))
                for _ in range(2):
                    await self._random.choice(self._takers).transact(self._exchange.enqueue(self._take()))
                    await asyncio.sleep(self._pace * self._random.uniform(0.3, 1.2))
            except Refused as refusal:
                log.warning("a demo trader is refused", extra={"cause": str(refusal)})
                await asyncio.sleep(_RETRY_SECONDS)

    async def _cancel_old_quotes(self) -> None:
        """Cancels the makers' orders from an earlier run on the same chain."""
        block = await self._exchange.rpc.block_number()
        for is_ask in (False, True):
            orders = await self._exchange.side_orders(self._market.pair, is_ask, False, block)
            for maker in self._ladders:
                if own := [
                    Instruction(Action.CANCEL, order_id=o.id) for o in orders if o.trader == maker.address
                ]:
                    await maker.transact(self._exchange.enqueue(*own))

    def _drift(self) -> None:
        """Moves the fair price one step.

        The trend makes the price wander in waves, and the pull keeps it near the examples' prices.
        """
        self._trend = self._trend * 3 // 4 + self._random.randint(-12 * _CENT, 12 * _CENT)
        self._price += self._trend + (self._usual_price - self._price) // 100

    async def _requote(self, maker: Wallet, decoder: LogDecoder) -> None:
        """Replaces a maker's stale quotes.

        Only a few rungs change at a time, which keeps the book steady and the node idle.
        """
        stale = [quote for quote in self._ladders[maker] if self._is_stale(quote)]
        if not stale:
            return
        cancels = [Instruction(Action.CANCEL, order_id=quote.order_id) for quote in stale if quote.order_id]
        orders = [self._make(quote) for quote in stale]
        receipt = await maker.transact(self._exchange.enqueue(*cancels, *orders))
        ids = [event.id for event in decoder.decode(receipt["logs"]) if isinstance(event, Request)]
        for quote, order, order_id in zip(stale, orders, ids[len(cancels) :], strict=True):
            quote.price, quote.order_id = order.price, order_id

    def _is_stale(self, quote: _Quote) -> bool:
        """Whether a quote should be replaced.

        Makers do not watch their fills: they renew a rung now and then, in case it was taken.
        """
        is_astray = abs(quote.price - self._price - quote.offset) > abs(quote.offset) * 2 // 3
        return is_astray or self._random.random() < _REFILL_CHANCE

    def _make(self, quote: _Quote) -> Instruction:
        price = self._on_tick(self._price + quote.offset * self._random.randint(85, 115) // 100)
        return Instruction(
            Action.LIMIT, self._market.pair, quote.is_ask, price, self._size(ONE + quote.level * ONE // 3)
        )

    def _take(self) -> Instruction:
        is_ask = self._random.randint(-30 * _CENT, 30 * _CENT) > self._trend
        limit = self._on_tick(self._price + (-ONE if is_ask else ONE))
        return Instruction(Action.IOC, self._market.pair, is_ask, limit, self._size(40 * _CENT))

    def _on_tick(self, price: int) -> int:
        return price - price % self._market.tick

    def _size(self, typical: int) -> int:
        """Returns a random amount: mostly near `typical`, and now and then several times that."""
        amount = _CENT + typical * 100 // self._random.randint(20, 200)
        return amount - amount % self._market.lot


def _ladder() -> list[_Quote]:
    """Returns a maker's quotes: dense near the price, and sparse further out."""
    return [
        _Quote(is_ask, level, sign * (8 + 6 * level + 4 * level**2) * _CENT)
        for is_ask, sign in ((False, -1), (True, 1))
        for level in range(_LEVELS)
    ]

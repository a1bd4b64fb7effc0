"""Tells an auction's trades from continuous ones, which the logs of a trade do not."""

from collections.abc import Iterable
from typing import Self

from fairbook.engine.events import MarketConfigured, RoundCleared
from fairbook.engine.model import Market
from fairbook.protocol.events import Event, MarketListed
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.stored_state import read_requests


class Openings:
    """Follows the openings that are not yet cleared. A clearing's last log is that of the new fees."""

    def __init__(self, uncleared: Iterable[int] = ()) -> None:
        self._uncleared = set(uncleared)
        self._ended: set[int] = set()

    @classmethod
    async def at(cls, exchange: Exchange, markets: Iterable[Market], block: int) -> Self:
        by_number, openings = {market.number: market for market in markets}, cls()
        for number, market in by_number.items():
            if market.opens_at and (await exchange.auction(market.pair, block)).in_auction:
                openings._uncleared.add(number)
        if openings._uncleared:
            # A clearing may be half done, with its first log before this block.
            waiting = await exchange.queue_bounds(block)
            for head in await read_requests(exchange, waiting[:1], by_number, block):
                openings._ended = {n for n in openings._uncleared if by_number[n].opens_at <= head.time}
        return openings

    def apply(self, event: Event) -> None:
        if isinstance(event, MarketListed) and event.market.opens_at:
            self._uncleared.add(event.market.number)
        elif isinstance(event, RoundCleared):
            self._ended.add(event.market)
        elif isinstance(event, MarketConfigured) and event.market in self._ended:
            self._uncleared.discard(event.market)

    def in_auction(self, market: Market) -> bool:
        return bool(market.auction_seconds) or market.number in self._uncleared

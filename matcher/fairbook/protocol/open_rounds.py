"""Which rounds the requests of the next block will join."""

from collections.abc import Mapping
from typing import NamedTuple, Self

from fairbook.protocol.exchange import Exchange


class OpenRounds(NamedTuple):
    """The rounds that are open for the next block.

    `ends` has each market with auctions, by pair: its round's end at `time`, or 0 once it has opened.

    `time` is that of the block after `block`. `one_just_ended` says that a round ends between the two.
    """

    ends: Mapping[bytes, int]
    block: int = 0
    time: int = 0
    one_just_ended: bool = False

    @classmethod
    async def read(cls, exchange: Exchange) -> Self:
        views = await exchange.markets() if exchange.version.market_terms else []
        if not (markets := [view.market for view in views if view.market.has_auctions]):
            return cls({})
        head = await exchange.rpc.header()
        time = await exchange.rpc.pending_time(head) or head.timestamp
        one_just_ended = any(0 < market.round_end(head.timestamp) <= time for market in markets)
        return cls(
            {market.pair: market.round_end(time) for market in markets}, head.number, time, one_just_ended
        )

"""The price and volume at which a round clears. Clearings and indicative prices both come from here."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

Quote = tuple[int, int, int]
"""An order's price, amount and expiry (0 for none)."""

_NONE_LEFT = (0, 0)


class Clearing(NamedTuple):
    """Both are 0 if nothing crosses."""

    price: int
    amount: int


def clearing_of(
    bids: Iterable[Quote], asks: Iterable[Quote], end_time: int, mark: int, tick: int
) -> Clearing:
    """Pairs the orders, given in priority order, while they cross. `mark` is 0 for none.

    It reads a bid before an ask, and neither side past the best live order that is left unfilled.
    """
    live_bids, live_asks = _live(bids, end_time), _live(asks, end_time)
    bid, bid_left = next(live_bids, _NONE_LEFT)
    ask, ask_left = next(live_asks, _NONE_LEFT)
    volume = last_bid = last_ask = 0
    while 0 < ask <= bid:
        amount = min(bid_left, ask_left)
        volume, last_bid, last_ask = volume + amount, bid, ask
        bid_left -= amount
        ask_left -= amount
        if not bid_left:
            bid, bid_left = next(live_bids, _NONE_LEFT)
        if not ask_left:
            ask, ask_left = next(live_asks, _NONE_LEFT)
    if not volume:
        return Clearing(0, 0)

    low, high = max(last_ask, bid), min(last_bid, ask or last_bid)
    ticks = (mark + (tick - 1) // 2) // tick if mark else (low + high) // (2 * tick)
    return Clearing(min(max(ticks * tick, low), high), volume)


def _live(orders: Iterable[Quote], end_time: int) -> Iterator[tuple[int, int]]:
    return ((price, amount) for price, amount, expiry in orders if not 0 < expiry <= end_time)

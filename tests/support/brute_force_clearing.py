"""A clearing that tries every price on single lots. It uses nothing of the engine."""

from collections import Counter
from fractions import Fraction
from typing import NamedTuple


class Entry(NamedTuple):
    """Prices are in ticks. A lower id is an earlier order."""

    id: int
    is_ask: bool
    price: int
    lots: int
    expiry: int = 0


def clear_by_force(entries, end, mark=None):
    """The price, or None, and the lots that each order fills. `mark` is in ticks, and may be a fraction."""
    live = [entry for entry in entries if not entry.expiry or entry.expiry > end]
    lots = [entry for entry in live for _ in range(entry.lots)]
    bids = sorted((lot for lot in lots if not lot.is_ask), key=lambda lot: (-lot.price, lot.id))
    asks = sorted((lot for lot in lots if lot.is_ask), key=lambda lot: (lot.price, lot.id))

    def accepts(lot, price):
        return lot.price <= price if lot.is_ask else lot.price >= price

    def volume_at(price):
        return min(sum(accepts(lot, price) for lot in side) for side in (bids, asks))

    prices = range(1, max((entry.price for entry in live), default=0) + 1)
    volume = max(map(volume_at, prices), default=0)
    if not volume:
        return None, {}
    filled, left = bids[:volume] + asks[:volume], bids[volume:] + asks[volume:]
    fair = [
        price
        for price in prices
        if all(accepts(lot, price) for lot in filled)
        and not any(accepts(lot, price) and lot.price != price for lot in left)
    ]
    target = Fraction(fair[0] + fair[-1], 2) if mark is None else mark
    return min(fair, key=lambda price: (abs(price - target), price)), Counter(lot.id for lot in filled)

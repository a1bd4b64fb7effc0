"""Slippage: how far beyond a reference price an order without a limit may trade."""

from fractions import Fraction
from math import ceil, floor

from fairbook.engine.model import MAX_TICKS
from fairbook.protocol.errors import InvalidOrder
from fairbook.units import InvalidNumber, Number, parse


class _Default(str):
    """The default slippage. Equal to its text, and yet told apart from the same text given by a caller."""

    __slots__ = ()


DEFAULT_SLIPPAGE: str = _Default("0.1")

_HOW = 'a fraction below 1, such as "0.01" for 1%'


def is_named(slippage: Number | None) -> bool:
    """Whether the caller asked for this bound, which then must never be ignored."""
    return slippage is not None and not isinstance(slippage, _Default)


def to_fraction(slippage: Number) -> Fraction:
    if isinstance(slippage, str) and "%" in slippage:
        raise InvalidOrder(f"slippage must be {_HOW}, not {slippage!r}")
    try:
        fraction = Fraction(parse(slippage, "slippage"))
    except InvalidNumber as error:
        raise InvalidOrder(str(error)) from None
    # Whoever writes 5 means 5%, and would get no protection at all.
    if fraction >= 1:
        raise InvalidOrder(f"slippage must be {_HOW}, not {slippage}")
    return fraction


def worst_price_from(reference: int, slippage: Number, is_ask: bool, tick: int) -> int:
    fraction = to_fraction(slippage)
    return in_traders_favour(reference * (1 - fraction if is_ask else 1 + fraction), is_ask, tick)


def in_traders_favour(price: Fraction, is_ask: bool, tick: int) -> int:
    """Returns the nearest tick that is no worse, among those that a market has."""
    ticks = ceil(price / tick) if is_ask else floor(price / tick)
    return min(max(ticks, 1), MAX_TICKS) * tick

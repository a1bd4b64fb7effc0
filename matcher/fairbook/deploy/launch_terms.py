"""A market's terms of launch: its rounds, its opening and the unit of its base, as TOML gives them."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import Self

from fairbook.engine.model import DECIMALS, MAX_TIME, Market
from fairbook.tables import Table
from fairbook.units import InvalidNumber, parse, to_text

# The limits of `contracts/types/Schedule.sol` and `contracts/account/Listing.sol`.
MAX_ROUND_SECONDS = (1 << 24) - 1
MAX_BASE_EXPONENT = 12

TERM_KEYS = ("auction_seconds", "opens_at", "base_unit")

_EXPONENTS = {10**exponent: exponent for exponent in range(MAX_BASE_EXPONENT + 1)}
_OPENING_FORMS = "a date and time with an offset, such as 2030-01-31T15:00:00Z, or Unix seconds"


@dataclass(frozen=True, slots=True)
class MarketTerms:
    """As in the contracts: each is 0 for none, and none ever changes."""

    auction_seconds: int = 0
    opens_at: int = 0
    base_exponent: int = 0

    @classmethod
    def of(cls, market: Market) -> Self:
        return cls(market.auction_seconds, market.opens_at, market.base_exponent)

    def __bool__(self) -> bool:
        return bool(self.auction_seconds or self.opens_at or self.base_exponent)

    def __str__(self) -> str:
        parts = [f"an opening auction until {show_time(self.opens_at)}"] if self.opens_at else []
        if self.auction_seconds:
            parts.append(f"rounds of {self.auction_seconds} seconds")
        if self.base_exponent:
            parts.append(f"a base unit of {self.base_unit} tokens")
        return ", ".join(parts) or "no auction and no base unit"

    @property
    def base_unit(self) -> int:
        """How many tokens the market counts as one."""
        unit: int = 10**self.base_exponent
        return unit


def show_time(seconds: int) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M:%S} UTC"


def read_terms(table: Table) -> MarketTerms:
    """Whether an opening is still to come is for the chain's clock to say."""
    terms = MarketTerms(_round_seconds(table), _opening(table), _base_exponent(table))
    _check_tick(table, terms)
    return terms


def _round_seconds(table: Table) -> int:
    seconds = table.integer("auction_seconds", 0)
    if "auction_seconds" in table and not 0 < seconds <= MAX_ROUND_SECONDS:
        fault = "is too long" if seconds > 0 else "is negative" if seconds else "is a round of no length"
        raise table.error(
            f"auction_seconds {seconds} {fault}: it must be from 1 to {MAX_ROUND_SECONDS}, "
            "or left out for continuous trading"
        )
    return seconds


def _opening(table: Table) -> int:
    if "opens_at" not in table:
        return 0
    value = table.value("opens_at")
    if isinstance(value, str):
        with suppress(ValueError):
            value = int(value) if value.removeprefix("-").isdecimal() else datetime.fromisoformat(value)
    if isinstance(value, datetime) and value.tzinfo:
        if value.microsecond:
            raise table.error("opens_at must be a whole second")
        seconds = int(value.timestamp())
    elif isinstance(value, date | time):
        raise table.error(f"opens_at {value.isoformat()} has no time zone: write {_OPENING_FORMS}")
    elif type(value) is int:
        seconds = value
    else:
        raise table.error(f"opens_at must be {_OPENING_FORMS}, not {value}")
    if seconds <= 0:
        raise table.error(f"opens_at {value} is in the past: leave it out for no opening auction")
    if seconds > MAX_TIME:
        hint = "; it takes seconds, not milliseconds" if isinstance(value, int) else ""
        raise table.error(f"opens_at {value} is after {show_time(MAX_TIME)}, the latest there can be{hint}")
    return seconds


def _base_exponent(table: Table) -> int:
    value = table.value("base_unit", 1)
    # TOML reads 1e6 as a fraction.
    unit = value if isinstance(value, Decimal) and value.is_finite() else table.integer("base_unit", 1)
    for allowed, exponent in _EXPONENTS.items():
        if unit == allowed:
            return exponent
    raise table.error(f"base_unit must be a power of ten from 1 to {max(_EXPONENTS)}, not {value}")


def _check_tick(table: Table, terms: MarketTerms) -> None:
    """Refuses a tick that is too fine, with the same market in a unit that makes it fit."""
    try:
        tick, lot = (parse(table.value(key, 0), key) for key in ("tick", "lot"))
    except InvalidNumber as error:
        raise table.error(str(error)) from None
    if _fixed(tick, 0) is not None:
        return
    cause = f"tick {tick:f} has more than {DECIMALS} decimals"
    # By thousands, as other exchanges do.
    for exponent in range(terms.base_exponent // 3 * 3 + 3, MAX_BASE_EXPONENT + 1, 3):
        shift = exponent - terms.base_exponent
        if (scaled_tick := _fixed(tick, shift)) is None:
            continue
        symbol = table.text("symbol").removeprefix(str(terms.base_unit) if terms.base_exponent else "")
        lines = (
            f'symbol = "{10**exponent}{symbol}", base_unit = {10**exponent}, tick = {to_text(scaled_tick)}'
        )
        if lot:
            scaled_lot = _fixed(lot, -shift)
            lines += f", lot = {to_text(scaled_lot)}" if scaled_lot else ", and no lot"
        raise table.error(f"{cause}; count the base in a larger unit: {lines}")
    raise table.error(f"{cause}, even with the largest base_unit, {max(_EXPONENTS)}")


def _fixed(number: Decimal, shift: int) -> int | None:
    """`number` times 10 to the `shift`, with 8 decimals; None if that is not exact."""
    numerator, denominator = number.as_integer_ratio()
    units, rest = divmod(numerator * 10 ** (DECIMALS + max(shift, 0)), denominator * 10 ** max(-shift, 0))
    return None if rest else int(units)

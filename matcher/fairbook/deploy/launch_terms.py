"""A market's terms of launch: its rounds, its opening and the unit of its base, as TOML gives them."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, ValidatorFunctionWrapHandler, WrapValidator

from fairbook.engine.model import DECIMALS, MAX_TIME, Market
from fairbook.units import to_text
from fairbook.validation import FieldError, Whole

# The limits of `contracts/types/Schedule.sol` and `contracts/account/Listing.sol`.
MAX_ROUND_SECONDS = (1 << 24) - 1
MAX_BASE_EXPONENT = 12

_EXPONENTS = {10**exponent: exponent for exponent in range(MAX_BASE_EXPONENT + 1)}
_OPENING_FORMS = "a date and time with an offset, such as 2030-01-31T15:00:00Z, or Unix seconds"


@dataclass(frozen=True, slots=True)
class MarketTerms:
    """A market's round length, opening time and base unit. Each is 0 for none, and none ever changes."""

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


def _check_round_seconds(seconds: int) -> int:
    if not 0 < seconds <= MAX_ROUND_SECONDS:
        fault = "is too long" if seconds > 0 else "is negative" if seconds else "is a round of no length"
        raise FieldError(
            f"{seconds} {fault}: it must be from 1 to {MAX_ROUND_SECONDS}, or left out for continuous trading"
        )
    return seconds


def _opening_seconds(value: Any) -> int:
    """Returns an opening as Unix seconds. Whether it is still to come is for the chain's clock to say."""
    if isinstance(value, str):
        with suppress(ValueError):
            value = int(value) if value.removeprefix("-").isdecimal() else datetime.fromisoformat(value)
    if isinstance(value, datetime) and value.tzinfo:
        if value.microsecond:
            raise FieldError("must be a whole second")
        seconds = int(value.timestamp())
    elif isinstance(value, date | time):
        raise FieldError(f"{value.isoformat()} has no time zone: write {_OPENING_FORMS}")
    elif type(value) is int:
        seconds = value
    else:
        raise FieldError(f"must be {_OPENING_FORMS}, not {value}")
    if seconds <= 0:
        raise FieldError(f"{value} is in the past: leave it out for no opening auction")
    if seconds > MAX_TIME:
        hint = "; it takes seconds, not milliseconds" if isinstance(value, int) else ""
        raise FieldError(f"{value} is after {show_time(MAX_TIME)}, the latest there can be{hint}")
    return seconds


def _base_exponent(value: Any, as_whole: ValidatorFunctionWrapHandler) -> int:
    """Returns the exponent of a base unit that is a power of ten."""
    # TOML reads 1e6 as a fraction.
    unit = value if isinstance(value, Decimal) and value.is_finite() else as_whole(value)
    for allowed, exponent in _EXPONENTS.items():
        if unit == allowed:
            return exponent
    raise FieldError(f"must be a power of ten from 1 to {max(_EXPONENTS)}, not {value}")


RoundSeconds = Annotated[Whole, AfterValidator(_check_round_seconds)]
OpeningTime = Annotated[int, BeforeValidator(_opening_seconds)]
BaseExponent = Annotated[Whole, WrapValidator(_base_exponent)]


def check_tick(symbol: str, tick: Decimal, lot: Decimal, terms: MarketTerms) -> None:
    """Raises ValueError for a tick that is too fine, with the same market in a unit that makes it fit."""
    if _scaled_units(tick, 0) is not None:
        return
    cause = f"tick {tick:f} has more than {DECIMALS} decimals"
    # By thousands, as other exchanges do.
    for exponent in range(terms.base_exponent // 3 * 3 + 3, MAX_BASE_EXPONENT + 1, 3):
        shift = exponent - terms.base_exponent
        if (scaled_tick := _scaled_units(tick, shift)) is None:
            continue
        symbol = symbol.removeprefix(str(terms.base_unit) if terms.base_exponent else "")
        lines = (
            f'symbol = "{10**exponent}{symbol}", base_unit = {10**exponent}, tick = {to_text(scaled_tick)}'
        )
        if lot:
            scaled_lot = _scaled_units(lot, -shift)
            lines += f", lot = {to_text(scaled_lot)}" if scaled_lot else ", and no lot"
        raise ValueError(f"{cause}; count the base in a larger unit: {lines}")
    raise ValueError(f"{cause}, even with the largest base_unit, {max(_EXPONENTS)}")


def _scaled_units(number: Decimal, shift: int) -> int | None:
    """Returns `number` times 10 to the `shift`, with 8 decimals; or None if that is not exact."""
    numerator, denominator = number.as_integer_ratio()
    units, rest = divmod(numerator * 10 ** (DECIMALS + max(shift, 0)), denominator * 10 ** max(-shift, 0))
    return None if rest else int(units)

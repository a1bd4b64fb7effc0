"""Fixed-point integers as people read and write them."""

from decimal import Decimal, InvalidOperation
from numbers import Integral

from fairbook.errors import FairbookError

Number = Decimal | str | int

_LARGEST_EXPONENT = 77
# Python refuses to print a much longer integer.
_MAX_BITS_SHOWN = 2_000


class InvalidNumber(FairbookError):
    """A value is no exact, non-negative number of the decimals allowed."""


def to_decimal(units: int, decimals: int = 8) -> Decimal:
    return Decimal(to_text(units, decimals))


def to_text(units: int, decimals: int = 8) -> str:
    """Writes fixed-point units as the shortest exact decimal, never with an exponent."""
    whole, fraction = divmod(abs(units), 10**decimals)
    digits = f"{fraction:0{decimals}d}".rstrip("0") if fraction else ""
    return f"{'-' if units < 0 else ''}{whole}{'.' if digits else ''}{digits}"


def parse(value: Number, name: str) -> Decimal:
    if isinstance(value, Integral) and not isinstance(value, bool):
        # Such as numpy's, which Decimal does not take.
        value = int(value)
        if value.bit_length() > _MAX_BITS_SHOWN:
            raise InvalidNumber(f"{name} is out of range")
    if isinstance(value, bool) or not isinstance(value, Decimal | str | int):
        raise InvalidNumber(
            f"{name} must be a Decimal, a string or an int, not {type(value).__name__} {value!r}"
        )
    try:
        number = Decimal(value)
    except InvalidOperation:
        raise InvalidNumber(f"{name} {value!r} is not a number") from None
    if not number.is_finite() or number < 0:
        raise InvalidNumber(f"{name} must be a finite number that is not negative, not {value}")
    if abs(number.adjusted()) > _LARGEST_EXPONENT:
        if not number:
            # Written out, 0e-999999999 would fill the memory.
            return Decimal(0)
        raise InvalidNumber(f"{name} {value} is out of range")
    return number


def to_units(value: Number, name: str, decimals: int = 8) -> int:
    """Converts a number to fixed-point units. It refuses one that would need rounding."""
    numerator, denominator = parse(value, name).as_integer_ratio()
    scaled: int = numerator * 10**decimals
    units, rest = divmod(scaled, denominator)
    if rest:
        raise InvalidNumber(f"{name} {value} has more than {decimals} decimals")
    if units.bit_length() > 256:
        raise InvalidNumber(f"{name} {value} is out of range")
    return units


def div_up(numerator: int, denominator: int) -> int:
    """Divides, and rounds up."""
    return -(-numerator // denominator)

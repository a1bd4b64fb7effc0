"""Reads numbers as spreadsheets of any locale write them, exactly, and never guesses at "1,234"."""

import re
from collections.abc import Iterable
from typing import Literal

from fairbook.engine.model import DECIMALS

DecimalMark = Literal[".", ","]

_MARK_NAMES: dict[DecimalMark, str] = {".": "point", ",": "comma"}
_MAX_LENGTH = 100


class NumberError(ValueError):
    """A cell is not a usable number. Its message completes a sentence that begins with the number."""


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    separator = rf"[{thousands} '\u2019\u00a0\u2009\u202f]"
    return re.compile(
        rf"(?P<sign>[-+\u2212]?)(?=[{mark}]?\d)"
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?:{separator}\d{{3}})+)"
        rf"(?:[{mark}](?P<fraction>\d*))?(?:[eE](?P<exponent>[-+]?\d{{1,2}}))?",
        re.ASCII,
    )


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def detect_decimal_mark(numbers: Iterable[str], *, point_is_usual: bool) -> DecimalMark | None:
    """Returns the mark of the first number that can be read in only one way; None if there is no such number.

    With `point_is_usual`, "1.234" is such a number too.
    """
    for text in numbers:
        marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
        if len(marks) == 1:
            return marks[0]
        if marks and point_is_usual and "." in text:
            return "."
    return None


def parse_fixed(text: str, mark: DecimalMark | None) -> int:
    """Returns the number as an integer with 8 decimals. With no `mark`, one that depends on it is refused."""
    if len(text) > _MAX_LENGTH:
        raise NumberError(f"is longer than {_MAX_LENGTH} characters")
    number = _PATTERNS[mark or "."].fullmatch(text)
    if number is None:
        if mark and any(pattern.fullmatch(text) for pattern in _PATTERNS.values()):
            raise NumberError(f"does not use the decimal {_MARK_NAMES[mark]} of the numbers before it")
        raise NumberError("is not a number")
    if mark is None and ("." in text or "," in text):
        raise NumberError(f"is ambiguous: write {re.sub('[.,]', '', text)} for thousands, or else {text}0")

    whole, fraction = number["whole"], number["fraction"] or ""
    digits = int("".join(filter(str.isdigit, whole)) + fraction)
    shift = DECIMALS + int(number["exponent"] or 0) - len(fraction)
    scale: int = 10 ** abs(shift)
    value, excess = (digits * scale, 0) if shift >= 0 else divmod(digits, scale)
    if excess:
        raise NumberError(f"has more than {DECIMALS} decimals")
    return value if number["sign"] in ("", "+") else -value


def decimals_needed(value: int) -> int:
    """Returns how many of a fixed-point value's 8 decimals remain once trailing zeros are dropped."""
    return len(f"{value % 10**DECIMALS:0{DECIMALS}d}".rstrip("0"))

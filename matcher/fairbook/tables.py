"""Takes typed values from a TOML table, with errors that say where the fault is."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

from fairbook.errors import FairbookError
from fairbook.units import InvalidNumber, to_units


class Table:
    """`place` begins each error: "markets.toml, market 2"."""

    def __init__(self, values: Any, place: str, keys: Iterable[str]) -> None:
        self.place = place
        if not isinstance(values, Mapping):
            raise self.error("it must be a table")
        known = list(keys)
        for key in values:
            if key not in known:
                near = get_close_matches(key, known, 1)
                advice = f"did you mean {near[0]}?" if near else f"the keys are {', '.join(known)}"
                raise self.error(f"{key!r} is no known key; {advice}")
        self._values = values

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def error(self, cause: str) -> FairbookError:
        return FairbookError(f"{self.place}: {cause}")

    def value(self, key: str, default: Any = None) -> Any:
        if key not in self._values and default is None:
            raise self.error(f"{key} is missing")
        return self._values.get(key, default)

    def text(self, key: str, default: str | None = None) -> str:
        value = self.value(key, default)
        if not isinstance(value, str):
            raise self.error(f"{key} must be text in quotes")
        return value

    def integer(self, key: str, default: int | None = None) -> int:
        value = self.value(key, default)
        if (
            isinstance(value, str)
            and value.isascii()
            and value.removeprefix("-").isdecimal()
            and len(value) < 78
        ):
            return int(value)
        if isinstance(value, bool) or not isinstance(value, int):
            shown = repr(value) if isinstance(value, str) else value
            raise self.error(f"{key} must be a whole number, not {shown}")
        return value

    def fixed(self, key: str, default: Decimal | None = None, decimals: int = 8) -> int:
        try:
            return to_units(self.value(key, default), key, decimals)
        except InvalidNumber as error:
            raise self.error(str(error)) from None

"""Checks what a file holds against a pydantic model, and words the first fault as one line for its author."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from difflib import get_close_matches
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    StrictInt,
    ValidationError,
    model_validator,
)

from fairbook.errors import FairbookError
from fairbook.units import InvalidNumber, parse, to_units


class FieldError(ValueError):
    """A fault in one value. Its message goes on from the key's name: "must be an address"."""


def describe(error: ValidationError, quote: str = "") -> str:
    """Returns the first fault as one line, with `quote` on each side of the key's name.

    A validator raises a `FieldError` to be named by its key, or another ValueError with a whole sentence.
    """
    fault = error.errors()[0]
    cause = fault.get("ctx", {}).get("error", FieldError(f"is not valid: {fault['msg']}"))
    if fault["type"] == "missing":
        cause = FieldError("is missing")
    return f"{quote}{fault['loc'][-1]}{quote} {cause}" if isinstance(cause, FieldError) else str(cause)


class FileModel(BaseModel):
    """A file, or a part of one. Its errors never show their input, which may hold an API key."""

    model_config = ConfigDict(frozen=True, hide_input_in_errors=True)


class Versioned(FileModel):
    """Any stored format, read only as far as its version. The other keys are in `model_extra`."""

    model_config = ConfigDict(extra="allow")

    version: StrictInt


class JsonObject(FileModel):
    """An object in a JSON file. Unknown keys are ignored, and any other value counts as an empty object."""

    @model_validator(mode="before")
    @classmethod
    def _object_or_empty(cls, values: Any) -> Any:
        return values if isinstance(values, dict) else {}


class TomlTable(FileModel):
    """A TOML file, or a table in one. An unknown key is refused, with the nearest known one."""

    @classmethod
    def parse(cls, values: Any, source: str) -> Self:
        """Validates `values`. An error begins with `source` and the table: "markets.toml, market 2: "."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            match error.errors()[0]["loc"]:
                case (str(array), int(index), *_):
                    source += f", {array.removesuffix('s')} {index + 1}"
            raise FairbookError(f"{source}: {describe(error)}") from None

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            raise ValueError("it must be a table")
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in values:
            if key not in known:
                near = get_close_matches(key, known, 1)
                advice = f"did you mean {near[0]}?" if near else f"the keys are {', '.join(known)}"
                raise ValueError(f"{key!r} is no known key; {advice}")
        return values


def must(requirement: str, is_met: Callable[[Any], object], when: Any = AfterValidator) -> Any:
    """Returns a validator that refuses a value with "<key> must <requirement>". `{}` shows the value."""

    def check(value: Any) -> Any:
        if not is_met(value):
            raise FieldError("must " + requirement.format(repr(value) if isinstance(value, str) else value))
        return value

    return when(check)


def in_range(lowest: float, highest: float, unit: int = 1) -> Any:
    """Returns a validator of a range, ends included. Its message counts in `unit`s, as the file does."""
    return must(f"be from {lowest / unit:.10g} to {highest / unit:.10g}", lambda n: lowest <= n <= highest)


def in_units(decimals: int) -> BeforeValidator:
    """Returns a validator that turns a number into a fixed-point integer, and never rounds."""
    return _number_validator(lambda value, name: to_units(value, name, decimals))


def _number_validator(convert: Callable[[Any, str], object]) -> BeforeValidator:
    def check(value: Any) -> object:
        try:
            # With no name, since `describe` adds the key's.
            return convert(value, "")
        except InvalidNumber as error:
            raise FieldError(str(error).lstrip()) from None

    return BeforeValidator(check)


def _is_whole(value: object) -> object:
    return type(value) is int or (type(value) is str and len(value) < 78 and re.fullmatch("-?[0-9]+", value))


# The values of a TOML file or an environment variable, where a number may be in quotes.
Text = Annotated[str, must("be text in quotes", lambda value: isinstance(value, str), BeforeValidator)]
Whole = Annotated[int, must("be a whole number, not {}", _is_whole, BeforeValidator)]
NonNegativeDecimal = Annotated[Decimal, _number_validator(parse)]

from decimal import Decimal
from typing import Annotated

import pytest

from fairbook.errors import FairbookError
from fairbook.validation import Text, TomlTable, Whole, in_units


class Table(TomlTable):
    symbol: Text
    depth: Whole = 0
    tick: Annotated[int, in_units(8)] = 0


class Cents(TomlTable):
    tick: Annotated[int, in_units(2)]


class File(TomlTable):
    perpetuals: list[Table]


def table(**values):
    return Table.parse(values, "a.toml")


def test_values_are_typed_and_defaults_fill_the_gaps():
    full, empty = table(symbol="A/B", depth="-3", tick=Decimal("0.5")), table(symbol="")
    assert (full.symbol, full.depth, full.tick) == ("A/B", -3, 50_000_000)
    assert (empty.symbol, empty.depth, empty.tick) == ("", 0, 0)
    assert "tick" in full.model_fields_set
    assert "tick" not in empty.model_fields_set


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda: Table.parse([1], "a.toml"), "it must be a table"),
        (lambda: table(symbl="A"), "'symbl' is no known key; did you mean symbol?"),
        (lambda: table(x=1), "'x' is no known key; the keys are symbol, depth, tick"),
        (lambda: table(), "symbol is missing"),
        (lambda: table(symbol=5), "symbol must be text in quotes"),
        (lambda: table(symbol="", depth=True), "depth must be a whole number, not True"),
        (lambda: table(symbol="", depth=Decimal("1.5")), "depth must be a whole number, not 1.5"),
        (lambda: table(symbol="", depth="1\n2"), "depth must be a whole number, not '1\\n2'"),
        (lambda: Cents.parse({"tick": "0.123"}, "a.toml"), "tick 0.123 has more than 2 decimals"),
    ],
)
def test_an_error_says_where_and_why(read, message):
    with pytest.raises(FairbookError) as error:
        read()
    assert str(error.value) == f"a.toml: {message}"


@pytest.mark.parametrize(("second", "cause"), [({}, "symbol is missing"), (5, "it must be a table")])
def test_an_error_in_an_array_of_tables_counts_from_one(second, cause):
    with pytest.raises(FairbookError) as error:
        File.parse({"perpetuals": [{"symbol": "A"}, second]}, "a.toml")
    assert str(error.value) == f"a.toml, perpetual 2: {cause}"

from decimal import Decimal

import pytest

from fairbook.errors import FairbookError
from fairbook.tables import Table


def table(**values):
    return Table(values, "a.toml", ["symbol", "depth", "tick"])


def test_values_are_typed_and_defaults_fill_the_gaps():
    full, empty = table(symbol="A/B", depth="-3", tick=Decimal("0.5")), table()
    assert (full.text("symbol"), full.integer("depth"), full.fixed("tick")) == ("A/B", -3, 50_000_000)
    assert (empty.text("symbol", ""), empty.integer("depth", 0), empty.fixed("tick", Decimal(0))) == (
        "",
        0,
        0,
    )
    assert "tick" in full
    assert "tick" not in empty


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda: Table([1], "a.toml", []), "it must be a table"),
        (lambda: table(symbl="A"), "'symbl' is no known key; did you mean symbol?"),
        (lambda: table(x=1), "'x' is no known key; the keys are symbol, depth, tick"),
        (lambda: table().text("symbol"), "symbol is missing"),
        (lambda: table(symbol=5).text("symbol"), "symbol must be text in quotes"),
        (lambda: table(depth=True).integer("depth"), "depth must be a whole number, not True"),
        (lambda: table(depth=Decimal("1.5")).integer("depth"), "depth must be a whole number, not 1.5"),
        (lambda: table(depth="1\n2").integer("depth"), "depth must be a whole number, not '1\\n2'"),
        (lambda: table(tick="0.123").fixed("tick", decimals=2), "tick 0.123 has more than 2 decimals"),
    ],
)
def test_an_error_says_where_and_why(read, message):
    with pytest.raises(FairbookError) as error:
        read()
    assert str(error.value) == f"a.toml: {message}"

from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairbook.units import InvalidNumber, to_decimal, to_text, to_units


@pytest.mark.parametrize(
    ("units", "decimals", "text"),
    [(0, 8, "0"), (1, 8, "0.00000001"), (150_000_000, 8, "1.5"), (-5, 1, "-0.5"), (1200, 0, "1200")],
)
def test_units_are_spelt_exactly_and_shortly(units, decimals, text):
    assert to_text(units, decimals) == text


@settings(derandomize=True, deadline=None)
@given(units=st.integers(0, 2**256 - 1), decimals=st.integers(0, 18))
def test_no_digit_is_lost_there_and_back(units, decimals):
    assert to_units(to_decimal(units, decimals), "amount", decimals) == units


@pytest.mark.parametrize("value", [2000, "2000", " 2000.000000000 ", "2e3", Decimal("2000.0")])
def test_any_exact_spelling_is_taken(value):
    assert to_units(value, "price") == 2000 * 10**8


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (0.1, "not float 0.1"),
        (True, "not bool True"),
        (None, "not NoneType"),
        ("", "is not a number"),
        ("1,5", "is not a number"),
        ("-1", "not negative"),
        ("NaN", "finite"),
        ("sNaN", "finite"),
        ("Infinity", "finite"),
        ("0.000000001", "more than 8 decimals"),
        ("1e70", "out of range"),
        ("1e999999999", "out of range"),
        ("1e-999999999", "out of range"),
    ],
)
def test_anything_inexact_is_refused_by_name(value, cause):
    with pytest.raises(InvalidNumber, match=f"^price .*{cause}"):
        to_units(value, "price")

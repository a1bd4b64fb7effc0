import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairbook.sandbox.replay.numerals import NumberError, decimals_needed, detect_decimal_mark, parse_fixed


@given(st.integers(0, 10**30), st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]))
def test_any_locales_spelling_reads_back_exactly(value, separators):
    whole, fraction = divmod(value, 10**8)
    text = f"{whole:,}.{fraction:08d}".translate(str.maketrans(",.", separators))
    assert parse_fixed(text, detect_decimal_mark([text], point_is_usual=False)) == value


@pytest.mark.parametrize(
    ("text", "value"),
    [("1E-08", 1), ("1.5e+2", 150 * 10**8), (".5", 5 * 10**7), ("+2.", 2 * 10**8), ("0.000000010", 1)],
)
def test_other_notations(text, value):
    assert parse_fixed(text, ".") == value


@pytest.mark.parametrize("text", ["", ".", "nan", "inf", "1_000", "0x10", "1.2.3", "1 2", "1e999", "9" * 101])
def test_what_is_not_a_number_is_refused(text):
    with pytest.raises(NumberError):
        parse_fixed(text, ".")


@pytest.mark.parametrize(
    ("numbers", "point_is_usual", "mark"),
    [
        (["5", "1,234", "2.5"], False, "."),
        (["5", "1.234", "2,5"], False, ","),
        (["0,125"], False, ","),
        (["1.234"], False, None),
        (["1.234", "2,5"], True, "."),
        (["1,234"], True, None),
    ],
)
def test_the_first_unambiguous_number_settles_the_mark(numbers, point_is_usual, mark):
    assert detect_decimal_mark(numbers, point_is_usual=point_is_usual) == mark


@pytest.mark.parametrize(("value", "decimals"), [(0, 0), (100 * 10**8, 0), (150_000_000, 1), (1, 8)])
def test_trailing_zeros_need_no_decimals(value, decimals):
    assert decimals_needed(value) == decimals

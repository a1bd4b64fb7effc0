import csv
import io

import pytest

from fairbook.safe_csv import csv_line


def read_back(*cells):
    (row,) = csv.reader(io.StringIO(csv_line(cells).decode(), newline=""))
    return row


@pytest.mark.parametrize(
    "text",
    ["=1+1", "+1", "-1+1", "-", "-1\n", "-1e3", "@A1", "\tx", "\rx", "\n=1", " =1", "\uff1d1", '="a,b"'],
)
def test_a_formula_is_written_as_text(text):
    assert read_back(text, 1) == ["'" + text, "1"]


@pytest.mark.parametrize("text", ["-5", "-0.000000000000000001", "a=b", "a\r=1", 'a",=1', "a\nb", "é€", ""])
def test_anything_else_reads_back_as_it_was(text):
    assert read_back(text, None, -3) == [text, "", "-3"]


def test_no_other_separator_starts_a_cell():
    assert csv_line(["a;=1", "a\t=1"]) == b'"a;=1","a\t=1"\n'

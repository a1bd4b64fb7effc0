"""Writes CSV that a spreadsheet opens without running any of it."""

import re
from collections.abc import Iterable

# Some spreadsheets skip leading blanks, and some take the full-width forms of = + - @ too.
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
# The csv module would leave a tab or a semicolon bare, where a spreadsheet may start a new cell.
_SEPARATOR = re.compile(r'[",;\t\r\n]')


def csv_line(cells: Iterable[object]) -> bytes:
    """Returns one row in UTF-8. None is an empty cell, and a would-be formula gets an apostrophe."""
    return (",".join("" if cell is None else _cell(str(cell)) for cell in cells) + "\n").encode()


def _cell(text: str) -> str:
    if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _SEPARATOR.search(text) else text

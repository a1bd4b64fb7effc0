"""Finds the table in a CSV file, whatever its delimiter, its column order and the text above it."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path

from fairbook.errors import FairbookError
from fairbook.textfile import check_regular, line_error, read_lines

MAX_HEADER_LINE = 100

_DELIMITERS = ",;\t|"
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))


@lru_cache(maxsize=256)
def keyword(text: str) -> str:
    """Returns one spelling for "Stop Price", "stop-price", "stopPrice" and "STOP_PRICE"."""
    return re.sub(r"[\s_-]+", "", text).casefold()


@dataclass(frozen=True, slots=True)
class CsvTable:
    path: Path
    delimiter: str
    header_line: int
    header: list[str]
    positions: dict[str, int | None]

    def rows(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Yields each row's line number and its trimmed cells by column; a cell that is absent is empty."""
        width = len(self.header)
        with closing(read_lines(self.path)) as lines:
            for line, cells in self._records(islice(lines, self.header_line, None)):
                # Exports that were joined repeat the header.
                if not any(cells) or cells[:width] == self.header:
                    continue
                if any(cells[width:]):
                    cause = f"{len(cells)} cells, but the header has {width}"
                    raise line_error(self.path, line, f"{cause}; quote a value that holds {self.delimiter!r}")
                cells += [""] * (width - len(cells))
                yield line, {name: "" if at is None else cells[at] for name, at in self.positions.items()}

    def _records(self, lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
        line = self.header_line + 1
        ended = False

        def watched_lines() -> Iterator[str]:
            nonlocal ended
            yield from lines
            ended = True

        # Strict mode would also refuse a space after a closing quote, so an open quote is caught here.
        reader = csv.reader(watched_lines(), delimiter=self.delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                if ended:
                    raise csv.Error
                yield line, [_trim(cell) for cell in cells]
                line = self.header_line + reader.line_num + 1
        except csv.Error as error:
            raise line_error(self.path, line, "a quotation mark is never closed") from error


def find_table(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> CsvTable:
    """Returns the table whose header names every required column.

    Columns that were not asked for are ignored.
    """
    check_regular(path)
    nearest: tuple[int, list[str]] = (0, list(required))
    with closing(read_lines(path)) as lines:
        for line, text in enumerate(islice(lines, MAX_HEADER_LINE), start=1):
            for delimiter in _DELIMITERS:
                cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
                header = [_trim(cell) for cell in cells]
                names = [keyword(cell) for cell in header]
                missing = [name for name in required if keyword(name) not in names]
                if not missing:
                    positions = {name: _position(name, names, path, line) for name in (*required, *optional)}
                    return CsvTable(path, delimiter, line, header, positions)
                if len(missing) < len(nearest[1]):
                    nearest = (line, missing)

    line, missing = nearest
    if len(missing) * 2 < len(required):
        raise line_error(path, line, f"the header has no column named {' or '.join(missing)}")
    raise FairbookError(f"{path} has no header row naming the columns {','.join(required)}")


def _position(column: str, names: list[str], path: Path, line: int) -> int | None:
    name = keyword(column)
    if names.count(name) > 1:
        raise line_error(path, line, f"the header has two columns named {column}")
    return names.index(name) if name in names else None


def _trim(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()

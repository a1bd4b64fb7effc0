"""Reads text files as people, Windows and spreadsheets save them."""

import codecs
import io
import tomllib
from collections.abc import Generator
from decimal import Decimal
from pathlib import Path
from typing import Any

from fairbook.errors import FairbookError

MAX_LINE_LENGTH = 100_000

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_ENCODINGS_BY_MARK = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BYTE_ORDER_MARK = "\ufeff"
_UNDECODABLE = "\ufffd"
_DOS_END_OF_FILE = "\x1a"


def line_error(path: Path, line: int, cause: str) -> FairbookError:
    return FairbookError(f"{path}, line {line}: {cause}")


def read_lines(path: Path) -> Generator[str, None, None]:
    """Streams a UTF-8, UTF-16 or UTF-32 file, with every line ending turned into a newline.

    A legacy code page is refused: nothing in the file says which one it is.
    """
    try:
        with path.open("rb") as file, io.TextIOWrapper(file, _encoding(file.peek(4)), "replace") as text:
            for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_LENGTH + 1), ""), start=1):
                if _UNDECODABLE in line or "\0" in line:
                    raise line_error(path, number, "this is not UTF-8 or UTF-16 text; save the file as UTF-8")
                if len(line) > MAX_LINE_LENGTH:
                    raise line_error(path, number, f"longer than {MAX_LINE_LENGTH:,} characters")
                # Files that were joined have a mark at each seam, not just at the start.
                yield line.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
    except OSError as error:
        raise FairbookError(f"cannot read {path}: {error.strerror}") from error


def read_toml(path: Path) -> dict[str, Any]:
    """Returns the file's tables, with keys in lower case, strings trimmed and fractions as `Decimal`s."""
    try:
        document = tomllib.loads("".join(read_lines(path)), parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise FairbookError(f"{path} is not valid TOML: {error}") from error
    return _normalize_table(document, path)


def _encoding(start: bytes) -> str:
    for mark, encoding in _ENCODINGS_BY_MARK:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of its first ASCII character.
    if start[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if start[:1] == b"\0" else "utf-8"


def _normalize_table(table: dict[str, Any], path: Path) -> dict[str, Any]:
    normalized: dict[str, Any] = {}
    for written, value in table.items():
        key = written.strip().lower()
        if key in normalized:
            raise FairbookError(f"{path}: the key {key!r} appears twice; letter case is ignored")
        normalized[key] = _normalize_value(value, path)
    return normalized


def _normalize_value(value: Any, path: Path) -> Any:
    if isinstance(value, dict):
        return _normalize_table(value, path)
    if isinstance(value, list):
        return [_normalize_value(item, path) for item in value]
    return value.strip() if isinstance(value, str) else value

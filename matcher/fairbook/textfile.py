"""Reads text files as people, Windows and spreadsheets save them."""

import codecs
import io
import json
import os
import select
import stat
import tomllib
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from fairbook.errors import FairbookError

MAX_LINE_LENGTH = 100_000

_MAX_DOCUMENT_LENGTH = 10_000_000
_MAX_DEPTH = 32
_MAX_NUMBER_BITS = 512
_PIPE_WRITER_SECONDS = 5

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


class MalformedFile(FairbookError):
    """A file could be read, and what it holds is wrong."""


def line_error(path: Path, line: int, cause: str) -> FairbookError:
    return MalformedFile(f"{path}, line {line}: {cause}")


def read_lines(path: Path) -> Generator[str, None, None]:
    """Streams a UTF-8, UTF-16 or UTF-32 file, with every line ending turned into a newline.

    A legacy code page is refused: nothing in the file says which one it is.
    """
    with (
        _reading(path),
        _open(path) as file,
        io.TextIOWrapper(file, _encoding(file.peek(4)), "replace") as text,
    ):
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_LENGTH + 1), ""), start=1):
            if _UNDECODABLE in line or "\0" in line:
                raise line_error(path, number, "this is not UTF-8 or UTF-16 text; save the file as UTF-8")
            if len(line) > MAX_LINE_LENGTH:
                raise line_error(path, number, f"longer than {MAX_LINE_LENGTH:,} characters")
            # Files that were joined have a mark at each seam, not just at the start.
            yield line.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)


def read_bytes(path: Path) -> bytes:
    """Returns the whole of a regular file."""
    check_regular(path)
    with _reading(path):
        return path.read_bytes()


def check_regular(path: Path) -> None:
    """Refuses all but a regular file: a pipe can be read only once, and a device may never end."""
    with _reading(path):
        if not stat.S_ISREG(_mode_of(path)):
            raise FairbookError(f"cannot read {path}: it is not a regular file")


def read_json(path: Path) -> Any:
    with _parsing(path):
        try:
            document = json.loads(_read_document(path))
        except json.JSONDecodeError as error:
            raise MalformedFile(f"{path} is not JSON: {error.msg} on line {error.lineno}") from None
        _check_limits(document)
        return document


def read_toml(path: Path) -> dict[str, Any]:
    """Returns the file's tables, with keys in lower case, strings trimmed and fractions as `Decimal`s."""
    with _parsing(path):
        try:
            document = tomllib.loads(_read_document(path), parse_float=Decimal)
        except tomllib.TOMLDecodeError as error:
            raise MalformedFile(f"{path} is not valid TOML: {error}") from error
        _check_limits(document)
    return _normalize_table(document, path)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FairbookError(f"cannot read {path}: {error.strerror}") from error


@contextmanager
def _parsing(path: Path) -> Iterator[None]:
    """Names the failures of a parser that has met well-formed text beyond its limits."""
    try:
        yield
    except RecursionError:
        raise MalformedFile(f"{path} is nested more than {_MAX_DEPTH} deep") from None
    except (ValueError, ArithmeticError):
        raise MalformedFile(f"{path} holds a number that is out of range") from None


def _check_limits(value: Any, depth: int = 0) -> None:
    """Raises as a parser would, but sooner: what a parser just takes may be too much to show in a message."""
    if depth > _MAX_DEPTH:
        raise RecursionError
    if isinstance(value, int) and value.bit_length() > _MAX_NUMBER_BITS:
        raise OverflowError
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check_limits(item, depth + 1)


def _read_document(path: Path) -> str:
    text = io.StringIO()
    with closing(read_lines(path)) as lines:
        for line in lines:
            text.write(line)
            if text.tell() > _MAX_DOCUMENT_LENGTH:
                raise MalformedFile(f"{path} is longer than {_MAX_DOCUMENT_LENGTH:,} characters")
    return text.getvalue()


def _mode_of(path: Path) -> int:
    try:
        return path.stat().st_mode
    except ValueError:
        raise FairbookError(f"cannot read {str(path)!r}: no file can have that name") from None


def _open(path: Path) -> io.BufferedReader:
    """Opens a file or a pipe. A plain open would wait for ever on a named pipe that nothing writes to."""
    if not stat.S_ISFIFO(_mode_of(path)):
        return path.open("rb")
    pipe = os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb")
    arrival = select.poll()
    arrival.register(pipe, select.POLLIN)
    arrival.poll(1000 * _PIPE_WRITER_SECONDS)
    # From here on a read waits only while there is a writer, such as one that asks for a password.
    os.set_blocking(pipe.fileno(), True)
    if not pipe.peek(1):
        pipe.close()
        raise FairbookError(f"cannot read {path}: nothing was written to the pipe")
    return pipe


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
            raise MalformedFile(f"{path}: the key {key!r} appears twice; letter case is ignored")
        normalized[key] = _normalize_value(value, path)
    return normalized


def _normalize_value(value: Any, path: Path) -> Any:
    if isinstance(value, dict):
        return _normalize_table(value, path)
    if isinstance(value, list):
        return [_normalize_value(item, path) for item in value]
    return value.strip() if isinstance(value, str) else value

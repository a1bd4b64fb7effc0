"""Writes files so that a reader, or a crash, never meets half of one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO

from fairbook.errors import FairbookError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yields a file that takes the place of `path` if the block ends without an error."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    with _writing(path):
        if path.exists() and not path.is_file():
            raise FairbookError(f"cannot write {path}: it is not a regular file")
        path.parent.mkdir(parents=True, exist_ok=True)
        file = partial.open("wb")
    try:
        yield file
        with _writing(path):
            file.flush()
            os.fsync(file.fileno())
            partial.replace(path)
    finally:
        file.close()
        partial.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes, mode: int | None = None) -> None:
    with replacing(path) as file, _writing(path):
        file.write(content)
        if mode is not None:
            os.fchmod(file.fileno(), mode)


def check_writable(path: Path) -> None:
    """Fails now if writing `path` later would, before the work whose result it is to hold."""
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=path.parent).close()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FairbookError(f"cannot write {path}: {error.strerror}") from None

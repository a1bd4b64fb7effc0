"""Writes files so that a reader, or a crash, never meets half of one."""

import io
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, BinaryIO

from fairbook.errors import FairbookError

# Leaves room for the rest of a partial file's name, also in characters of four bytes.
_MAX_PARTIAL_STEM = 50


class NamedOutput(io.FileIO):
    """A file whose failed write raises "cannot write <label>: <cause>", from under any buffer."""

    def __init__(self, file: Path | int, label: object) -> None:
        super().__init__(file, "wb", closefd=isinstance(file, Path))
        self._label = label
        self._has_failed = False

    def write(self, content: Any, /) -> int:
        # A buffer tries again as it closes, which would report one failure twice.
        if self._has_failed:
            return len(content)
        try:
            with writing(self._label):
                return super().write(content)
        except (FairbookError, BrokenPipeError):
            self._has_failed = True
            raise

    def check_whole(self) -> None:
        """Raises if a write has failed, in case its error was caught."""
        if self._has_failed:
            raise FairbookError(f"cannot write {self._label}: an earlier write failed")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yields a file that takes the place of `path` if the block ends without an error."""
    with writing(path):
        target = _prepare(path)
        partial = target.with_name(f".{target.name[:_MAX_PARTIAL_STEM]}.{os.getpid()}.partial")
        output = NamedOutput(partial, path)
    file = io.BufferedWriter(output)
    try:
        yield file
        with writing(path):
            file.flush()
            output.check_whole()
            os.fsync(file.fileno())
            partial.replace(target)
    finally:
        # Closing what is under the buffer drops the bytes that an abandoned file has yet to write.
        with suppress(OSError):
            output.close()
        with suppress(OSError):
            partial.unlink()


def write_atomically(path: Path, content: bytes, mode: int | None = None) -> None:
    with replacing(path) as file, writing(path):
        file.write(content)
        if mode is not None:
            os.fchmod(file.fileno(), mode)


def check_writable(path: Path) -> None:
    """Fails now if writing `path` later would, before the work whose result it is to hold."""
    with writing(path):
        TemporaryFile(dir=_prepare(path).parent).close()


@contextmanager
def writing(name: object) -> Iterator[None]:
    """Turns the block's OSError into one line that names the file."""
    try:
        yield
    except BrokenPipeError:
        # The reader has had enough, as `head` does, which is no fault to report.
        raise
    except OSError as error:
        raise FairbookError(f"cannot write {name}: {error.strerror}") from None


def _prepare(path: Path) -> Path:
    """Makes the file's folder, and returns the path past any symbolic link, which must stay a link."""
    try:
        with suppress(FileNotFoundError):
            if not stat.S_ISREG(path.stat().st_mode):
                raise FairbookError(f"cannot write {path}: it is not a regular file")
    except ValueError:
        raise FairbookError(f"cannot write {str(path)!r}: no file can have that name") from None
    target = Path(os.path.realpath(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    return target

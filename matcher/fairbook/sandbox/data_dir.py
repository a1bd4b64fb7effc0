"""The folder in which a sandbox keeps its chain, history and snapshot from one run to the next."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from fairbook.errors import FairbookError
from fairbook.files import check_writable
from fairbook.protocol.deployment import Deployment
from fairbook.server.settings import sqlite_file


class DataDirectory:
    """A sandbox's folder, with the deployment of its last run if it has one.

    Anvil writes its state when it stops, so if it is killed, that run's blocks are lost and no others.
    """

    def __init__(self, folder: Path, is_kept: bool) -> None:
        self.folder = folder
        self._state = folder / "anvil.json"
        self._record = folder / "deployment.json"
        self.anvil_arguments = ("--state", str(self._state)) if is_kept else ()
        self.deployment = self._load()

    @classmethod
    @contextmanager
    def open(cls, data_dir: Path | None) -> Iterator[Self]:
        if data_dir is None:
            with TemporaryDirectory(prefix="fairbook-") as folder:
                yield cls(Path(folder), is_kept=False)
            return
        # A folder of its own: `data_dir` may also hold the history or the snapshot of a real exchange.
        lock_file = data_dir / "sandbox/lock"
        check_writable(lock_file)
        with lock_file.open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise FairbookError(f"another sandbox is using {data_dir}") from None
            yield cls(lock_file.parent, is_kept=True)

    def remember(self, deployment: Deployment) -> None:
        deployment.save(self._record)

    def _load(self) -> Deployment | None:
        if self._state.exists() and self._record.exists():
            return Deployment.load(self._record)
        # The chain will be a new one, on which an earlier one's relayed bundles would be valid again.
        history = (Path(f"{sqlite_file(self.folder)}{suffix}") for suffix in ("", "-wal", "-shm"))
        for leftover in (self._state, self._record, *history):
            leftover.unlink(missing_ok=True)
        return None

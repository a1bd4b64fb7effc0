"""The folder in which a sandbox keeps its chain, history and snapshot from one run to the next."""

import fcntl
import json
import logging
import os
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from fairbook.daemon.follow.snapshots import SNAPSHOT_FILE
from fairbook.errors import FairbookError
from fairbook.files import check_writable, writing
from fairbook.node.errors import NodeError
from fairbook.node.rpc import Rpc
from fairbook.protocol.deployment import Deployment
from fairbook.server.settings import sqlite_file
from fairbook.textfile import read_bytes

log = logging.getLogger(__name__)


class DataDirectory:
    """A sandbox's folder, with the deployment of its last run if it has one.

    Anvil overwrites its state file in place, and ignores a failure to. So it gets a file of its own, the
    dump, which replaces the saved chain only once it has proved whole. A dump that is still there at the
    start means that the last run was killed.

    Whenever blocks may have been lost, the history and the snapshot are removed, since they would be ahead of
    the chain. The next run builds them again from its logs.
    """

    def __init__(self, folder: Path, is_kept: bool) -> None:
        self.folder = folder
        self._is_kept = is_kept
        self._state = folder.absolute() / "anvil.json"
        self._dump = folder.absolute() / "anvil.unsaved.json"
        self._record = folder / "deployment.json"
        self._last_block: int | None = None
        if self._dump.exists():
            self._keep_dump(None)
            log.warning("the last run was killed; going on from the last chain that was saved whole")
        self.deployment = self._load()

    @classmethod
    @contextmanager
    def open(cls, data_dir: Path | None) -> Iterator[Self]:
        """Yields the folder, and then saves the chain. Anvil must have stopped by then."""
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
            directory = cls(lock_file.parent, is_kept=True)
            try:
                yield directory
            finally:
                directory._save()

    @property
    def anvil_arguments(self) -> tuple[str, ...]:
        loading = ("--load-state", str(self._state)) if self.deployment else ()
        return (*loading, "--dump-state", str(self._dump)) if self._is_kept else ()

    @asynccontextmanager
    async def running(self, rpc: Rpc) -> AsyncIterator[None]:
        """Marks the folder as ahead of its saved chain, and at the end notes how far the node has got."""
        if not self._is_kept:
            yield
            return
        with writing(self._dump):
            self._dump.touch()
        try:
            yield
        finally:
            with suppress(NodeError):
                self._last_block = await rpc.block_number()

    def remember(self, deployment: Deployment) -> None:
        deployment.save(self._record)

    def _load(self) -> Deployment | None:
        if self._state.exists() and self._record.exists():
            if _last_block_in(self._state) is None:
                raise FairbookError(
                    f"{self._state} is cut short or damaged: restore it, or remove it to start a new chain"
                )
            return Deployment.load(self._record)
        # The chain will be a new one, on which an earlier one's relayed bundles would be valid again.
        _remove(self._state, self._record, *self._derived_files())
        return None

    def _save(self) -> None:
        if self._dump.exists() and not self._keep_dump(self._last_block):
            kept = "the last chain that was saved is kept" if self._state.exists() else "it will start anew"
            raise FairbookError(
                f"cannot save the chain in {self.folder}: the disk is full, or Anvil was killed; {kept}"
            )

    def _keep_dump(self, last_block: int | None) -> bool:
        """Makes the dump the saved chain if it is whole. Returns whether it is known to reach `last_block`.

        Anvil also dumps once a minute, so a whole dump may lack the last blocks.
        """
        reached = _last_block_in(self._dump)
        is_complete = reached is not None and last_block is not None and reached >= last_block
        if not is_complete:
            _remove(*self._derived_files())
        if reached is None:
            _remove(self._dump)
            return False
        with writing(self._state), self._dump.open("rb") as dump:
            os.fsync(dump.fileno())
            self._dump.replace(self._state)
        return is_complete

    def _derived_files(self) -> list[Path]:
        history = (Path(f"{sqlite_file(self.folder)}{suffix}") for suffix in ("-wal", "-shm", ""))
        return [*history, self.folder / SNAPSHOT_FILE]


def _last_block_in(state: Path) -> int | None:
    """Returns the number of the last block in a state file of Anvil's, or None if the file is not whole."""
    try:
        # Each object is dropped as soon as it is parsed, since the file may be very large.
        number = json.loads(read_bytes(state), object_hook=lambda each: each.get("best_block_number"))
        return int(str(number), 0)
    except (ValueError, RecursionError):
        return None


def _remove(*paths: Path) -> None:
    for path in paths:
        with writing(path):
            path.unlink(missing_ok=True)

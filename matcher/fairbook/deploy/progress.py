"""What an unfinished deployment has made so far, so that running it again goes on from there."""

import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path

from pydantic import ConfigDict, TypeAdapter, with_config

from fairbook.errors import FairbookError
from fairbook.files import write_atomically, writing
from fairbook.textfile import MalformedFile, check_regular, read_json
from fairbook.validation import Versioned

VERSION = 1


@with_config(ConfigDict(extra="forbid"))
@dataclass(slots=True)
class Progress:
    """Who is deploying on which chain, and the contracts so far.

    An address is noted before its contract's transaction is sent, so it may have no code.
    `sent` has the hashes of the last transaction and its replacements, which may be in no block yet.
    """

    chain_id: int
    owner: str
    start_block: int
    contracts: dict[str, str] = field(default_factory=dict)
    sent: list[str] = field(default_factory=list)


class ProgressFile:
    """Keeps a `Progress` on disk between runs. With no path, it remembers nothing."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path

    def load(self, chain_id: int, owner: str) -> Progress | None:
        """Returns what an earlier run saved, if any did. It refuses that of another owner or chain."""
        if self.path is None or not os.path.lexists(self.path):
            return None
        check_regular(self.path)
        try:
            saved = Versioned.model_validate(read_json(self.path))
            if saved.version != VERSION:
                raise FairbookError(f"{self.path} is from another version of Fairbook: finish with that one")
            progress = TypeAdapter(Progress).validate_python(saved.model_extra)
        except (MalformedFile, ValueError):
            raise FairbookError(f"{self.path} is damaged: remove it to start afresh") from None
        if (progress.chain_id, progress.owner) != (chain_id, owner):
            raise FairbookError(
                f"{self.path} is of a deployment by {progress.owner} on chain {progress.chain_id}: "
                "finish that one, or remove the file"
            )
        return progress

    def save(self, progress: Progress) -> None:
        if self.path is not None:
            write_atomically(self.path, json.dumps({"version": VERSION, **asdict(progress)}).encode())

    def discard(self) -> None:
        if self.path is not None:
            with writing(self.path):
                self.path.unlink(missing_ok=True)

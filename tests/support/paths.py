"""Where the checkout is, and the files that tests read from beside it."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"

RELEASES = {1: "dd4fae7", 2: "7e85258"}
"""Each released commit, by the version of its contracts."""

_SHARED = ROOT.parent / "shared"


def recorded_flow(name):
    """A file of real order flow, which may not be redistributed."""
    return _present(_SHARED / "flows" / name)


def released_file(name, version=1):
    """A file of what the release with that version of the contracts stored and offered."""
    return _present(_SHARED / "released" / RELEASES[version] / name)


def _present(path):
    """Only CI insists on having it."""
    if not path.is_file():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{path} is missing")
    return path

"""Where the checkout is, and the files that tests read from beside it."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"

_SHARED = ROOT.parent / "shared"


def recorded_flow(name):
    """A file of real order flow, which may not be redistributed."""
    return _present(_SHARED / "flows" / name)


def released_file(name):
    """A file of what the first release stored and offered."""
    return _present(_SHARED / "released/dd4fae7" / name)


def _present(path):
    """Only CI insists on having it."""
    if not path.is_file():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{path} is missing")
    return path

"""Where the checkout and the recorded order flow are."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"

_FLOWS = ROOT.parent / "shared/flows"


def recorded_flow(name):
    """A file of real order flow, which may not be redistributed. Only CI insists on having it."""
    path = _FLOWS / name
    if not path.is_file():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{path} is missing")
    return path

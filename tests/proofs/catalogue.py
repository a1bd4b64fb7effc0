"""The proofs in this folder, by name. CI runs those that begin `check_`, and not those that begin `long_`."""

import re
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
ROOT = FOLDER.parents[1]
PROOFS = {
    name: path
    for path in sorted(FOLDER.glob("*.sol"))
    for name in re.findall(r"function ((?:check|long)_\w+)", path.read_text())
}

"""Gas on real order flow."""

from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.scenarios import SWITCH_ALLOWANCE
from fairbook.sandbox.replay.record import Outputs
from fairbook.sandbox.replay.runner import Via, replay
from fairbook.sandbox.replay.script import Script
from fairbook.textfile import read_lines

ROWS = 2_000
BUDGETS = {Via.WALLET: 100_000, Via.SIGNED: 45_000, Via.INSTANT: 100_000 + SWITCH_ALLOWANCE}
KURU = 121_396
LIGHTER = 73_800


async def gas_a_row(flow: Path, via: Via) -> int:
    """Over the flow's first rows, on a fresh deployment."""
    with TemporaryDirectory() as folder:
        prefix = Path(folder) / flow.name
        prefix.write_text("".join(islice(read_lines(flow), ROWS + 1)), "utf-8")
        return (await replay(Script(prefix), via, Outputs())).gas_per_row

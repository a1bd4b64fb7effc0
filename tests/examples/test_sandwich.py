import subprocess
import sys

from tests.support.paths import EXAMPLES
from tests.support.waiting import LONG_WORK_SECONDS


def test_an_auction_stops_the_sandwich_and_not_the_only_seller(tmp_path):
    command = sys.executable, EXAMPLES / "sandwich.py"
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=LONG_WORK_SECONDS)
    assert (done.returncode, done.stderr) == (0, "")
    assert [line.rsplit(maxsplit=2) for line in done.stdout.splitlines()[1:-1]] == [
        # 99.90 from the victim, less 10 bps of 1,000 as a taker and 5 bps of 1,099.90 as a maker.
        ["Sandwich, continuous market", "1099.90", "98.35"],
        ["Sandwich, auction", "1000.00", "0.00"],
        ["Only seller, auction", "1000.00", "-1.00"],
        ["Only seller who bids a lot at 109.99, auction", "1099.90", "98.80"],
    ]

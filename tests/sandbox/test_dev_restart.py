import json
import resource
import sys
from urllib.request import urlopen

import pytest

from fairbook import Client, Level, Status
from fairbook.node.dev_keys import dev_account
from tests.support.commands import Command, refusal_of
from tests.support.waiting import eventually

ARGUMENTS = "dev", "--port", 0, "--no-bots", "--data-dir", "state"
MARKET = "WETH/USDC"


def trade_amounts(deployment):
    with urlopen(f"{json.loads(deployment.read_text())['api_url']}/api/v1/trades?market={MARKET}") as answer:
        return [trade["amount"] for trade in json.load(answer)["items"]]


def fill_the_disk_of(pid):
    resource.prlimit(pid, resource.RLIMIT_CORE, (0, 0))
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (100_000, 100_000))


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the files of another process")
def test_a_data_dir_keeps_the_chain_and_the_history_even_if_a_save_fails(tmp_path):
    deployment = tmp_path / "deployment.json"
    # The trade of 3 is lost with its run.
    for run, (amount, trades) in enumerate(
        [(1, ["1"]), (2, ["2", "1"]), (3, ["3", "2", "1"]), (4, ["4", "2", "1"])]
    ):
        with Command(*ARGUMENTS, cwd=tmp_path) as dev:
            dev.until(lambda: "is live" in dev.stdout)
            with Client(deployment, dev_account(2)) as seller, Client(deployment, dev_account(3)) as buyer:
                if run == 0:
                    for client, token, funds in ((seller, "WETH", 9), (buyer, "USDC", 900)):
                        client.mint(token, funds)
                        client.deposit(token, funds)
                    seller.sell(MARKET, 9, 100)
                    assert "another sandbox is using" in refusal_of(*ARGUMENTS, cwd=tmp_path)
                assert buyer.buy(MARKET, amount, 100).report().status is Status.FILLED
                asks = buyer.depth(MARKET).asks
            eventually(lambda trades=trades: trade_amounts(deployment) == trades)
            if amount == 3:
                fill_the_disk_of(*dev.anvils())
            done = dev.stop()
        if amount == 3:
            assert done.returncode == 1
            (line,) = done.stderr.splitlines()
            assert line.startswith("fairbook: cannot save the chain in state/sandbox: the disk is full")
        else:
            assert (done.returncode, done.stderr) == (0, "")

    assert asks == (Level(100, 2, 1),)

import json
from urllib.request import urlopen

from fairbook import Client, Level, Status
from fairbook.node.dev_keys import dev_account
from tests.support.commands import Command, refusal_of
from tests.support.waiting import eventually

ARGUMENTS = "dev", "--port", 0, "--no-bots", "--data-dir", "state"
MARKET = "WETH/USDC"


def trade_amounts(deployment):
    with urlopen(f"{json.loads(deployment.read_text())['api_url']}/api/v1/trades?market={MARKET}") as answer:
        return [trade["amount"] for trade in json.load(answer)["items"]]


def test_a_data_dir_keeps_the_chain_and_the_history(tmp_path):
    deployment = tmp_path / "deployment.json"
    for run, amount in enumerate((1, 2)):
        with Command(*ARGUMENTS, cwd=tmp_path) as dev:
            dev.until(lambda: "is live" in dev.stdout)
            with Client(deployment, dev_account(2)) as seller, Client(deployment, dev_account(3)) as buyer:
                if run == 0:
                    for client, token, funds in ((seller, "WETH", 5), (buyer, "USDC", 500)):
                        client.mint(token, funds)
                        client.deposit(token, funds)
                    seller.sell(MARKET, 5, 100)
                    assert "another sandbox is using" in refusal_of(*ARGUMENTS, cwd=tmp_path)
                assert buyer.buy(MARKET, amount, 100).report().status is Status.FILLED
                asks = buyer.depth(MARKET).asks
            eventually(lambda run=run: len(trade_amounts(deployment)) == run + 1)
            amounts = trade_amounts(deployment)
            done = dev.stop()
        assert (done.returncode, done.stderr) == (0, "")

    assert (asks, amounts) == ((Level(100, 2, 1),), ["2", "1"])

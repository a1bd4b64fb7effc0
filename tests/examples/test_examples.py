"""Runs each program in examples/, and each snippet of the docs, against the sandbox, as its reader would."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from web3 import HTTPProvider, Web3

from fairbook import Client, Deployment
from fairbook.node.dev_keys import dev_account
from tests.support.commands import Command
from tests.support.paths import EXAMPLES, ROOT
from tests.support.waiting import LONG_WORK_SECONDS


@pytest.fixture(scope="module")
def sandbox(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sandbox")
    with Command("dev", "--port", 0, cwd=folder) as dev:
        dev.until(lambda: "trade " in dev.stdout)
        yield folder
        dev.stop()


def run_example(folder, name, *args):
    command = [sys.executable if name.endswith(".py") else "bash", EXAMPLES / name, *args]
    return run(folder, command, dev_account(2))


def run(folder, command, key):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"FAIRBOOK_PRIVATE_KEY": key.key.hex(), "PATH": path}
    done = subprocess.run(
        command, cwd=folder, env=env, capture_output=True, text=True, timeout=3 * LONG_WORK_SECONDS
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_first_trade(sandbox):
    assert re.search(r"filled: 0\.1 WETH at [\d.]+, fee 0\.0001 WETH", run_example(sandbox, "first_trade.py"))


def test_first_trade_with_cast(sandbox):
    assert run_example(sandbox, "first_trade.sh") == "WETH available: 0.099900000000000000\n"


def test_market_maker(sandbox):
    rounds = run_example(sandbox, "market_maker.py", "2").splitlines()

    assert [len(line.split()) for line in rounds] == [8, 8]
    assert all("OK" in line for line in rounds)
    with Client(sandbox / "deployment.json", dev_account(2)) as client:
        assert client.open_orders() == []


def test_ccxt_bot_pays_gas_for_its_deposit_only(sandbox):
    node, trader = (
        Web3(HTTPProvider(Deployment.load(sandbox / "deployment.json").rpc_url)),
        dev_account(2).address,
    )
    before = node.eth.get_transaction_count(trader)
    printed = run_example(sandbox, "ccxt_bot.py")

    assert re.match(
        r"bid 0.2 at \S+ open\nnow 0.1 at \S+ canceled\nbought 0.1 at \S+ fee 0.0001 WETH", printed
    )
    assert node.eth.get_transaction_count(trader) - before == len(["mint", "approve", "deposit"])


def test_trade_stream(sandbox):
    assert re.fullmatch(
        r"(block \d+: (buy|sell) [\d.]+ at [\d.]+\n){2}", run_example(sandbox, "trade_stream.py", "2")
    )


def snippets(page):
    """Those of the README that start the sandbox and the tests are what this file is run by."""
    found = re.findall(r"^```(python|sh)\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)
    return [(language, code) for language, code in found if not code.startswith(("./anvil.sh", "export "))]


SNIPPETS = [*snippets("README.md"), *snippets("docs/sdk.md")]


@pytest.mark.parametrize("number", range(len(SNIPPETS)))
def test_a_snippet_needs_nothing_from_the_others(sandbox, number):
    language, code = SNIPPETS[number]
    deployment, newcomer = Deployment.load(sandbox / "deployment.json"), dev_account(200 + number)
    HTTPProvider(deployment.rpc_url).make_request("anvil_setBalance", [newcomer.address, hex(10**22)])
    code = code.replace("http://127.0.0.1:8000", deployment.api_url)

    assert run(
        sandbox, [*([sys.executable] if language == "python" else ["bash", "-e"]), "-c", code], newcomer
    )


def test_a_client_starts_from_the_apis_url(sandbox):
    deployment = Deployment.load(sandbox / "deployment.json")
    with Client(deployment.api_url + "/", dev_account(7)) as client:
        client.deposit("WETH", 1, coin=True)
        assert client.balances()["WETH"].available == 1
        assert client.quote("WETH/USDC", 500, "USDC").amount_out > 0

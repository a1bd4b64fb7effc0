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
from tests.support.docs import code_blocks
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
    """The page's Python and shell, without the set-up that this file does in its own way."""
    set_up = "./anvil.sh", "source .venv/bin/activate"
    blocks = [(language, code) for language, code in code_blocks(page) if language in ("python", "sh")]
    return [(language, code) for language, code in blocks if not code.startswith(set_up)]


def run_snippet(sandbox, snippet, key):
    language, code = snippet
    return run(sandbox, [*([sys.executable] if language == "python" else ["bash", "-e"]), "-c", code], key)


def newcomer(sandbox, number):
    """A key with gas money and nothing else."""
    key, node = dev_account(number), HTTPProvider(Deployment.load(sandbox / "deployment.json").rpc_url)
    node.make_request("anvil_setBalance", [key.address, hex(10**22)])
    return key


SNIPPETS = [
    snippet
    for page in ("README.md", "docs/sdk.md", "docs/guides/order-through-the-code.md")
    for snippet in snippets(page)
]


@pytest.mark.parametrize("number", range(len(SNIPPETS)))
def test_a_snippet_needs_nothing_from_the_others(sandbox, number):
    assert run_snippet(sandbox, SNIPPETS[number], newcomer(sandbox, 200 + number))


def test_the_first_trade_guide_runs_from_top_to_bottom(sandbox):
    key = newcomer(sandbox, 199)
    steps = snippets("docs/guides/first-trade.md")
    deposited, bought, rested, sold, left = (run_snippet(sandbox, step, key) for step in steps)

    assert deposited.startswith("Deposited 1000 USDC.")
    assert re.search(r"^WETH +0\.0999 ", bought, re.MULTILINE)
    assert re.search(r"buy +limit +open +1000 +0\.1 .*\bok\b", rested, re.DOTALL)
    assert sold.startswith("Sold 0.05 WETH at ")
    assert left.startswith("Cancelled 0 order(s), and withdrew ")
    assert "0.0499 WETH" in left


def test_the_market_making_guide_runs_from_top_to_bottom(sandbox):
    key = newcomer(sandbox, 198)
    fund, (_, start), *steps = snippets("docs/guides/market-making.md")
    run_snippet(sandbox, fund, key)

    _, script, *arguments = start.split()
    env = {"FAIRBOOK_PRIVATE_KEY": key.key.hex()}
    with Command(ROOT / script, *arguments, cwd=sandbox, env=env, program=sys.executable) as bot:
        bot.until(lambda: "6 change(s)" in bot.stdout)
        assert bot.stop().returncode == 0

    by_hand, commands, restart, fees, trading_key, kms = (run_snippet(sandbox, step, key) for step in steps)
    assert by_hand == "OK\nbid 1001 0.2\n"
    assert re.search(r"The switch is set to 60 seconds.*The order is replaced.* dip", commands, re.DOTALL)
    assert re.search(r"^buy 0\.1 ", restart, re.MULTILINE)
    assert fees == trading_key == kms == "OK\n"


@pytest.mark.parametrize("page", ["README.md", "docs/guides/first-trade.md"])
def test_the_key_in_the_docs_is_one_that_the_sandbox_funds(page):
    assert f"export FAIRBOOK_PRIVATE_KEY={dev_account(4).key.to_0x_hex()}" in (ROOT / page).read_text()


def test_a_client_starts_from_the_apis_url(sandbox):
    deployment = Deployment.load(sandbox / "deployment.json")
    with Client(deployment.api_url + "/", dev_account(7)) as client:
        client.deposit("WETH", 1, coin=True)
        assert client.balances()["WETH"].available == 1
        assert client.quote("WETH/USDC", 500, "USDC").amount_out > 0

import json
import re
import signal
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
import requests
from web3 import HTTPProvider, Web3
from websockets.sync.client import connect

from fairbook import Client
from fairbook.node.dev_keys import dev_account
from tests.support.commands import Command, refusal_of
from tests.support.ports import busy_port, is_listening
from tests.support.waiting import eventually

ONE = 10**8
PAIR = Web3.keccak(text="WETH/USDC")


def function(spelling, outputs=""):
    name, inputs = re.fullmatch(r"(\w+)\((.*)\)", spelling).groups()
    inputs, outputs = ([{"name": "", "type": t} for t in text.split(",") if t] for text in (inputs, outputs))
    return {"type": "function", "name": name, "inputs": inputs, "outputs": outputs}


# Written out, as by a user who has the documented names and none of our code.
ABI = [
    function("mint(address,uint256)"),
    function("approve(address,uint256)"),
    function("deposit(address,uint256)"),
    function("withdraw(address,uint256)"),
    function("balanceOf(address)", "uint256"),
    function("getBalance(address,address)", "uint256,uint256,uint256"),
    function("placeLimitOrder(bytes32,bool,uint256,uint256)"),
    function("placeMarketOrder(bytes32,bool,uint256)"),
    function("requestRemoveOrder(uint256)"),
    function("getHeadOrderId()", "uint256"),
    function("getQueueSnapshot(uint256)", "uint256[],address[],uint256[]"),
    function("batchProcessRequests(uint256[],uint256[],uint256[])"),
    function("getOrderBookSnapshot(bytes32,bool,uint256)", "uint256[],uint256[]"),
]
TRADE = Web3.keccak(text="Trade(bytes32,uint256,uint256,address,address,uint256,uint256)").to_0x_hex()


class Web3Sandbox:
    """A running `fairbook dev`, reached through plain web3."""

    def __init__(self, command, path):
        self.command = command
        self.deployment = json.loads(path.read_text())
        self.web3 = Web3(HTTPProvider(self.deployment["rpc_url"]))
        market = self.deployment["markets"][0]
        self.weth, self.usdc = self._at(market["base"]), self._at(market["quote"])
        contracts = self.deployment["contracts"]
        self.sequencer, self.book, self.vault = (
            self._at(contracts[name]) for name in ("Sequencer", "OrderBook", "Account")
        )

    def send(self, sender, call):
        assert self.web3.eth.wait_for_transaction_receipt(call.transact({"from": sender})).status == 1

    def deposit(self, trader, token, units):
        self.send(trader, token.mint(trader, units))
        self.send(trader, token.approve(self.vault.address, units))
        self.send(trader, self.vault.deposit(token.address, units))

    def api(self, path):
        with requests.Session() as http:
            http.trust_env = False
            return http.get(f"{self.deployment['api_url']}/api/v1/{path}").json()

    def logs(self, *topics):
        return self.web3.eth.get_logs({"address": self.book.address, "topics": topics, "fromBlock": 0})

    def _at(self, address):
        return self.web3.eth.contract(address, abi=ABI).functions


@contextmanager
def new_sandbox(folder, *options):
    path = folder / "sandbox.json"
    with Command("dev", "--port", 0, "--deployment", path, *options, cwd=folder) as command:
        command.until(path.exists)
        yield Web3Sandbox(command, path)


def test_plain_web3_trades_through_the_matcher(tmp_path):
    with new_sandbox(tmp_path, "--no-bots", "--data-dir", "state") as box:
        seller, buyer = box.web3.eth.accounts[2:4]
        box.deposit(seller, box.weth, 3 * 10**18)
        box.deposit(buyer, box.usdc, 5000 * 10**6)
        box.send(seller, box.sequencer.placeLimitOrder(PAIR, True, 2000 * ONE, 3 * ONE))
        box.send(buyer, box.sequencer.placeMarketOrder(PAIR, False, ONE))

        (trade,) = box.command.until(lambda: box.logs(TRADE))
        assert trade.topics[1:] == [PAIR, (2).to_bytes(32), (1).to_bytes(32)]
        values = box.web3.codec.decode(["address", "address", "uint256", "uint256"], trade.data)
        assert values == (buyer.lower(), seller.lower(), 2000 * ONE, ONE)
        assert box.book.getOrderBookSnapshot(PAIR, True, 5).call() == [[2000 * ONE], [2 * ONE]]
        assert box.vault.getBalance(buyer, box.usdc.address).call() == [3000 * 10**6, 0, 3000 * 10**6]
        assert box.vault.getBalance(buyer, box.weth.address).call() == [999 * 10**15, 0, 999 * 10**15]
        assert box.vault.getBalance(seller, box.usdc.address).call() == [1999 * 10**6, 0, 1999 * 10**6]

        box.command.until(lambda: re.search(r"trade +buy +1 at 2000\n", box.command.stdout))
        assert box.command.anvils()
        done = box.command.stop(signal.SIGTERM)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    """A sandbox with no matcher and no bots, and its folder."""
    folder = tmp_path_factory.mktemp("bare")
    with new_sandbox(folder, "--no-matcher", "--no-bots") as box:
        yield box, folder
        box.command.stop()


def test_the_deployment_file_has_the_documented_shape(bare):
    box, _ = bare
    deployment = box.deployment
    assert set(deployment) >= {
        "chain_id",
        "rpc_url",
        "ws_url",
        "api_url",
        "start_block",
        "contracts",
        "markets",
    }
    assert deployment["chain_id"] == box.web3.eth.chain_id
    assert set(deployment["contracts"]) == {"Sequencer", "OrderBook", "Account", "Router"}
    assert deployment["wrapped_coin"] == box.weth.address
    first, second = deployment["markets"]
    tokens = {"base": box.weth.address, "quote": box.usdc.address}
    assert first == {"symbol": "WETH/USDC", "id": PAIR.to_0x_hex(), **tokens}
    assert (second["symbol"], second["quote"]) == ("DEMO/USDC", box.usdc.address)
    assert not box.web3.eth.get_code(box.sequencer.address, deployment["start_block"] - 1)
    with connect(deployment["ws_url"], proxy=None) as stream:
        stream.send('{"jsonrpc": "2.0", "id": 1, "method": "eth_chainId", "params": []}')
        assert json.loads(stream.recv())["result"] == hex(deployment["chain_id"])


def test_without_a_matcher_a_wallet_alone_cancels_processes_and_withdraws(bare):
    box, _ = bare
    trader = box.web3.eth.accounts[2]
    box.deposit(trader, box.usdc, 2000 * 10**6)
    box.send(trader, box.sequencer.placeLimitOrder(PAIR, False, 2000 * ONE, ONE))
    box.send(trader, box.sequencer.requestRemoveOrder(1))
    assert box.sequencer.getQueueSnapshot(9).call() == [[1, 2], [trader, trader], [ONE, 0]]

    box.send(trader, box.book.batchProcessRequests([1, 2], [0, 0], [0, 0]))
    box.send(trader, box.vault.withdraw(box.usdc.address, 2000 * 10**6))
    assert box.usdc.balanceOf(trader).call() == 2000 * 10**6
    assert box.web3.eth.get_transaction_count(box.web3.eth.accounts[1]) == 0


def test_without_a_matcher_the_relay_only_queues_and_sigkill_ends_every_child(tmp_path):
    (tmp_path / "history.db").write_text("left by an earlier sandbox")
    with new_sandbox(tmp_path, "--no-matcher", "--no-bots", "--api-port", 0, "--data-dir", tmp_path) as box:
        described = box.api("deployment")
        assert (described["sandbox"], described["relay"], described["rpc_url"]) == (
            True,
            True,
            box.deployment["rpc_url"],
        )
        assert box.api("queue")["next_id"] == 1
        box.deposit(box.web3.eth.accounts[2], box.usdc, 2000 * 10**6)
        with Client(tmp_path / "sandbox.json", dev_account(2), gasless=True) as client:
            assert [client.buy("WETH/USDC", 1, price).id for price in (100, 101)] == [1, 2]
        assert box.sequencer.getHeadOrderId().call() == 1

        box.command.process.kill()
        for url in (box.deployment["api_url"], box.deployment["rpc_url"]):
            eventually(lambda url=url: not is_listening(urlsplit(url).port))


def test_a_second_sandbox_on_the_same_port_leaves_the_first_ones_file(bare):
    box, folder = bare
    port = box.deployment["rpc_url"].rpartition(":")[2]
    assert "already in use" in refusal_of("dev", "--port", port, "--deployment", "sandbox.json", cwd=folder)
    assert json.loads((folder / "sandbox.json").read_text()) == box.deployment


def test_bots_trade_on_screen_with_timed_blocks_and_an_oracle_until_ctrl_c(tmp_path):
    price_set = Web3.keccak(text="OraclePriceSet(bytes32,uint256)").to_0x_hex()
    with new_sandbox(tmp_path, "--block-time", 1, "--oracle") as box:
        assert box.web3.provider.make_request("anvil_getIntervalMining", [])["result"] == 1
        box.command.until(lambda: re.search(r"trade +(buy|sell) +[\d.]+ at [\d.]+\n", box.command.stdout))
        box.command.until(lambda: re.search(r"round +[\d.]+ at [\d.]+  DEMO/USDC\n", box.command.stdout))
        box.command.until(lambda: len({log.data for log in box.logs(price_set)}) > 1)
        assert box.command.anvils()
        done = box.command.stop(signal.SIGINT)
    assert (done.returncode, done.stderr) == (0, "")
    assert box.deployment["rpc_url"] in done.stdout


def test_a_signal_during_start_up_leaves_no_child(tmp_path):
    with Command("dev", "--port", 0, cwd=tmp_path) as command:
        command.until(command.anvils)
        done = command.stop(signal.SIGINT)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_busy_port_is_named(tmp_path):
    with busy_port() as port:
        assert refusal_of("dev", "--port", port, cwd=tmp_path).startswith(f"port {port} is already in use")
        assert f"API's port {port} is already" in refusal_of(
            "dev", "--port", 0, "--api-port", port, cwd=tmp_path
        )
    assert not list(tmp_path.iterdir())


def test_the_file_of_a_real_exchange_is_never_replaced(tmp_path, deployment_file):
    real = deployment_file.read_text().replace("31337", "8453", 1)
    deployment_file.write_text(real)
    assert "another chain" in refusal_of("dev", "--port", 0, cwd=tmp_path)
    assert deployment_file.read_text() == real


def test_blocks_may_come_faster_than_one_a_second(tmp_path):
    with new_sandbox(tmp_path, "--no-bots", "--block-time", "0.2") as box:
        first = box.web3.eth.block_number
        box.command.until(lambda: box.web3.eth.block_number >= first + 3)
        assert box.web3.provider.make_request("anvil_getAutomine", [])["result"] is False


def test_a_long_run_leaves_no_states_in_the_users_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    with new_sandbox(tmp_path, "--no-bots") as box:
        box.web3.provider.make_request("anvil_mine", [hex(600), "0x0"])
        box.command.until(lambda: box.api("health").get("block", 0) >= 600)
        box.command.stop()
    assert list(tmp_path.glob(".foundry/**/*.json")) == []

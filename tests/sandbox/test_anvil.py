import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from web3 import HTTPProvider, Web3
from web3.exceptions import Web3RPCError
from websockets.sync.client import connect

from fairbook.errors import FairbookError
from fairbook.node.dev_keys import DEV_CHAIN_ID, dev_account, require_dev_chain
from fairbook.sandbox.anvil import HOST, Anvil
from tests.support.ports import is_listening
from tests.support.waiting import eventually

TRANSACTION_GAS_CAP = 16_777_216


def web3_of(anvil):
    return Web3(HTTPProvider(anvil.rpc_url))


def test_serves_http_and_websocket_until_the_block_ends():
    with pytest.raises(KeyboardInterrupt), Anvil() as anvil:
        assert web3_of(anvil).eth.chain_id == anvil.chain_id == DEV_CHAIN_ID
        with connect(anvil.ws_url, proxy=None) as websocket:
            websocket.send('{"jsonrpc": "2.0", "id": 1, "method": "eth_chainId", "params": []}')
            assert hex(DEV_CHAIN_ID) in websocket.recv()
        assert anvil.pid is not None
        raise KeyboardInterrupt
    assert anvil.pid is None
    assert not is_listening(anvil.port)


def test_osaka_caps_a_transactions_gas_and_still_estimates():
    transfer = {"from": dev_account(0).address, "to": dev_account(1).address, "data": "0x01"}
    with Anvil(hardfork="osaka") as anvil:
        eth = web3_of(anvil).eth
        assert 21_000 < eth.estimate_gas(transfer) < 22_000
        assert eth.call(transfer) == b""
        sent = eth.send_transaction({**transfer, "gas": TRANSACTION_GAS_CAP})
        assert eth.wait_for_transaction_receipt(sent)["status"] == 1
        with pytest.raises(Web3RPCError, match="gas"):
            eth.send_transaction({**transfer, "gas": TRANSACTION_GAS_CAP + 1})


def test_mines_on_a_timer_and_takes_extra_arguments():
    with Anvil(block_time=0.1, extra_args=["--chain-id", "5"]) as anvil:
        assert anvil.chain_id == 5
        assert eventually(lambda: web3_of(anvil).eth.block_number >= 2)


def test_output_larger_than_a_pipe_does_not_stall_it():
    with Anvil() as anvil:
        provider = web3_of(anvil).provider
        provider.make_request("anvil_setLoggingEnabled", [True])
        assert len(provider.make_batch_request([("eth_blockNumber", [])] * 10_000)) == 10_000


def test_a_busy_port_is_named():
    with socket.create_server((HOST, 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(FairbookError, match=f"port {port} is already in use"), Anvil(port):
            pass


def test_a_refused_argument_is_one_line():
    one_line = r"\Aanvil did not start: .*--port.*\Z"
    with pytest.raises(FairbookError, match=one_line), Anvil(port=70_000):
        pass


def test_a_missing_binary_names_the_fix(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    with pytest.raises(FairbookError, match="run scripts/setup"), Anvil():
        pass


def test_outlives_the_thread_that_started_it():
    with ThreadPoolExecutor(1) as pool:
        anvil = pool.submit(Anvil().__enter__).result()
    try:
        time.sleep(0.3)
        assert is_listening(anvil.port)
    finally:
        anvil.stop()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a child that its parent was killed")
def test_ends_when_its_parent_is_killed():
    program = "from fairbook.sandbox.anvil import Anvil\nwith Anvil() as a: print(a.port); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-u", "-c", program], **pipes) as parent:
        port = int(parent.stdout.readline())
        assert is_listening(port)
        parent.kill()
    assert eventually(lambda: not is_listening(port))


def test_development_accounts_are_anvils():
    with Anvil() as anvil:
        assert [dev_account(index).address for index in range(10)] == web3_of(anvil).eth.accounts


def test_development_accounts_are_refused_on_other_chains():
    require_dev_chain(DEV_CHAIN_ID)
    with pytest.raises(FairbookError, match=r"chain 31337 only, not 1$"):
        require_dev_chain(1)

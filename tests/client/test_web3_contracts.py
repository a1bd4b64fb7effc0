"""`fairbook.contracts` and `fairbook abi`, which give other libraries a deployment's addresses and ABIs."""

import asyncio
import json
from contextlib import suppress
from dataclasses import replace

import pytest
from web3 import AsyncHTTPProvider, AsyncWeb3, HTTPProvider, Web3

import fairbook
from fairbook import FairbookError
from fairbook.engine.model import ONE
from tests.support.commands import fairbook as run_fairbook
from tests.support.commands import output_of
from tests.support.released import on_both_versions
from tests.support.venue import ALICE, SYMBOL, WETH_DEPOSIT

IN_EVERY_VERSION = {"Sequencer", "OrderBook", "Account", "Gateway", "Lens"}


@pytest.fixture
def w3(node):
    return Web3(HTTPProvider(node.rpc_url))


@on_both_versions
async def test_a_web3_program_places_an_order_and_reads_it_back(venue, w3, deployment_file):
    contracts = fairbook.contracts(w3, deployment_file)

    order = contracts.Sequencer.functions.placeLimitOrder(venue.market.pair, False, 100 * ONE, ONE)
    fields = {"from": ALICE.address, "nonce": w3.eth.get_transaction_count(ALICE.address)}
    signed = ALICE.sign_transaction(order.build_transaction(fields))
    receipt = w3.eth.wait_for_transaction_receipt(w3.eth.send_raw_transaction(signed.raw_transaction))
    await venue.drain()

    queued = contracts.Sequencer.events.RequestQueued().process_log(receipt["logs"][-1])
    assert queued["args"]["trader"] == ALICE.address
    assert contracts.OrderBook.functions.getBestPrice(venue.market.pair, False).call() == 100 * ONE
    assert contracts.Lens.functions.getMarkets().call()[0][2] == SYMBOL
    assert contracts.Gateway.functions.getEpoch(ALICE.address, ALICE.address).call() == 0


async def test_the_abi_is_that_of_the_version_on_the_chain_whatever_the_file_says(venue, first_venue, w3):
    latest = fairbook.contracts(w3, venue.exchange.deployment)
    first = fairbook.contracts(w3, replace(first_venue.exchange.deployment, version=2))

    assert latest.Sequencer.functions.version().call() == venue.exchange.version.number
    assert latest.Router.functions.account().call() == latest.Account.address
    assert not hasattr(first.Sequencer.functions, "version")
    with pytest.raises(AttributeError, match="this deployment has no Router; it has Sequencer, OrderBook"):
        _ = first.Router


@on_both_versions
async def test_an_async_web3_gets_async_contracts(venue, node, deployment_file):
    w3 = AsyncWeb3(AsyncHTTPProvider(node.rpc_url))
    try:
        vault = (await fairbook.contracts(w3, str(deployment_file))).Account
        available, _, _ = await vault.functions.getBalance(ALICE.address, venue.market.base).call()
    finally:
        # The first releases of web3 7 cannot close an HTTP session.
        with suppress(NotImplementedError):
            await w3.provider.disconnect()
    assert available == WETH_DEPOSIT


async def test_both_take_the_url_of_an_api_that_names_no_node(venue, api, w3, node, tmp_path):
    assert (await api.get("deployment"))["rpc_url"] is None
    contracts = await asyncio.to_thread(fairbook.contracts, w3, api.url)
    arguments = "abi", "--deployment", api.url, "--rpc-url", node.rpc_url
    await asyncio.to_thread(output_of, *arguments, cwd=tmp_path)

    written = json.loads((tmp_path / "abi/Lens.json").read_text())
    assert contracts.Lens.address == written["address"] == venue.exchange.lens.address


async def test_a_wrong_chain_a_wrong_address_and_a_wrong_argument_are_named(venue, w3):
    deployment = venue.exchange.deployment
    elsewhere = deployment.contracts | {"Sequencer": venue.market.base}
    for first, second, cause in (
        (w3, replace(deployment, chain_id=1), "web3's node is chain 31337, and the deployment is for 1"),
        (w3, replace(deployment, contracts=elsewhere), "the deployment's contracts are not on chain 31337"),
        (deployment, w3, "takes a Web3 or an AsyncWeb3 first, not a Deployment"),
    ):
        with pytest.raises(FairbookError, match=cause):
            fairbook.contracts(first, second)


@on_both_versions
async def test_the_command_writes_the_same_as_files(venue, w3, deployment_file, tmp_path):
    printed = json.loads(output_of("abi", "--output", "out/abi", "--json", cwd=tmp_path))

    contracts, version = fairbook.contracts(w3, deployment_file), venue.exchange.version
    assert printed["contracts_version"] == version.number
    assert printed["files"].keys() == {*IN_EVERY_VERSION, *version.periphery}
    for name, path in printed["files"].items():
        contract = getattr(contracts, name)
        assert json.loads((tmp_path / path).read_text()) == {"address": contract.address, "abi": contract.abi}


async def test_the_command_writes_nothing_for_a_wrong_chain(venue, tmp_path):
    replace(venue.exchange.deployment, chain_id=1).save(tmp_path / "deployment.json")
    done = run_fairbook("abi", cwd=tmp_path)
    assert (done.returncode, "is chain 31337, and the deployment is for 1" in done.stderr) == (1, True)
    assert not (tmp_path / "abi").exists()

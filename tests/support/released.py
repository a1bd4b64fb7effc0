"""Released versions of the contracts, from the bytecode that each release shipped.

Give a test one of the marks below, and its `venue` is on those contracts, with every fixture that is built on
it. `first_venue` is an exchange of version 1, beside `venue`.
"""

import json
from functools import cache

import pytest
from eth_abi import encode
from eth_utils import to_checksum_address

from fairbook.deploy.deployer import set_up
from fairbook.deploy.progress import Progress
from fairbook.protocol.abi import Contract, Invocation
from fairbook.protocol.deployment import CONTRACT_NAMES, ROUTER
from fairbook.protocol.exchange import Exchange
from tests.support.paths import RELEASES, released_file

VENUE_VERSIONS = {"first": 1, "second": 2}

on_first_contracts = pytest.mark.parametrize("venue", ["first"], indirect=True)
on_second_contracts = pytest.mark.parametrize("venue", ["second"], indirect=True)
on_released_contracts = pytest.mark.parametrize("venue", VENUE_VERSIONS, indirect=True)
on_both_versions = pytest.mark.parametrize("venue", ["first", "latest"], indirect=True)
on_every_version = pytest.mark.parametrize("venue", [*VENUE_VERSIONS, "latest"], indirect=True)
for_each_release = pytest.mark.parametrize("version", RELEASES)


@cache
def released(name, version=1):
    """One of a release's JSON files."""
    return json.loads(released_file(name, version).read_text())


async def create_released(chain, version, names=CONTRACT_NAMES):
    """Creates a release's contracts without wiring them."""
    progress = Progress(chain.chain_id, chain.owner.address, await chain.rpc.block_number() + 1)
    for name in names:
        await _create(chain, progress, version, name)
    return progress


async def wire_released(chain, progress, version):
    """Wires the three contracts, and creates the release's Router if it has one."""
    for name in CONTRACT_NAMES:
        contract = Contract(name, progress.contracts[name])
        for other in CONTRACT_NAMES:
            if other != name:
                await chain.owner.transact(contract(f"set{other}", progress.contracts[other]))
    if ROUTER in released("contracts.json", version):
        await _create(chain, progress, version, ROUTER, encode(["address"], [progress.contracts["Account"]]))


async def deploy_released(version, chain, *listings):
    """Deploys a release's contracts, as `chain.deploy` does today's."""
    progress = await create_released(chain, version)
    await wire_released(chain, progress, version)
    return await Exchange.connect(chain.rpc, await set_up(chain.owner, progress, listings, chain.ws_url))


async def _create(chain, progress, version, name, arguments=b""):
    bytecode = bytes.fromhex(released("contracts.json", version)[name]["bytecode"].removeprefix("0x"))
    receipt = await chain.owner.transact(Invocation(None, bytecode + arguments))
    progress.contracts[name] = to_checksum_address(receipt["contractAddress"])

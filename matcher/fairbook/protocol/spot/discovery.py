"""Finds a deployment's contracts on the chain, and their version."""

from eth_utils.address import to_checksum_address

from fairbook.errors import FairbookError
from fairbook.protocol.abi import Contract
from fairbook.protocol.calls import Node, read_all
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.errors import Refused
from fairbook.protocol.versions import ContractVersion, read_version


async def discover(
    node: Node, deployment: Deployment, node_name: str
) -> tuple[ContractVersion, dict[str, str]]:
    """Returns the contracts' adapter, and their addresses by name, the Gateway's and the Lens's too.

    It checks that the node has the deployment's chain, and that the contracts there belong together.
    `node_name` is what errors call the node.
    """
    chain_id, addresses = await node.chain_id(), deployment.contracts
    if chain_id != deployment.chain_id:
        raise FairbookError(
            f"{node_name} is chain {chain_id}, and the deployment is for {deployment.chain_id}"
        )
    sequencer, account = (Contract(name, addresses[name]) for name in ("Sequencer", "Account"))
    calls = [sequencer("gateway"), account("lens"), sequencer("orderBook"), sequencer("account")]
    try:
        gateway, lens, *wired = await read_all(node, calls)
    except Refused:
        wired = []
    if wired != [addresses[name].lower() for name in ("OrderBook", "Account")]:
        raise FairbookError(f"the deployment's contracts are not on chain {chain_id} at {node_name}")
    found = {"Gateway": to_checksum_address(gateway), "Lens": to_checksum_address(lens)}
    return await read_version(node, sequencer.address), addresses | found

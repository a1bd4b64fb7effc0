"""`fairbook deploy`."""

from pathlib import Path
from typing import Annotated

import typer

from fairbook.chain import deployer
from fairbook.chain.deployment import Deployment
from fairbook.chain.keys import load_key
from fairbook.chain.listings import read_listings
from fairbook.chain.rpc import Rpc, check_url
from fairbook.chain.wallet import Wallet
from fairbook.cli.options import DEFAULT_DEPLOYMENT, DeploymentFile, Keystore
from fairbook.cli.runtime import run
from fairbook.errors import FairbookError
from fairbook.files import check_writable


def deploy(
    markets: Annotated[Path, typer.Argument(metavar="MARKETS.toml", help="The markets to register.")],
    rpc_url: Annotated[str, typer.Option(envvar="FAIRBOOK_RPC_URL", help="The node's HTTP address.")],
    ws_url: Annotated[
        str | None, typer.Option(envvar="FAIRBOOK_WS_URL", help="Its WebSocket address.")
    ] = None,
    chain_id: Annotated[int | None, typer.Option(help="Stop unless the node has this chain.")] = None,
    deployment_file: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
) -> None:
    """Deploy the exchange, with the key's address as its owner, and write the deployment file."""
    listings, key = read_listings(markets), load_key(keystore)
    if ws_url:
        check_url(ws_url, ("ws", "wss"))
    if deployment_file.exists():
        raise FairbookError(f"{deployment_file} exists already: name another file with --deployment")
    check_writable(deployment_file)

    async def work() -> Deployment:
        async with Rpc(rpc_url) as rpc:
            found = await rpc.number("eth_chainId")
            if chain_id not in (None, found):
                raise FairbookError(f"the node is on chain {found}, not {chain_id}")
            return await deployer.deploy(Wallet(rpc, key, found), listings, ws_url)

    deployment = run(work())
    deployment.save(deployment_file)
    for name, address in deployment.contracts.items():
        print(f"{name:<10} {address}")
    print(f"Wrote {deployment_file}. The contracts have had no independent audit.")

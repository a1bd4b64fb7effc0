"""`fairbook abi`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from fairbook.cli.options import DEFAULT_DEPLOYMENT, AsJson
from fairbook.cli.output import show
from fairbook.cli.runtime import run
from fairbook.client.connection.api import fetch_deployment, is_url
from fairbook.files import write_atomically
from fairbook.node.rpc import Rpc
from fairbook.node.urls import redacted
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.spot.discovery import discover
from fairbook.protocol.versions import ContractVersion


def abi(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write them to.")
    ] = Path("abi"),
    source: Annotated[
        str,
        typer.Option(
            "--deployment",
            metavar="FILE|URL",
            envvar="FAIRBOOK_DEPLOYMENT",
            help="The deployment file, or the URL of its API.",
        ),
    ] = str(DEFAULT_DEPLOYMENT),
    rpc_url: Annotated[
        str | None, typer.Option(metavar="URL", help="A node, in place of the deployment's.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write each contract's address and ABI as a JSON file, for viem and ethers."""

    async def find() -> tuple[ContractVersion, dict[str, str]]:
        deployment = await fetch_deployment(source, rpc_url) if is_url(source) else Deployment.load(source)
        async with Rpc(rpc_url or deployment.rpc_url) as rpc:
            return await discover(rpc, deployment, redacted(rpc.url))

    version, addresses = run(find())
    files = {name: output / f"{name}.json" for name in addresses}
    for name, path in files.items():
        document = {"address": addresses[name], "abi": version.abi(name)}
        write_atomically(path, json.dumps(document, indent=2).encode() + b"\n")
    show(
        as_json,
        {"contracts_version": version.number, "files": {name: str(path) for name, path in files.items()}},
        f"Wrote the version {version.number} {', '.join(files)} to {output}.",
    )

"""`fairbook deploy`."""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from fairbook.cli.options import DEFAULT_DEPLOYMENT, DeploymentFile, Keystore
from fairbook.cli.output import printable
from fairbook.cli.runtime import run
from fairbook.deploy import deployer
from fairbook.deploy.launch_terms import MarketTerms
from fairbook.deploy.markets_file import MarketsFile
from fairbook.deploy.progress import ProgressFile
from fairbook.errors import FairbookError
from fairbook.files import check_writable, write_atomically
from fairbook.node.keys import load_key
from fairbook.node.rpc import Rpc
from fairbook.node.urls import check_url
from fairbook.protocol.artifacts import standard_json_input
from fairbook.protocol.deployment import ROUTER
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.wallet import Wallet
from fairbook.sandbox.dry_run import COIN_DECIMALS, DeploymentEstimate, dry_run_deployment
from fairbook.units import to_text

# Once gas is being spent, it is worth outlasting a throttle that counts by the minute.
_RETRY_SECONDS = 75


def deploy(
    markets: Annotated[Path, typer.Argument(metavar="MARKETS.toml", help="The markets to register.")],
    rpc_url: Annotated[str, typer.Option(envvar="FAIRBOOK_RPC_URL", help="The node's HTTP address.")],
    ws_url: Annotated[
        str | None, typer.Option(envvar="FAIRBOOK_WS_URL", help="Its WebSocket address.")
    ] = None,
    chain_id: Annotated[int | None, typer.Option(help="Stop unless the node has this chain.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check and show the cost; send nothing.")
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask at a terminal before sending.")] = False,
    deployment_file: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
) -> None:
    """Deploy the exchange, with the key's address as its owner. If it is interrupted, run it again."""
    if ws_url:
        check_url(ws_url, ("ws", "wss"))
    file, key = MarketsFile.load(markets, check_url(rpc_url), ws_url), load_key(keystore)
    listings, uptime_feed, wrapped_coin = file.listings, file.uptime, file.wrapped_coin
    check_writable(deployment_file)
    if deployment_file.exists():
        raise FairbookError(f"{deployment_file} exists already: name another file with --deployment")
    progress_file = ProgressFile(deployment_file.with_suffix(".progress.json"))
    sources = deployment_file.with_suffix(".solc.json")
    check_writable(sources)

    async def check() -> tuple[int, DeploymentEstimate]:
        async with Rpc(rpc_url) as rpc:
            found = await rpc.chain_id()
            if chain_id not in (None, found):
                raise FairbookError(f"the node is on chain {found}, not {chain_id}")
            progress = progress_file.load(found, key.address)
            return found, await dry_run_deployment(
                Wallet(rpc, key, found), listings, progress, uptime_feed, wrapped_coin
            )

    async def send() -> Exchange:
        async with Rpc(rpc_url, retry_seconds=_RETRY_SECONDS) as rpc:
            return await Exchange.connect(
                rpc,
                await deployer.deploy(Wallet(rpc, key, chain), listings, ws_url, progress_file, uptime_feed),
            )

    chain, estimate = run(check())
    _show(estimate, chain, key.address)
    if dry_run:
        return
    if sys.stdin.isatty() and not yes:
        typer.confirm("Deploy?", abort=True)

    exchange = run(send())
    # Today's sources would not verify the contracts that an earlier Fairbook created.
    has_sources = exchange.version.is_latest
    if has_sources:
        write_atomically(sources, json.dumps(standard_json_input()).encode())
    replace(exchange.deployment, wrapped_coin=wrapped_coin, **file.public_fields()).save(deployment_file)
    progress_file.discard()
    for contract in (*exchange.emitters, exchange.lens):
        print(f"{contract.name:<10} {contract.address}")
    if exchange.router:
        print(f"{ROUTER:<10} {exchange.router.address}")
    if has_sources:
        print(f"Wrote {deployment_file}, and {sources} for a block explorer to verify the contracts with.")
    else:
        print(
            f"Wrote {deployment_file}. Verify the contracts with the sources of the release that made them."
        )


def _show(estimate: DeploymentEstimate, chain_id: int, owner: str) -> None:
    lines = [f"Chain {chain_id}, owner {owner}"]
    lines += [
        f"{m.symbol}: {m.base_token_decimals} and {m.quote_decimals} decimals, "
        f"tick {to_text(m.tick)}, lot {to_text(m.lot)}"
        + (f", {terms}" if (terms := MarketTerms.of(m)) else "")
        for m in estimate.markets
    ]
    lines += [f"Warning: {warning}" for warning in estimate.warnings]
    lines.append(
        f"Cost: about {estimate.gas:,} gas, or {to_text(estimate.cost, COIN_DECIMALS)} of the chain's coin"
    )
    lines.append("The contracts have had no independent audit.")
    print(printable("\n".join(lines)), flush=True)

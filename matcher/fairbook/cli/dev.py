"""`fairbook dev`."""

import logging
import sys
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from fairbook.cli.logs import start_logging
from fairbook.cli.options import DEFAULT_DEPLOYMENT, DeploymentFile
from fairbook.cli.runtime import serve
from fairbook.engine.events import RoundCleared, Trade
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.events import Event
from fairbook.sandbox.dev import (
    AUCTION_SYMBOL,
    ROUND_SECONDS,
    SYMBOL,
    SandboxOptions,
    auction_number,
    run_sandbox,
)
from fairbook.server.listening import DEFAULT_PORT
from fairbook.units import to_text

# -P keeps the current folder, whose files could shadow a module, off the path.
_API_COMMAND = sys.executable, "-P", "-m", "fairbook.cli.dev_api"


def dev(
    matcher: Annotated[bool, typer.Option(help="Run the matcher.")] = True,
    bots: Annotated[bool, typer.Option(help="Run the demo traders.")] = True,
    oracle: Annotated[bool, typer.Option("--oracle", help="Take the mark price from a mock feed.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="Anvil's port; 0 picks a free one.")] = 8545,
    api_port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, help=f"The API's port: {DEFAULT_PORT}, or with --port 0 a free one too."
        ),
    ] = None,
    block_time: Annotated[
        float, typer.Option(min=0, max=3600, help="Seconds a block; 0 mines each transaction.")
    ] = 0,
    data_dir: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to keep state.")] = None,
    deployment_file: DeploymentFile = DEFAULT_DEPLOYMENT,
) -> None:
    """Run a sandbox: Anvil, the contracts, two test markets, the matcher, the API and demo traders."""
    start_logging(logging.WARNING)
    console = Console(highlight=False, soft_wrap=True)
    auction: int | None = None

    def announce(deployment: Deployment) -> None:
        nonlocal auction
        auction = auction_number(deployment)
        console.print(f"[bold]{SYMBOL} is live[/] on chain {deployment.chain_id}. Ctrl-C stops it.")
        if auction:
            console.print(f"  auction     {AUCTION_SYMBOL}, in rounds of {ROUND_SECONDS} seconds")
        console.print(f"  page        {deployment.api_url}/")
        console.print(f"  API         {deployment.api_url}/docs")
        console.print(f"  node        {deployment.rpc_url}")
        console.print(f"  deployment  {deployment_file}", markup=False)

    def show_trades(events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Trade) and event.market != auction:
                side = "[red]sell[/]" if event.taker_is_ask else "[green]buy [/]"
                console.print(f"trade  {side} {to_text(event.amount):>8} at {to_text(event.price)}")
            elif isinstance(event, RoundCleared) and event.market == auction and event.amount:
                fill = f"{to_text(event.amount):>8} at {to_text(event.price)}"
                console.print(f"round       {fill}  {AUCTION_SYMBOL}")

    if api_port is None:
        api_port = DEFAULT_PORT if port else 0
    options = SandboxOptions(
        deployment_file, port, api_port, _API_COMMAND, block_time, data_dir, matcher, bots, oracle
    )
    serve(run_sandbox(options, announce, show_trades))

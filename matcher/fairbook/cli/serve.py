"""`fairbook serve`."""

import os
import re
from contextlib import nullcontext
from dataclasses import replace
from ipaddress import ip_network
from pathlib import Path
from typing import Annotated

import typer

from fairbook.cli import runtime
from fairbook.cli.logs import start_logging
from fairbook.cli.options import DEFAULT_DEPLOYMENT, ConfigFile, DeploymentFile
from fairbook.client.connection.session import checked_address
from fairbook.daemon.settings import load_settings
from fairbook.errors import FairbookError
from fairbook.node.keys import load_key, parse_key
from fairbook.protocol.deployment import Deployment
from fairbook.server.listening import DEFAULT_PORT, LOOPBACK, listen
from fairbook.server.settings import WINDOW_SECONDS, Limits, ServerSettings, sqlite_url

# Not FAIRBOOK_PRIVATE_KEY: a trader's or the matcher's key must not start paying for strangers by accident.
RELAY_KEY_VARIABLE = "FAIRBOOK_RELAY_KEY"
DATABASE_VARIABLE = "FAIRBOOK_DATABASE_URL"

# A matcher may hold a batch back for as long as it likes, but a bundle's signature runs out.
_LONGEST_BATCH_DELAY_SECONDS = 30.0
_DEFAULTS = Limits()
_WINDOW = f"in {WINDOW_SECONDS} seconds"


def serve(
    deployment_file: DeploymentFile = DEFAULT_DEPLOYMENT,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = LOOPBACK,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = DEFAULT_PORT,
    data_dir: Annotated[Path, typer.Option(metavar="DIR", help="Where SQLite's file goes.")] = Path(
        ".fairbook"
    ),
    database: Annotated[
        str | None,
        typer.Option(metavar="URL", help=f"Another database. With a password, use {DATABASE_VARIABLE}."),
    ] = None,
    index: Annotated[bool, typer.Option(help="Run the indexer and the relay's sender.")] = True,
    api: Annotated[bool, typer.Option(help="Answer requests.")] = True,
    rebuild: Annotated[bool, typer.Option("--rebuild", help="Index again from the start block.")] = False,
    relay_keystore: Annotated[
        Path | None, typer.Option(metavar="FILE", help=f"The relay's key, in place of {RELAY_KEY_VARIABLE}.")
    ] = None,
    relay_gas: Annotated[int, typer.Option(min=1, max=2**62, help="The relay's ceiling, in gas an hour.")] = (
        _DEFAULTS.relay_gas_per_hour
    ),
    relay_gas_per_fee: Annotated[
        int, typer.Option(min=0, max=2**40, help="The gas that an account earns with one unit of fees.")
    ] = _DEFAULTS.relay_gas_per_fee,
    relay_trust: Annotated[
        list[str] | None, typer.Option(metavar="ADDRESS", help="An account that only the ceiling limits.")
    ] = None,
    status_port: Annotated[
        int, typer.Option(min=0, max=65535, help="Serves the relay's metrics; 0 does not.")
    ] = 0,
    requests_per_address: Annotated[int, typer.Option(min=1, help=f"Allowed {_WINDOW}.")] = (
        _DEFAULTS.requests_per_address
    ),
    bundles_per_address: Annotated[int, typer.Option(min=1, help=f"Allowed {_WINDOW}.")] = (
        _DEFAULTS.bundles_per_address
    ),
    bundles_per_account: Annotated[int, typer.Option(min=1, help=f"Allowed {_WINDOW}.")] = (
        _DEFAULTS.bundles_per_account
    ),
    streams: Annotated[int, typer.Option(min=1, help="Open at once.")] = _DEFAULTS.streams,
    streams_per_address: Annotated[
        int, typer.Option(min=1, help="Open at once.")
    ] = _DEFAULTS.streams_per_address,
    trust_proxy: Annotated[
        list[str] | None,
        typer.Option(metavar="ADDRESS", help="Believe X-Forwarded-For from this address or network."),
    ] = None,
    config: ConfigFile = None,
) -> None:
    """Serve history, market data and the relay. The relay is off unless it has a key."""
    if not index and (not api or rebuild or relay_keystore):
        raise FairbookError("--no-index goes with none of --no-api, --rebuild and --relay-keystore")
    if database and re.search(r"//[^/]*:.*@|password=", database):
        raise FairbookError(
            f"other users can read arguments: put a URL with a password in {DATABASE_VARIABLE}"
        )
    deployment, chain_settings = Deployment.load(deployment_file), load_settings(config)
    delay = min(chain_settings.batch_delay_seconds, _LONGEST_BATCH_DELAY_SECONDS)
    chain_settings = replace(chain_settings, batch_delay_seconds=delay)
    key = load_key(relay_keystore) if relay_keystore else None
    if index and not key and (text := os.environ.get(RELAY_KEY_VARIABLE, "").strip()):
        key = parse_key(text, RELAY_KEY_VARIABLE)
    settings = ServerSettings(
        database or os.environ.get(DATABASE_VARIABLE) or sqlite_url(data_dir),
        data_dir / "relay",
        index,
        rebuild,
        trusted_proxies=tuple(map(_network, trust_proxy or ())),
        limits=Limits(
            requests_per_address,
            bundles_per_address,
            bundles_per_account,
            streams,
            streams_per_address,
            relay_gas_per_hour=relay_gas,
            relay_gas_per_fee=relay_gas_per_fee,
            relay_trusted=frozenset(checked_address(text, "--relay-trust") for text in relay_trust or ()),
        ),
        status_port=status_port,
    )
    with listen(host, port) if api else nullcontext() as listener:
        # Slow to import, and no other command needs it.
        from fairbook.server.service import run_server

        start_logging()
        runtime.serve(run_server(deployment, settings, chain_settings, listener, key))


def _network(text: str) -> str:
    try:
        return str(ip_network(text, strict=False))
    except ValueError:
        raise FairbookError(f"--trust-proxy takes an IP address or a network, not {text!r}") from None

"""`fairbook export`."""

import re
import sys
from datetime import time
from enum import StrEnum
from functools import partial
from math import ceil, floor
from pathlib import Path
from typing import Annotated, BinaryIO

import typer

from fairbook.cli.options import (
    DEFAULT_DEPLOYMENT,
    AsJson,
    DeploymentFile,
    Keystore,
    OnlyMarket,
    Trader,
    not_empty,
)
from fairbook.cli.output import show
from fairbook.cli.runtime import run
from fairbook.cli.times import TIMES, parse_time
from fairbook.client.connection.api import api_root
from fairbook.client.export import download
from fairbook.errors import FairbookError
from fairbook.files import replacing
from fairbook.node.keys import load_key
from fairbook.protocol.deployment import Deployment


class Kind(StrEnum):
    ORDERS = "orders"
    FILLS = "fills"
    SWAPS = "swaps"
    TRANSFERS = "transfers"


def export(
    kind: Annotated[Kind, typer.Argument(metavar="orders|fills|swaps|transfers")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT.csv", help="In place of the standard output."),
    ] = None,
    market: OnlyMarket = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help=f"From this on: {TIMES}.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Up to and including this.")] = None,
    trader: Trader = None,
    api_url: Annotated[
        str | None,
        typer.Option(
            metavar="URL", callback=not_empty, help="The server, in place of the deployment's api_url."
        ),
    ] = None,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Write an account's orders, fills, swaps or transfers as CSV, oldest first."""
    if as_json and output is None:
        raise FairbookError("--json needs --output, since the CSV would go to the standard output too")
    filters = {
        "market": market,
        "since": None if since is None else parse_time(since, "--since", time.min, ceil),
        "until": None if until is None else parse_time(until, "--until", time.max, floor),
    }
    query = {name: value for name, value in filters.items() if value is not None}
    url = f"{api_root(api_url or _api_url_of(deployment))}accounts/{_account(trader, keystore)}/{kind}.csv"
    if output is None:
        run(download(url, query, partial(_write, sys.stdout.buffer, "the standard output")))
        return
    with replacing(output) as file:
        rows = run(download(url, query, partial(_write, file, output)))
    show(as_json, {"file": str(output), "rows": rows}, f"Wrote {rows:,} row{'s' * (rows != 1)} to {output}.")


def _api_url_of(deployment: Path) -> str:
    if url := Deployment.load(deployment).api_url:
        return url
    raise FairbookError(f"an export needs a server: {deployment} has no api_url, so give --api-url")


def _account(trader: str | None, keystore: Path | None) -> str:
    if trader is None:
        try:
            return load_key(keystore).address
        except FairbookError as error:
            raise FairbookError(f"{error}; --trader ADDRESS needs no key") from None
    if not re.fullmatch("0x[0-9a-fA-F]{40}", trader):
        # Not quoted, since it may be a key.
        raise FairbookError("--trader must be an address: 0x and 40 hexadecimal digits")
    return trader


def _write(file: BinaryIO, name: object, chunk: bytes) -> None:
    try:
        file.write(chunk)
        file.flush()
    except BrokenPipeError:
        # The reader has had enough, as `head` does, and Typer then ends quietly.
        raise
    except OSError as error:
        raise FairbookError(f"cannot write {name}: {error.strerror}") from None

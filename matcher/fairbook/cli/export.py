"""`fairbook export`."""

import re
import sys
from collections.abc import Callable
from datetime import UTC, date, datetime, time
from enum import StrEnum
from functools import partial
from math import ceil, floor
from pathlib import Path
from typing import Annotated, BinaryIO

import typer

from fairbook.cli.options import DEFAULT_DEPLOYMENT, AsJson, DeploymentFile, Keystore
from fairbook.cli.output import show
from fairbook.cli.runtime import run
from fairbook.client.connection.api import api_root
from fairbook.client.export import download
from fairbook.errors import FairbookError
from fairbook.files import replacing
from fairbook.node.keys import load_key
from fairbook.protocol.deployment import Deployment

_TIMES = "a date, an ISO time (UTC unless it says otherwise) or Unix seconds"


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
    market: Annotated[
        str | None, typer.Option("--market", metavar="MARKET", help="Only this market.")
    ] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help=f"From this on: {_TIMES}.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Up to and including this.")] = None,
    trader: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="The account, if it is not the key's own.")
    ] = None,
    api_url: Annotated[
        str | None, typer.Option(metavar="URL", help="The server, in place of the deployment's api_url.")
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
        "since": None if since is None else _seconds(since, "--since", time.min, ceil),
        "until": None if until is None else _seconds(until, "--until", time.max, floor),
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


def _seconds(text: str, option: str, time_of_day: time, whole: Callable[[float], int]) -> int:
    """Parses a time option into Unix seconds. `time_of_day` completes a bare date."""
    # Fewer digits would be a year or a date such as 20260131, and more would be milliseconds.
    if re.fullmatch("0|[0-9]{9,11}", text):
        return int(text)
    try:
        try:
            moment = datetime.combine(date.fromisoformat(text), time_of_day)
        except ValueError:
            moment = datetime.fromisoformat(text)
    except ValueError:
        raise FairbookError(f"{option} must be {_TIMES}, such as 2026-01-31, not {text!r}") from None
    return max(0, whole(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()))


def _write(file: BinaryIO, name: object, chunk: bytes) -> None:
    try:
        file.write(chunk)
        file.flush()
    except BrokenPipeError:
        # The reader has had enough, as `head` does, and Typer then ends quietly.
        raise
    except OSError as error:
        raise FairbookError(f"cannot write {name}: {error.strerror}") from None

"""`fairbook replay`."""

import json
import logging
import os
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from fairbook.cli.logs import start_logging
from fairbook.cli.options import AsJson
from fairbook.cli.runtime import run
from fairbook.errors import FairbookError
from fairbook.files import check_writable
from fairbook.sandbox.replay import runner
from fairbook.sandbox.replay.record import Outputs
from fairbook.sandbox.replay.script import Script


def replay(
    flow: Annotated[Path, typer.Argument(metavar="FLOW.csv", help="id,trader,action,side,type,price,amount")],
    trades: Annotated[Path | None, typer.Option(metavar="OUT.csv", help="Write the trades here.")] = None,
    book: Annotated[Path | None, typer.Option(metavar="OUT.csv", help="Write the final book here.")] = None,
    orders: Annotated[
        Path | None, typer.Option(metavar="OUT.csv", help="Write each order's report here.")
    ] = None,
    via: Annotated[runner.Via, typer.Option(help="How the rows reach the book.")] = runner.Via.WALLET,
    as_json: AsJson = False,
    auction: Annotated[
        bool, typer.Option("--auction", help="Trade in rounds, each ended by a row whose action is clear.")
    ] = False,
) -> None:
    """Replay a file of order flow on a chain of its own, through the real contracts."""
    start_logging(logging.WARNING)
    script = Script(flow, auction)
    for output in filter(None, (trades, book, orders)):
        check_writable(output)
    paths = [os.path.realpath(path) for path in (flow, trades, book, orders) if path]
    if len(set(paths)) < len(paths):
        raise FairbookError("the flow and each output must be different files")

    console = Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Replaying", total=script.summary.rows)
        done = run(
            runner.replay(script, via, Outputs(trades, book, orders), lambda rows: bar.advance(task, rows))
        )

    if as_json:
        gas = {"gas_total": done.gas_total, "gas_per_row": done.gas_per_row}
        skipped = {"skipped": count} if (count := sum(script.summary.skipped.values())) else {}
        print(json.dumps({"rows": done.rows, "trades": done.trades, **gas, "via": via, **skipped}))
    else:
        cost = f", {done.gas_total:,} gas ({done.gas_per_row:,} a row)" if done.gas_total else ""
        print(f"{done.rows:,} rows, {done.trades:,} trades{cost}")

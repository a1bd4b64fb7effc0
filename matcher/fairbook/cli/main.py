"""The `fairbook` command."""

import sys
from collections.abc import Callable

import typer

from fairbook.cli import deploy, dev, matcher, owner, replay, serve, swap, trade
from fairbook.cli.output import printable
from fairbook.cli.runtime import Interrupted
from fairbook.errors import FairbookError

# Rich's tracebacks could show a key among the local variables.
app = typer.Typer(
    help="A self-custodial order-book exchange for EVM chains.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "dev": dev.dev,
    "deploy": deploy.deploy,
    "run": matcher.run,
    "serve": serve.serve,
    "audit": matcher.audit,
    "replay": replay.replay,
    "deposit": trade.deposit,
    "withdraw": trade.withdraw,
    "balance": trade.balance,
    "buy": trade.order_command("buy"),
    "sell": trade.order_command("sell"),
    "cancel": trade.cancel,
    "swap": swap.swap,
    "orders": trade.orders,
    "book": trade.book,
    "exit": trade.leave,
    "claim": trade.claim,
}
for name, command in _COMMANDS.items():
    app.command(name)(command)
app.add_typer(owner.app, name="owner")


def main() -> None:
    try:
        app()
    except FairbookError as error:
        sys.exit(printable(f"fairbook: {error}"))
    except Interrupted as interruption:
        sys.exit(interruption.exit_code)

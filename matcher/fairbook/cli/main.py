"""The `fairbook` command."""

import sys

import typer

from fairbook.cli import deploy, dev, matcher, replay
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
for command in (dev.dev, deploy.deploy, matcher.run, matcher.audit, replay.replay):
    app.command()(command)


def main() -> None:
    try:
        app()
    except FairbookError as error:
        sys.exit(f"fairbook: {error}")
    except Interrupted as interruption:
        sys.exit(interruption.exit_code)

"""The `fairbook` command. It loads only the subcommand that is run, since each brings slow libraries."""

import sys
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from fairbook.cli.output import printable
from fairbook.cli.streams import prepare_streams
from fairbook.errors import FairbookError

# Each command's place in this package, and its line in `fairbook --help`.
_COMMANDS = {
    "dev": ("dev:dev", "Run a sandbox, with test markets and demo traders."),
    "deploy": ("deploy:deploy", "Deploy the exchange, with the key's address as its owner."),
    "run": ("matcher:run", "Run the matcher."),
    "serve": ("serve:serve", "Serve history, market data and the relay."),
    "audit": ("matcher:audit", "Rebuild the exchange from its logs, and compare with the chain."),
    "replay": ("replay:replay", "Replay a file of order flow on a chain of its own."),
    "deposit": ("trade:deposit", "Move tokens from the wallet into the vault."),
    "withdraw": ("trade:withdraw", "Move tokens from the vault to the wallet."),
    "balance": ("trade:balance", "Show balances, in the vault and in the wallet."),
    "buy": ("trade:buy", "Place an order to buy."),
    "sell": ("trade:sell", "Place an order to sell."),
    "cancel": ("amend:cancel", "Cancel an order, or all of them."),
    "replace": ("amend:replace", "Change an order's price or amount."),
    "cancel-after": ("amend:cancel_after", "Arm, renew or turn off the dead man's switch."),
    "swap": ("swap:swap", "Trade straight from the wallet, with no deposit."),
    "orders": ("trade:orders", "Show the open orders."),
    "fills": ("trade:fills", "Show the account's fills."),
    "export": ("export:export", "Write an account's orders, fills or transfers as CSV, oldest first."),
    "book": ("trade:book", "Show a market's best levels."),
    "exit": ("trade:exit_exchange", "Cancel every order and withdraw everything, with no matcher."),
    "claim": ("trade:claim", "Pay out the key's rewards for processing batches."),
    "abi": ("abi:abi", "Write each contract's address and ABI as a JSON file, for viem and ethers."),
    "owner": ("owner:app", "The owner's actions."),
}


@cache
def _load(name: str) -> Any:
    module, _, attribute = _COMMANDS[name][0].partition(":")
    found = getattr(import_module(f"fairbook.cli.{module}"), attribute)
    holder = typer.Typer(rich_markup_mode=None)
    if isinstance(found, typer.Typer):
        holder.add_typer(found, name=name)
    else:
        holder.command(name)(found)
    return typer.main.get_group(holder).commands[name]


class _Commands(Mapping[str, Any]):
    def __getitem__(self, name: str) -> Any:
        return _load(name)

    def __iter__(self) -> Iterator[str]:
        return iter(_COMMANDS)

    def __len__(self) -> int:
        return len(_COMMANDS)


class _LazyGroup(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        settings["commands"] = _Commands()
        super().__init__(**settings)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in _COMMANDS.items()])


# Rich's tracebacks could show a key among the local variables.
app = typer.Typer(
    cls=_LazyGroup,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"fairbook {version('fairbook')}")
        raise typer.Exit


@app.callback()
def _fairbook(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """A self-custodial order-book exchange for EVM chains."""


def main() -> None:
    prepare_streams()
    try:
        try:
            app()
        finally:
            # Python's own flush, as it exits, would report a failure with a traceback.
            sys.stdout.flush()
    except BrokenPipeError:
        sys.exit(1)
    except FairbookError as error:
        _fail(str(error))
    except OSError as error:
        _fail(_describe(error))


def _describe(error: OSError) -> str:
    """Words an error that nothing else did. It is the last resort: a file's user knows what it was for."""
    if isinstance(error, FileNotFoundError) and not error.filename:
        try:
            Path.cwd()
        except FileNotFoundError:
            return "the working directory has been deleted"
    return ": ".join(str(part) for part in (error.filename, error.strerror or error) if part)


def _fail(message: str) -> NoReturn:
    # A file's name may hold a line break.
    sys.exit(printable(f"fairbook: {message}").replace("\n", " "))

"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from fairbook.errors import FairbookError

DEFAULT_DEPLOYMENT = Path("deployment.json")


def not_empty(option: typer.CallbackParam, value: str | None) -> str | None:
    """Refuses an option that is given as "", which is mostly a script's unset variable."""
    if value is not None and not value.strip():
        raise FairbookError(f"{option.opts[0]} is empty: give it a value, or leave it out")
    return value


DeploymentFile = Annotated[
    Path,
    typer.Option("--deployment", metavar="FILE", envvar="FAIRBOOK_DEPLOYMENT", help="The deployment file."),
]
Keystore = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", envvar="FAIRBOOK_KEYSTORE", help="A keystore, in place of FAIRBOOK_PRIVATE_KEY."
    ),
]
ConfigFile = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="Settings, in TOML.")]
Trader = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", callback=not_empty, help="The account, if it is not the key's own."),
]
OnlyMarket = Annotated[
    str | None, typer.Option("--market", metavar="MARKET", callback=not_empty, help="Only this market.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]

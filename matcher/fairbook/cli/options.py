"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_DEPLOYMENT = Path("deployment.json")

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
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]

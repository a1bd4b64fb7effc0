"""`fairbook run` and `fairbook audit`."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Annotated

import typer

from fairbook.cli import runtime
from fairbook.cli.logs import start_logging
from fairbook.cli.options import DEFAULT_DEPLOYMENT, ConfigFile, DeploymentFile, Keystore
from fairbook.daemon.monitoring.audit import audit_afresh
from fairbook.daemon.settings import Settings, load_settings
from fairbook.errors import FairbookError
from fairbook.node.keys import load_key
from fairbook.node.rpc import Rpc
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.exchange import Exchange

DataDir = Annotated[Path | None, typer.Option(metavar="DIR", help="Where the matcher keeps its snapshot.")]

log = logging.getLogger(__name__)


def run(
    deployment_file: DeploymentFile = DEFAULT_DEPLOYMENT,
    data_dir: DataDir = None,
    config: ConfigFile = None,
    keystore: Keystore = None,
) -> None:
    """Run the matcher. Its key comes from a keystore or FAIRBOOK_PRIVATE_KEY."""
    start_logging()
    deployment, settings, key = Deployment.load(deployment_file), load_settings(config), load_key(keystore)
    # Slow to import, and an audit does without it.
    from fairbook.daemon.matcher import Matcher

    async def work() -> None:
        async with _connected(deployment, settings) as exchange:
            exchange.version.log_advisory()
            await Matcher(exchange, key, settings, data_dir).run()

    runtime.serve(work())
    log.info("matcher stopped")


def audit(
    deployment_file: DeploymentFile = DEFAULT_DEPLOYMENT, data_dir: DataDir = None, config: ConfigFile = None
) -> None:
    """Rebuild the exchange from its logs, and compare book, queue, balances and solvency with the chain."""
    deployment, settings = Deployment.load(deployment_file), load_settings(config)
    start_logging(logging.ERROR)

    async def work() -> tuple[int, list[str]]:
        async with _connected(deployment, settings) as exchange:
            return await audit_afresh(exchange, data_dir)

    block, differences = runtime.run(work())
    for difference in differences:
        print(difference)
    if differences:
        raise FairbookError(f"the audit found {len(differences)} difference(s) at block {block}")
    print(f"At block {block} book, queue and balances agree with the chain, and the vault is solvent.")


@asynccontextmanager
async def _connected(deployment: Deployment, settings: Settings) -> AsyncIterator[Exchange]:
    async with Rpc(*settings.rpc_urls or [deployment.rpc_url], timeout=settings.timeout_seconds) as rpc:
        await rpc.hold_to_chain(deployment.chain_id)
        yield await Exchange.connect(rpc, deployment)

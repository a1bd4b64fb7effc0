"""The process in which `fairbook dev` runs the server. `sandbox.api` says how they talk."""

import asyncio
import json
import logging
import shutil
import socket
import sys
from pathlib import Path

from fairbook.cli import runtime
from fairbook.cli.logs import start_logging
from fairbook.daemon.settings import Settings
from fairbook.errors import FairbookError
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.deployment import Deployment
from fairbook.sandbox.api import DEPLOYMENT_FILE, RELAY
from fairbook.server.service import run_server
from fairbook.server.settings import Limits, ServerSettings
from fairbook.tasks import until_first_ends

# Every client has the same address here, and gas is free.
_LIMITS = Limits(streams_per_address=1_000, relay_gas_per_hour=10**12)


async def _work() -> None:
    parent = asyncio.StreamReader()
    await asyncio.get_running_loop().connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(parent), sys.stdin
    )
    if not (line := await parent.readline()):
        return
    options = json.loads(line)
    settings = ServerSettings(
        options["database_url"], relay_processes=options["processes"], sandbox=True, limits=_LIMITS
    )
    deployment, listener = (
        Deployment.load(Path(options["scratch"], DEPLOYMENT_FILE)),
        socket.socket(fileno=options["socket"]),
    )
    await until_first_ends(
        run_server(deployment, settings, Settings(), listener, dev_account(RELAY)), parent.read()
    )
    # The parent is gone, and could not clear up.
    shutil.rmtree(options["scratch"], ignore_errors=True)


if __name__ == "__main__":
    start_logging(logging.WARNING)
    try:
        runtime.serve(_work())
    except FairbookError as error:
        sys.exit(f"fairbook: {error}")

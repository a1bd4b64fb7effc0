"""`fairbook serve`, for a page that has no sandbox behind it."""

import asyncio
import re
from contextlib import ExitStack, asynccontextmanager, contextmanager

from tests.support.commands import Command


@contextmanager
def server(deployment_file, port=0, relay_key=None):
    """It is killed at the end, as by a crash."""
    env = relay_key and {"FAIRBOOK_RELAY_KEY": relay_key.key.to_0x_hex()}
    options = "--deployment", deployment_file, "--port", port
    with Command("serve", *options, cwd=deployment_file.parent, env=env) as serve:
        yield serve.until(lambda: re.search(r"http://[\d.]+:\d+", serve.stderr))[0]


@asynccontextmanager
async def server_beside(deployment_file):
    """The same, for a server whose node is a proxy on the test's own loop, which must go on running."""
    with ExitStack() as stack:
        yield await asyncio.to_thread(stack.enter_context, server(deployment_file))

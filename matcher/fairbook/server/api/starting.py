"""Waits for the node when the server starts, and tells callers so meanwhile."""

import asyncio
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress

from starlette.types import Receive, Scope, Send

from fairbook.errors import FairbookError
from fairbook.node.errors import NodeError, WrongChain
from fairbook.protocol.exchange import Exchange
from fairbook.server.api.connections import serve
from fairbook.server.api.errors import respond
from fairbook.server.history.indexer import retry_until_done
from fairbook.server.problems import Unavailable


async def when_node_answers(
    connect: Callable[[], Awaitable[Exchange]], listener: socket.socket | None
) -> Exchange:
    """Tries `connect` until the node answers. Meanwhile, every request to `listener` gets a 503."""

    async def attempt() -> Exchange:
        try:
            return await connect()
        except WrongChain as error:
            # That is a mistake in the settings, which no wait would mend.
            raise FairbookError(str(error)) from None

    with suppress(NodeError):
        return await attempt()
    if listener is None:
        return await retry_until_done(attempt)
    with listener.dup() as borrowed:
        refusing = asyncio.create_task(serve(_refuse, borrowed))
        try:
            return await retry_until_done(attempt)
        finally:
            refusing.cancel()
            await asyncio.wait([refusing])


async def _refuse(scope: Scope, receive: Receive, send: Send) -> None:
    problem = Unavailable(
        "NodeUnavailable", "the server is starting, and its node does not answer", retry_after=5
    )
    await respond(scope["path"], problem)(scope, receive, send)

"""An HTTP session that opens when it is needed, in whichever event loop needs it."""

from collections.abc import AsyncGenerator
from typing import Any

import aiohttp

from fairbook.tasks import PerLoop

# Kept from the garbage collector, which cannot wait for a session to close.
_OPEN: set[AsyncGenerator[aiohttp.ClientSession]] = set()

# These are about access or volume, whatever the body says.
_NOT_ABOUT_THE_CALL = frozenset({401, 402, 403, 413, 429})


def has_rpc_answer(status: int, body: bytes) -> bool:
    """Returns whether a response with an HTTP error's status holds the node's answer, such as a revert."""
    return status not in _NOT_ABOUT_THE_CALL and b'"jsonrpc"' in body


class Http:
    """One aiohttp session for each event loop.

    Takes the options of `aiohttp.ClientSession`. If nobody closes it, the end of `asyncio.run` does.
    """

    def __init__(self, **options: Any) -> None:
        self._sessions = PerLoop(lambda: _held_open(options))

    async def session(self) -> aiohttp.ClientSession:
        try:
            return await anext(self._sessions.get())
        except StopAsyncIteration:
            # The loop has shut its generators down, and was then run again.
            self._sessions.pop()
            return await anext(self._sessions.get())

    async def close(self) -> None:
        if held := self._sessions.pop():
            await held.aclose()


def _held_open(options: dict[str, Any]) -> AsyncGenerator[aiohttp.ClientSession]:
    """Returns a generator that yields one open session. A loop closes its generators when it ends."""

    async def hold() -> AsyncGenerator[aiohttp.ClientSession]:
        try:
            async with aiohttp.ClientSession(**options) as session:
                while True:
                    yield session
        finally:
            _OPEN.discard(held)

    _OPEN.add(held := hold())
    return held

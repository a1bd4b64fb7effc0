"""Hands a stream to a program, which may stop waiting for an item and come back for it."""

import asyncio
from collections.abc import AsyncGenerator
from typing import Any, NoReturn, TypeVar

from fairbook.errors import FairbookError

_Item = TypeVar("_Item")


class ResumableStream(AsyncGenerator[_Item]):
    """A stream that survives a cancelled read.

    A plain generator would end for good, and in silence, at the first `wait_for` that timed out on it.
    """

    def __init__(self, stream: AsyncGenerator[_Item]) -> None:
        self._stream = stream
        self._step: asyncio.Future[_Item] | None = None
        self._loop: asyncio.AbstractEventLoop | None = None
        self._is_closed = self._is_awaited = False
        self._reason = ""

    async def asend(self, _: None) -> _Item:
        self._loop = self._loop or asyncio.get_running_loop()
        if self._loop is not asyncio.get_running_loop():
            raise FairbookError("a stream stays with the process and the event loop that first read it")
        if self._is_awaited:
            raise FairbookError("a stream has one reader at a time: ask for another stream")
        if not self._is_closed:
            step = self._step = self._step or asyncio.ensure_future(anext(self._stream))
            self._is_awaited = True
            try:
                await asyncio.wait([step])
            finally:
                self._is_awaited = False
            if not self._is_closed:
                self._step = None
                return step.result()
        raise FairbookError(self._reason) if self._reason else StopAsyncIteration

    async def athrow(self, kind: Any, value: Any = None, _: Any = None, /) -> NoReturn:
        await self.end()
        raise value or kind

    async def end(self, reason: str = "") -> None:
        """Closes the stream. With a `reason`, its reader gets that as an error."""
        if self._is_closed:
            return
        self._is_closed, self._reason = True, reason
        if self._loop is asyncio.get_running_loop():
            if self._step and self._step.cancel():
                await asyncio.wait([self._step])
            await self._stream.aclose()

    def __del__(self) -> None:
        if self._step and self._loop and not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._step.cancel)

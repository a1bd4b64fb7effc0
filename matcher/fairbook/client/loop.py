"""An event loop in a thread, so that blocking code can use the asyncio client."""

import asyncio
import threading
from collections.abc import AsyncGenerator, Coroutine, Generator
from typing import Any, TypeVar

from fairbook.errors import FairbookError

_Value = TypeVar("_Value")


class LoopThread:
    def __init__(self) -> None:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="fairbook", daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return not self._loop.is_closed()

    def run(self, work: Coroutine[Any, Any, _Value]) -> _Value:
        if not self.is_running:
            work.close()
            raise FairbookError("the client is closed")
        future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            return future.result()
        finally:
            # After a Ctrl-C the work must not go on unseen.
            future.cancel()

    def iterate(self, stream: AsyncGenerator[_Value]) -> Generator[_Value]:
        async def step() -> _Value:
            return await anext(stream)

        async def end() -> None:
            # An interrupted step is closing the stream already.
            if not getattr(stream, "ag_running", False):
                await stream.aclose()

        try:
            while True:
                yield self.run(step())
        finally:
            if self.is_running:
                self.run(end())

    def stop(self) -> None:
        self.run(_wind_down())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


async def _wind_down() -> None:
    others = asyncio.all_tasks() - {asyncio.current_task()}
    for task in others:
        task.cancel()
    await asyncio.gather(*others, return_exceptions=True)
    await asyncio.get_running_loop().shutdown_asyncgens()

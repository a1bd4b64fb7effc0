"""Helpers for asyncio's tasks and loops."""

import asyncio
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

_Value = TypeVar("_Value")


async def until_first_ends(*coroutines: Coroutine[Any, Any, Any]) -> None:
    """Runs the coroutines until one returns or fails, cancels the others, and raises that one's error."""
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in done:
        task.result()


@contextmanager
def noted_if_cancelled(known: Callable[[], str]) -> Iterator[None]:
    """Adds `known()`, what was done so far, as a note to a cancellation that passes through the block."""
    try:
        yield
    except asyncio.CancelledError as cancellation:
        if note := known():
            cancellation.add_note(note)
        raise


def notes_of(error: BaseException) -> list[str]:
    return getattr(error, "__notes__", [])


class PerLoop(Generic[_Value]):
    """One value for each event loop, since a connection or a lock works only in the loop that first used it.

    A second `asyncio.run` has another loop, and so has a forked child. The child keeps its parent's values
    untouched: to finalise them would disturb the parent's sockets.
    """

    def __init__(self, make: Callable[[], _Value]) -> None:
        self._make = make
        self._values: dict[asyncio.AbstractEventLoop, _Value] = {}

    def get(self) -> _Value:
        loop = asyncio.get_running_loop()
        if loop not in self._values:
            for other in list(self._values):
                if other.is_closed():
                    self._values.pop(other, None)
            self._values[loop] = self._make()
        return self._values[loop]

    def pop(self) -> _Value | None:
        return self._values.pop(asyncio.get_running_loop(), None)

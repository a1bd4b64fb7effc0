"""Runs a command's coroutine until it ends, or a signal ends it."""

import asyncio
import signal
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, TypeVar

import typer

from fairbook.tasks import notes_of

_Result = TypeVar("_Result")


class Interrupted(typer.Exit):
    """A signal ended the command, and it has cleaned up. `known` says what it had sent by then."""

    def __init__(self, number: int, known: list[str]) -> None:
        super().__init__(128 + number)
        self.known = known


def run(work: Coroutine[Any, Any, _Result]) -> _Result:
    try:
        return asyncio.run(_interruptible(work))
    except Interrupted as interruption:
        for note in interruption.known:
            typer.echo(f"fairbook: interrupted; {note}", err=True)
        raise


def serve(work: Coroutine[Any, Any, None]) -> None:
    """Runs a command that goes on until a signal stops it, which is no failure."""
    with suppress(Interrupted):
        asyncio.run(_interruptible(work))


async def _interruptible(work: Coroutine[Any, Any, _Result]) -> _Result:
    task = asyncio.create_task(work)
    received: list[int] = []

    def stop(number: int) -> None:
        # A second signal must not cut the clean-up short.
        if not received:
            received.append(number)
            task.cancel()

    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop, number)
    try:
        return await task
    except asyncio.CancelledError as cancellation:
        if not received:
            raise
        raise Interrupted(received[0], notes_of(cancellation)) from None

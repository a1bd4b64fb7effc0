"""`--wait`: one limit on the whole of a command, from connecting to its result."""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated

import typer

from fairbook.client.connection.session import StillWaiting
from fairbook.errors import FairbookError
from fairbook.tasks import notes_of

# Lets a wait that was given the time left end first, since it knows better what is missing.
_GRACE_SECONDS = 0.2
_SHORTEST_WAIT_SECONDS = 0.1

WaitAtMost = Annotated[
    float | None,
    typer.Option(
        min=_SHORTEST_WAIT_SECONDS, metavar="SECONDS", help="The longest that the command may take."
    ),
]


class TimeLimit:
    """Counts from when it is made. With no `seconds`, or 0, each step has only its own limit."""

    def __init__(self, seconds: float | None = None) -> None:
        if seconds is not None and math.isnan(seconds):
            raise FairbookError("--wait takes a number of seconds")
        self.seconds = seconds
        self._ends_at = time.monotonic() + seconds if seconds else None

    def left(self) -> float | None:
        if self._ends_at is None:
            return None
        return max(round(self._ends_at - time.monotonic(), 1), _SHORTEST_WAIT_SECONDS)

    @asynccontextmanager
    async def enforced(self) -> AsyncIterator[None]:
        """Ends the block when the time is up, with an error that says what had been sent by then."""
        left = self.left()
        try:
            async with asyncio.timeout(None if left is None else left + _GRACE_SECONDS) as timeout:
                yield
        except TimeoutError as error:
            if not timeout.expired():
                raise
            known = notes_of(error.__cause__ or error)
            message = f"after {self.seconds:g} seconds, the command had not finished"
            raise StillWaiting("; ".join((message, *known))) from None

"""The one retry policy: pauses that double, up to a longest."""

import asyncio
import math
import time


class Backoff:
    """Exponential backoff. It `is_spent` once failures have gone on for `retry_seconds`."""

    def __init__(self, first: float = 0.1, longest: float = 10.0, retry_seconds: float = math.inf) -> None:
        self._first, self._max_pause, self._retry_seconds = first, longest, retry_seconds
        self.reset()

    def reset(self) -> None:
        """Starts again from the first pause, as after a success."""
        self.failures = 0
        self._pause = self._first
        self.restart_deadline()

    def restart_deadline(self) -> None:
        self._since = time.monotonic()

    @property
    def is_spent(self) -> bool:
        return time.monotonic() - self._since >= self._retry_seconds

    def next_pause(self) -> float:
        """Counts a failure, and gives the seconds to wait."""
        self.failures += 1
        pause = min(self._pause, self._max_pause)
        self._pause = 2 * pause
        return pause

    async def pause(self) -> None:
        await asyncio.sleep(self.next_pause())

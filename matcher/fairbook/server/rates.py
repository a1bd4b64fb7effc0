"""Rate limits."""

import asyncio
import math
import time

from limits import RateLimitItemPerSecond
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter

from fairbook.server.problems import TooFrequent
from fairbook.server.settings import WINDOW_SECONDS


class Rate:
    """A limit on events for each key in a window of time.

    `what` names the thing counted, as in "bundles for one account".
    """

    def __init__(self, limit: int, what: str) -> None:
        self._item = RateLimitItemPerSecond(limit, WINDOW_SECONDS)
        self._limiter = FixedWindowRateLimiter(MemoryStorage())
        self._what = what

    def count(self, key: str) -> None:
        """Counts one event, and raises `TooFrequent` if it is over the limit."""
        if not self._limiter.hit(self._item, key):
            limit = self._item.amount
            wait = math.ceil(self._limiter.get_window_stats(self._item, key).reset_time - time.time())
            message = f"the limit is {limit} {self._what} in {WINDOW_SECONDS} seconds"
            raise TooFrequent("RateLimit", message, limit, max(wait, 1))

    async def wait(self, key: str) -> None:
        """Counts one as soon as the limit allows."""
        while not self._limiter.hit(self._item, key):
            await asyncio.sleep(self._limiter.get_window_stats(self._item, key).reset_time - time.time())

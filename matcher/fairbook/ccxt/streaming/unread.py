"""What a watcher has yet to be told. ccxt's own futures forget what comes between two calls."""

import asyncio
from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import ccxt

MAX_UNREAD = 10_000


@dataclass(slots=True)
class _Batch:
    """What one call gets: items, or an error."""

    items: dict[Hashable, Any] = field(default_factory=dict)
    error: Exception | None = None
    is_ready: asyncio.Event = field(default_factory=asyncio.Event)


class Unread:
    """Updates and errors, in order. Calls that wait together get the same; a cancelled one takes none."""

    def __init__(self) -> None:
        self._batches = deque([_Batch()])

    @property
    def is_empty(self) -> bool:
        return not self._batches[0].is_ready.is_set()

    def add(self, key: Hashable, item: Any) -> None:
        """Adds an update, in place of any unread one with the same key."""
        if len(self._batches[-1].items) >= MAX_UNREAD:
            self._batches = deque([_Batch()])
            self.fail(ccxt.NetworkError(f"fairbook {MAX_UNREAD} updates went unread, and were dropped"))
        batch = self._batches[-1]
        batch.items.pop(key, None)
        batch.items[key] = item
        batch.is_ready.set()

    def fail(self, error: Exception, keep: Callable[[Any], bool] = lambda _: True) -> None:
        """Adds an error.

        The unread items to `keep` come before the error. Of errors in a row, the last is told.
        """
        for batch in self._batches:
            batch.items = {key: item for key, item in batch.items.items() if keep(item)}
        while len(self._batches) > 1 and not self._batches[-1].items and not self._batches[-2].items:
            self._batches.pop()
        if self._batches[-1].items:
            self._batches.append(_Batch())
        self._batches[-1].error = error
        self._batches[-1].is_ready.set()
        self._batches.append(_Batch())

    async def take(self) -> list[Any]:
        """Waits for the next updates, or raises the next error. It is empty if all unread became void."""
        batch = self._batches[0]
        await batch.is_ready.wait()
        if batch is self._batches[0]:
            self._batches.popleft()
            if not self._batches:
                self._batches.append(_Batch())
        if batch.error:
            raise batch.error
        return list(batch.items.values())

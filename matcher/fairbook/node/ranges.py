"""Reads logs over ranges of blocks, as wide as the node allows."""

from collections.abc import Iterable, Mapping
from typing import Any

from fairbook.node.blocks import Log
from fairbook.node.errors import NodeError, understood
from fairbook.node.retry import Backoff
from fairbook.node.rpc import Rpc

_FIRST_SPAN = 2_000
_MAX_SPAN = 100_000
# Wide answers cost memory and time without saving calls.
_TARGET_LOGS = 10_000
# The refusal may have been a throttle's.
_READS_BEFORE_FORGETTING = 16
_FIRST_PAUSE = 0.005
_MAX_PAUSE = 0.25


class RangeReader:
    """Reads the logs that match a filter, in spans of blocks that adapt to the node's limits.

    Providers limit spans, results or calls, with no common error, so any failure narrows the span.

    It widens again by doubling, and stops short of a span that was lately refused.
    """

    def __init__(self, rpc: Rpc, log_filter: Mapping[str, Any], span: int = _FIRST_SPAN) -> None:
        self._rpc = rpc
        self._filter = log_filter
        self._span = span
        self._widest_answered = 0
        self._refused = _MAX_SPAN
        self._reads_since_refusal = 0

    async def read_some(self, first: int, last: int) -> tuple[list[Log], int]:
        """Returns one span's logs from block `first` on, and the last block of that span.

        `last` must not pass the head.
        """
        backoff = Backoff(_FIRST_PAUSE, _MAX_PAUSE)
        while True:
            end = min(last, first + self._span - 1)
            try:
                logs = tidy(await self._rpc.logs_between(self._filter, first, end))
            except NodeError:
                if end == first:
                    raise
                self._narrow(end - first + 1)
                await backoff.pause()
                continue
            self._widen(end - first + 1, len(logs))
            return logs, end

    def _narrow(self, width: int) -> None:
        self._span = width // 2
        # A width that has worked before is not over a limit on spans.
        if width > self._widest_answered:
            self._refused, self._reads_since_refusal = width, 0
            self._span = max(self._span, self._widest_answered)

    def _widen(self, width: int, logs: int) -> None:
        self._widest_answered = max(self._widest_answered, width)
        self._reads_since_refusal += 1
        if self._reads_since_refusal >= _READS_BEFORE_FORGETTING:
            self._refused = _MAX_SPAN
        if logs >= _TARGET_LOGS:
            self._span = max(width * _TARGET_LOGS // logs, 1)
        else:
            self._span = max(self._span, min(2 * width, (self._widest_answered + self._refused) // 2))

    async def read(self, first: int, last: int) -> list[Log]:
        found: list[Log] = []
        while first <= last:
            logs, end = await self.read_some(first, last)
            found += logs
            first = end + 1
        return found


def tidy(logs: Iterable[Log]) -> list[Log]:
    """Returns the logs in chain order, once each, and without those that a reorg removed."""
    with understood("log"):
        by_place = {
            (int(log["blockNumber"], 16), int(log["logIndex"], 16)): log
            for log in logs
            if not log.get("removed")
        }
    return [by_place[place] for place in sorted(by_place)]

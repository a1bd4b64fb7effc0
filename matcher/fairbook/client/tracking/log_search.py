"""Finds a few logs in a long chain, in as few calls as the provider allows."""

from collections.abc import Sequence
from typing import Any

from fairbook.node.blocks import Log
from fairbook.node.errors import NodeError
from fairbook.node.ranges import tidy
from fairbook.node.retry import Backoff
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.topics import Topic

# No cap at all, and then the usual caps. Halving would take a dozen calls to find one.
_SPANS = 1 << 62, 10_000, 2_000, 500, 100, 10, 1
_READS_BEFORE_WIDENING = 16


class IncompleteLogs(NodeError):
    """What the node's logs say does not add up, or disagrees with its state."""


class LogSearch:
    """Searches logs for one question, in spans of blocks that the provider accepts.

    Any failure narrows the span, and it widens again in case that was a throttle.
    """

    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._span_index = self._good_reads = 0
        self._reads_needed = _READS_BEFORE_WIDENING
        self._has_old_state = True

    @property
    def span(self) -> int:
        return _SPANS[self._span_index]

    async def read_some(self, topics: Sequence[Any], first: int, last: int) -> tuple[list[Log], int]:
        """Returns the logs of one span from block `first` on, and the block that they reach."""
        wanted, backoff = self._exchange.log_filter | {"topics": topics}, Backoff(0.02, 1)
        while True:
            end = min(last, first + self.span - 1)
            try:
                logs = tidy(await self._exchange.rpc.logs_between(wanted, first, end))
            except NodeError:
                if end == first:
                    raise
                self._span_index = next(index for index, span in enumerate(_SPANS) if span <= end - first)
                self._reads_needed, self._good_reads = self._reads_needed + self._good_reads // 2, 0
                await backoff.pause()
                continue
            self._good_reads += 1
            if self._span_index and self._good_reads % self._reads_needed == 0:
                self._span_index -= 1
            return logs, end

    async def read(self, topics: Sequence[Any], first: int, last: int) -> list[Log]:
        found: list[Log] = []
        while first <= last:
            logs, end = await self.read_some(topics, first, last)
            found, first = found + logs, end + 1
        return found

    async def read_last(self, topics: Sequence[Any], first: int, last: int) -> list[Log]:
        """Returns the logs of the latest span of these blocks that has any."""
        while first <= last:
            start = max(first, last - self.span + 1)
            logs, end = await self.read_some(topics, start, last)
            if end == last and logs:
                return logs
            last = start - 1 if end == last else last
        return []

    async def skip_unchanged(self, order_id: int, first: int, last: int) -> int:
        """Returns a block from `first` on that is within a span before the order's next change.

        It bisects old states, and returns `first` if the node has none.
        """
        if self._has_old_state and last - first >= self.span:
            before = await self._exchange.past_order_state(order_id, first - 1)
            while before is not None and last - first >= self.span:
                middle = (first + last) // 2
                if (value := await self._exchange.past_order_state(order_id, middle)) is None:
                    break
                first, last = (middle + 1, last) if value == before else (first, middle)
            self._has_old_state = before is not None
        return first

    async def find_request(self, request_id: int, first: int, last: int) -> int:
        """Returns a block within a span before the request's.

        Ids rise, so any request seen halves the search.
        """
        queued, unread = [Topic.REQUEST_QUEUED.hex], [(first, last)]
        # Most questions are about recent requests.
        start = max(first, last - self.span + 1)
        while True:
            low, high = unread.pop()
            logs, end = await self.read_some(queued, start, high)
            unread += [(a, b) for a, b in ((low, start - 1), (end + 1, high)) if a <= b]
            for log in logs:
                if (found := int(log["topics"][1], 16)) == request_id:
                    return int(log["blockNumber"], 16)
                unread = [(a, b) for a, b in unread if (a > end if found < request_id else b < start)]
            if not unread:
                raise IncompleteLogs(f"the node has no log of request {request_id}")
            skipped = await self.skip_unchanged(request_id, min(unread)[0], max(unread)[1])
            if self._has_old_state:
                return skipped
            unread.sort(key=lambda blocks: blocks[1] - blocks[0])
            low, high = unread[-1]
            start = max(low, (low + high - self.span) // 2)

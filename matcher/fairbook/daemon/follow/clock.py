"""The time that the chain would give a block now."""

import time
from math import inf

from fairbook.node.blocks import Header
from fairbook.node.rpc import Rpc


class ChainClock:
    """Counts on from the latest block, and errs on the early side.

    This machine's date plays no part, since a development chain's may be far from it either way.
    """

    def __init__(self, rpc: Rpc, seconds_between_looks: float) -> None:
        self._rpc = rpc
        self._seconds_between_looks = seconds_between_looks
        self._tip: Header | None = None
        self._offset = 0.0
        self.next_look = -inf

    def follow(self, tip: Header) -> None:
        """Sets the clock by a block. Call it as soon as the block is seen."""
        if tip != self._tip:
            self._tip, self._offset = tip, tip.timestamp - time.monotonic()

    async def now(self) -> float:
        """Returns the chain's time.

        Now and then it asks the node too: the latest block may be old, where blocks are made on demand.
        """
        if time.monotonic() >= self.next_look:
            self.next_look, tip = time.monotonic() + self._seconds_between_looks, self._tip
            stamp = await self._rpc.pending_time(tip) if tip else None
            if tip and tip == self._tip and stamp and stamp > tip.timestamp + 1:
                # It may be a second ahead, since no block shares its parent's time.
                self._offset = max(self._offset, stamp - 1 - time.monotonic())
        return self._offset + time.monotonic()


def latest_time(tip: Header) -> int:
    """Returns the later of the tip's time and this machine's, since blocks made on demand may be old."""
    return max(tip.timestamp, int(time.time()) - 1)

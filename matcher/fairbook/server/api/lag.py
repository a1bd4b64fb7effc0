"""Tells a history that is stuck from one that is a moment behind."""

import time

STUCK_SECONDS = 5.0


class Lag:
    """Tracks how long the history has been behind the node.

    It learns from being asked, so it works in a process that has no indexer too.
    """

    def __init__(self) -> None:
        self._awaited = 0
        self._since = 0.0

    def is_stuck(self, block: int, node_block: int) -> bool:
        """Whether the history still lacks a block that the node had a while ago."""
        if block >= min(self._awaited, node_block):
            self._awaited, self._since = node_block, time.monotonic()
            return False
        return time.monotonic() - self._since >= STUCK_SECONDS

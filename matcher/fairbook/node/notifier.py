"""Hears of new blocks over a WebSocket."""

import asyncio
import json
import re
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

from fairbook.node.blocks import Sighting, parse_sighting
from fairbook.node.errors import MALFORMED, NodeError
from fairbook.node.subscription import Subscription

_BLOCKS_KEPT = 1024
_BLOCK_HASH = re.compile(r'"blockHash":\s*"(0x[0-9a-f]{64})"')
_BLOCK_NUMBER = re.compile(r'"blockNumber":\s*"(0x[0-9a-f]+)"')


class Notifier:
    """Sets `signal` for each new head and each wanted log, and whenever it may have missed one.

    `head` is the number of the last block that the open socket told of, or 0. `logged` has the hashes of the
    last blocks in which it told of a log.
    """

    def __init__(self, urls: Sequence[str], log_filter: Mapping[str, Any], signal: asyncio.Event) -> None:
        self.socket = Subscription(urls, log_filter, signal, self._on_message, self._on_gap)
        self.head = 0
        self.logged: deque[str] = deque(maxlen=_BLOCKS_KEPT)
        self._heads: deque[Sighting] = deque(maxlen=_BLOCKS_KEPT)
        self._has_gap = False

    def take_heads(self) -> list[Sighting] | None:
        """Returns the heads announced since the last call, or None if one may have been missed."""
        heads = None if self._has_gap else list(self._heads)
        self._heads.clear()
        self._has_gap = False
        return heads

    def _on_gap(self) -> None:
        self.head, self._has_gap = 0, True

    def _on_message(self, message: str) -> None:
        # Most messages are logs, which are not worth parsing.
        if (block := _BLOCK_HASH.search(message)) and (number := _BLOCK_NUMBER.search(message)):
            if not self.logged or self.logged[-1] != block[1]:
                self.logged.append(block[1])
                self.head = max(self.head, int(number[1], 16))
            return
        try:
            self._heads.append(parse_sighting(json.loads(message)["params"]["result"]))
            self.head = self._heads[-1].header.number
        except (NodeError, *MALFORMED):
            self._has_gap = True

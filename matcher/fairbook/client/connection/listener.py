"""What a client hears on its socket, so that it asks the node only when there is something to learn."""

import asyncio
import json
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from fairbook.node.blocks import BlockTag, Header, Log, Sighting, parse_sighting
from fairbook.node.errors import MALFORMED, NodeError
from fairbook.node.proxies import Proxy
from fairbook.node.retry import Backoff
from fairbook.node.rpc import Rpc
from fairbook.node.subscription import Subscription
from fairbook.node.transactions import Receipt, block_of
from fairbook.node.web3_provider import Web3Provider
from fairbook.protocol.events import BatchProcessed
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.logs import LogDecoder
from fairbook.protocol.topics import Topic

POLL_SECONDS = 0.5
MIN_FALLBACK_SECONDS = 2.0
MAX_FALLBACK_SECONDS = 30.0

_NAMES_KEPT = 20_000
_HEADS_KEPT = 64
_HEAD_GOOD_SECONDS = 60
_HEAD_AFTER_LOG_SECONDS = 0.5


class Listener:
    """Listens on the node's socket for new blocks and the exchange's logs.

    A socket may lose messages, so what it hears only says when to look, and silence only delays a look.

    `queue_head` is the first unfinished request after the last batch heard of, which was in `batch_block`.
    """

    def __init__(self, exchange: Exchange, ws_urls: Sequence[str]) -> None:
        self.head: Sighting | None = None
        self.queue_head = self.batch_block = 0
        self._has_socket = bool(ws_urls)
        self._signal = asyncio.Event()
        self._socket = Subscription(
            ws_urls,
            exchange.log_filter,
            self._signal,
            self._hear,
            proxy=exchange.rpc.proxy,
        )
        self._decoder = LogDecoder([exchange.order_book])
        self._last_logs: OrderedDict[str, Log] = OrderedDict()
        self._block_gaps: deque[float] = deque(maxlen=4)
        self._recent_heads: deque[Header] = deque(maxlen=_HEADS_KEPT)
        self._listening: asyncio.Task[None] | None = None

    def start(self) -> None:
        self._listening = self._listening or asyncio.create_task(self._socket.run())

    async def open(self) -> None:
        """Starts listening, and gives the socket a moment, so that it hears of the very first transaction."""
        self.start()
        if self._has_socket:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._signal.wait(), MIN_FALLBACK_SECONDS)

    async def close(self) -> None:
        if self._listening:
            self._listening.cancel()
            await asyncio.wait([self._listening])

    @property
    def connected(self) -> bool:
        return self._socket.connected

    @property
    def head_number(self) -> int:
        return self.head.header.number if self.head else 0

    @property
    def fallback_seconds(self) -> float:
        """How long to wait for a notification before looking anyway: about three blocks."""
        return min(max(3 * min(self._block_gaps, default=0), MIN_FALLBACK_SECONDS), MAX_FALLBACK_SECONDS)

    def last_log(self, name: str) -> Log | None:
        """Returns the last log heard of the transaction with this hash, or with this topic."""
        return self._last_logs.get(name)

    def block_time(self, block_hash: str) -> int:
        """Returns the time of a block that was heard of lately, or else 0."""
        return next((head.timestamp for head in self._recent_heads if head.hash == block_hash), 0)

    def hang_up(self) -> None:
        self._socket.hang_up()

    async def until(self, has_news: Callable[[], object], seconds: float) -> None:
        """Waits up to `seconds`, and returns early with news, or when the socket opens or closes."""
        was_connected = self.connected
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while self.connected == was_connected and not has_news():
                    self._signal.clear()
                    await self._signal.wait()

    async def pace(self, hashes: Sequence[str], looks: Backoff) -> None:
        """Waits between looks for the receipt of a transaction that leaves a log, unless it reverts."""

        def heard() -> Log | None:
            return next(filter(None, map(self.last_log, hashes)), None)

        if not heard():
            looks.next_pause()
            if self.connected:
                await self.until(heard, min(self.fallback_seconds * looks.failures, MAX_FALLBACK_SECONDS))
            else:
                await asyncio.sleep(POLL_SECONDS * min(looks.failures - 1, 2) or POLL_SECONDS / 10)
        else:
            await looks.pause()
        if log := heard():
            await self.until(lambda: self.head_number >= int(log["blockNumber"], 16), _HEAD_AFTER_LOG_SECONDS)

    def _hear(self, message: str) -> None:
        with suppress(NodeError, *MALFORMED):
            self._note(json.loads(message)["params"]["result"])

    def _note(self, item: Any) -> None:
        if "parentHash" in item:
            before, self.head = self.head, parse_sighting(item)
            self._recent_heads.append(self.head.header)
            if before:
                self._block_gaps.append(self.head.at - before.at)
            return
        block = int(item["blockNumber"], 16)
        for name in (item["transactionHash"], *item["topics"][1:]):
            self._last_logs[name] = item
            self._last_logs.move_to_end(name)
        while len(self._last_logs) > _NAMES_KEPT:
            self._last_logs.popitem(last=False)
        if item["topics"][0] == Topic.BATCH_PROCESSED.hex and not item.get("removed"):
            (batch,) = self._decoder.decode([item])
            assert isinstance(batch, BatchProcessed)
            self.queue_head, self.batch_block = batch.head_id, block


class ListeningRpc(Rpc):
    """The node for a wallet. While it has `awaited_transactions`, the socket gives the latest block."""

    def __init__(self, nodes: Sequence[str | Web3Provider], listener: Listener, proxy: Proxy = None) -> None:
        super().__init__(*nodes, proxy=proxy)
        self.awaited_transactions = 0
        self._listener = listener
        self._mined_in = 0

    async def header(self, block: BlockTag = "latest") -> Header:
        head, now = self._listener.head, time.monotonic()
        is_good = head and now - head.at < _HEAD_GOOD_SECONDS and head.header.number >= self._mined_in
        if head and is_good and block == "latest" and self.awaited_transactions and self._listener.connected:
            self.last_head = head._replace(at=now)
            return head.header
        return await super().header(block)

    async def receipts(self, transactions: Sequence[str]) -> list[Receipt | None]:
        receipts = await super().receipts(transactions)
        self._mined_in = max(map(block_of, filter(None, receipts)), default=self._mined_in)
        return receipts

"""Sends each message to its topic's readers, and drops a reader that falls behind."""

import asyncio
import json
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any

from fairbook.server.problems import TooFrequent, TooLarge
from fairbook.server.settings import SUBSCRIPTIONS, Limits

REORG = ("reorg",)
"""The topic that each of our own streams has without asking, which does not count as a subscription."""


class Reader:
    """One connection's unsent messages. Once it is `dropped`, it gets no more: there is never a gap.

    If it `is_combined`, each message comes wrapped with its topic, as on Binance's combined streams.
    """

    def __init__(self, backlog_limit: int) -> None:
        self.topics: set[Hashable] = set()
        self.is_combined = False
        self.dropped: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        self._limit = backlog_limit
        self._backlog: deque[str] = deque()
        self._bytes = 0
        self._has_messages = asyncio.Event()

    @property
    def has_subscriptions(self) -> bool:
        return any(topic != REORG for topic in self.topics)

    def reply(self, message: Any) -> None:
        self.offer(_encode(message))

    def offer(self, text: str) -> None:
        if self._bytes + len(text) > self._limit:
            self.drop(f"too slow: more than {self._limit} bytes were waiting to be read")
        elif not self.dropped.done():
            self._backlog.append(text)
            self._bytes += len(text)
            self._has_messages.set()

    def drop(self, reason: str) -> None:
        if not self.dropped.done():
            self.dropped.set_result(reason)
        self._backlog.clear()
        self._bytes = 0

    async def take(self) -> str:
        while not self._backlog:
            self._has_messages.clear()
            await self._has_messages.wait()
        text = self._backlog.popleft()
        self._bytes -= len(text)
        return text


class Hub:
    """The open stream connections, and the topics that each subscribes to."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._readers: set[Reader] = set()
        self._by_address: Counter[str] = Counter()
        self._by_topic: dict[Hashable, set[Reader]] = {}
        self._joined: set[Hashable] = set()

    @contextmanager
    def reader(self, address: str) -> Iterator[Reader]:
        limits = self._limits
        if len(self._readers) >= limits.streams:
            raise TooFrequent("TooManyStreams", f"the limit is {limits.streams} streams", limits.streams)
        if self._by_address[address] >= (limit := limits.streams_per_address):
            raise TooFrequent("TooManyStreams", f"the limit is {limit} streams for one address", limit)
        reader = Reader(limits.stream_backlog_bytes)
        self._readers.add(reader)
        self._by_address[address] += 1
        try:
            yield reader
        finally:
            self.unsubscribe(reader, *reader.topics)
            self._readers.remove(reader)
            self._by_address -= Counter([address])

    def subscribe(self, reader: Reader, *topics: Hashable) -> None:
        if len(reader.topics.union(topics) - {REORG}) > SUBSCRIPTIONS:
            message = f"the limit is {SUBSCRIPTIONS} subscriptions for one connection"
            raise TooLarge("TooManySubscriptions", message, SUBSCRIPTIONS)
        for topic in topics:
            reader.topics.add(topic)
            self._joined.add(topic)
            self._by_topic.setdefault(topic, set()).add(reader)

    def unsubscribe(self, reader: Reader, *topics: Hashable) -> None:
        for topic in reader.topics.intersection(topics):
            reader.topics.remove(topic)
            self._by_topic[topic].remove(reader)
            if not self._by_topic[topic]:
                del self._by_topic[topic]
                self._joined.discard(topic)

    def topics(self) -> list[Hashable]:
        return list(self._by_topic)

    def take_joined(self) -> set[Hashable]:
        """The topics that have gained a reader since the last call."""
        joined, self._joined = self._joined, set()
        return joined

    def publish(self, topic: Hashable, build: Callable[..., Any], *args: Any) -> None:
        """Sends a message to a topic's readers. It is built and encoded once, and only if there is one."""
        if readers := self._by_topic.get(topic):
            text = _encode(build(*args))
            combined = f'{{"stream":{_encode(topic)},"data":{text}}}'
            for reader in readers:
                reader.offer(combined if reader.is_combined else text)

    def drop_all(self, reason: str) -> None:
        for reader in self._readers:
            reader.drop(reason)


def _encode(message: Any) -> str:
    return json.dumps(message, separators=(",", ":"), default=lambda model: model.model_dump(by_alias=True))

"""Keeps a WebSocket subscribed to new heads and to logs."""

import asyncio
import json
import logging
from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException

from fairbook.node.proxies import Proxy, UnusableProxy, proxy_for
from fairbook.node.retry import Backoff
from fairbook.node.urls import check_url, redacted

_MAX_PAUSE = 15.0
_ANSWER_SECONDS = 10

log = logging.getLogger(__name__)


class Subscription:
    """A WebSocket subscription to new heads and to logs, which reconnects when it is lost.

    It gives `on_message` each notification unparsed, and calls `on_gap` whenever the socket opens or is lost.

    It sets `signal` after either.
    """

    def __init__(
        self,
        urls: Sequence[str],
        log_filter: Mapping[str, Any],
        signal: asyncio.Event,
        on_message: Callable[[str], None],
        on_gap: Callable[[], None] = lambda: None,
        proxy: Proxy = None,
    ) -> None:
        self._proxy = proxy
        self._urls = [check_url(url, ("ws", "wss")) for url in urls]
        self._log_filter = log_filter
        self._signal = signal
        self._on_message = on_message
        self._on_gap = on_gap
        self._socket: ClientConnection | None = None

    @property
    def connected(self) -> bool:
        return self._socket is not None

    def hang_up(self) -> None:
        """Drops a socket that has gone silent, so that `run` opens another."""
        if self._socket is not None:
            self._socket.transport.abort()

    async def run(self) -> None:
        backoff = Backoff(longest=_MAX_PAUSE)
        for url in cycle(self._urls):
            try:
                proxy = proxy_for(url, self._proxy)
                async with connect(
                    url, proxy=proxy, max_size=None, compression=None, close_timeout=1
                ) as socket:
                    await self._subscribe(socket)
                    self._set_socket(socket)
                    async for message in socket:
                        backoff.reset()
                        self._on_message(message if isinstance(message, str) else message.decode())
                        self._signal.set()
            except (WebSocketException, OSError, EOFError, ValueError, UnusableProxy) as error:
                log.warning("socket lost", extra={"url": redacted(url), "cause": type(error).__name__})
            finally:
                self._set_socket(None)
            await backoff.pause()

    def _set_socket(self, socket: ClientConnection | None) -> None:
        self._socket = socket
        self._on_gap()
        self._signal.set()

    async def _subscribe(self, socket: ClientConnection) -> None:
        async with asyncio.timeout(_ANSWER_SECONDS):
            for number, params in enumerate((["newHeads"], ["logs", self._log_filter]), start=1):
                request = {"jsonrpc": "2.0", "id": number, "method": "eth_subscribe", "params": params}
                await socket.send(json.dumps(request))
                answer = None
                while not isinstance(answer, dict) or answer.get("id") != number:
                    answer = json.loads(await socket.recv())
                if not answer.get("result"):
                    raise ValueError("the node refused the subscription")

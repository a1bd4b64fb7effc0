"""Hears of new blocks over a WebSocket. A notification only ever means "look now": it carries no data."""

import asyncio
import json
import logging
from collections.abc import Sequence
from itertools import cycle

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException

from fairbook.chain.rpc import check_url, redacted

_FIRST_PAUSE = 0.1
_LONGEST_PAUSE = 15.0
_ANSWER_SECONDS = 10

log = logging.getLogger(__name__)


class Notifier:
    """Sets `signal` for each new head and each log of `address`, and whenever it may have missed one."""

    def __init__(self, urls: Sequence[str], address: str, signal: asyncio.Event) -> None:
        self._urls = [check_url(url, ("ws", "wss")) for url in urls]
        self._subscriptions = (["newHeads"], ["logs", {"address": address}])
        self._signal = signal
        self._socket: ClientConnection | None = None

    @property
    def connected(self) -> bool:
        return self._socket is not None

    def hang_up(self) -> None:
        """Drops a socket that has gone silent, so that `run` opens another."""
        if self._socket is not None:
            self._socket.transport.abort()

    async def run(self) -> None:
        pause = _FIRST_PAUSE
        for url in cycle(self._urls):
            try:
                async with connect(url, max_size=None, compression=None, close_timeout=1) as socket:
                    await self._subscribe(socket)
                    self._socket = socket
                    self._signal.set()
                    async for _ in socket:
                        pause = _FIRST_PAUSE
                        self._signal.set()
            except (WebSocketException, OSError, EOFError, ValueError) as error:
                log.warning("socket lost", extra={"url": redacted(url), "cause": type(error).__name__})
            finally:
                self._socket = None
                self._signal.set()
            await asyncio.sleep(pause)
            pause = min(pause * 2, _LONGEST_PAUSE)

    async def _subscribe(self, socket: ClientConnection) -> None:
        async with asyncio.timeout(_ANSWER_SECONDS):
            for number, params in enumerate(self._subscriptions, start=1):
                request = {"jsonrpc": "2.0", "id": number, "method": "eth_subscribe", "params": params}
                await socket.send(json.dumps(request))
                answer = None
                while not isinstance(answer, dict) or answer.get("id") != number:
                    answer = json.loads(await socket.recv())
                if not answer.get("result"):
                    raise ValueError("the node refused the subscription")

"""One WebSocket to /api/v1/stream. It is never reopened: whoever used it must learn of the gap."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import aiohttp
import ccxt

from fairbook.ccxt import errors
from fairbook.ccxt.errors import RelayUnfunded
from fairbook.ccxt.proxies import checked_proxy_of
from fairbook.ccxt.structures import Json
from fairbook.tasks import until_first_ends

_CLOSING = aiohttp.ClientWSTimeout(ws_close=1)


class Topic(NamedTuple):
    """The fields of a subscription."""

    channel: str
    market: str | None = None
    interval: str | None = None
    account: str | None = None

    def carries(self, message: Json) -> bool:
        kind = message["type"]
        if self.channel == "account":
            return bool(message.get("account", "").lower() == self.account)
        if self.channel == "candles":
            return kind == "candle" and (message["market"], message["interval"]) == self[1:3]
        return bool(kind == self.channel.removesuffix("s") and message["data"]["market"] == self.market)


class Socket:
    """The connection to the stream.

    `on_end` is called once, with the cause, unless `task` is cancelled first.
    """

    def __init__(
        self, exchange: Any, on_message: Callable[[Json], None], on_end: Callable[[Exception], None]
    ) -> None:
        self._exchange, self._on_message, self._on_end = exchange, on_message, on_end
        self._keep_alive = exchange.streaming["keepAlive"] / 1000
        self._commands: asyncio.Queue[Json] = asyncio.Queue()
        # Answers come in the commands' order, and that to a malformed one has no id.
        self._answers: deque[asyncio.Future[Json]] = deque()
        self.task = asyncio.create_task(self._run())

    async def subscribe(self, topic: Topic) -> None:
        try:
            async with asyncio.timeout(self._exchange.timeout / 1000):
                answer = await self._send("subscribe", topic)
        except TimeoutError:
            raise ccxt.RequestTimeout(f"fairbook the subscription to {topic.channel} timed out") from None
        if error := answer.get("error"):
            status = 503 if error["kind"] == "Unavailable" else 400
            raise errors.of_answer(status, error["code"], error["message"])

    def unsubscribe(self, topic: Topic) -> None:
        self._send("unsubscribe", topic)

    def _send(self, op: str, topic: Topic) -> asyncio.Future[Json]:
        self._commands.put_nowait(
            {"op": op} | {name: value for name, value in topic._asdict().items() if value}
        )
        self._answers.append(asyncio.get_running_loop().create_future())
        return self._answers[-1]

    async def _run(self) -> None:
        socket = None
        try:
            await self._check_health()
            socket = await self._connect()
            await until_first_ends(self._listen(socket), self._send_commands(socket), self._keep_checking())
        except ccxt.BaseError as error:
            self._on_end(error)
        except Exception as error:
            # Whatever the cause, the watchers must not be left waiting.
            self._on_end(ccxt.NetworkError(f"fairbook the stream failed: {type(error).__name__} {error}"))
        finally:
            if socket is not None:
                await socket.close()

    async def _connect(self) -> aiohttp.ClientWebSocketResponse:
        exchange = self._exchange
        url = f"{exchange._api_url()}/api/v1/stream"
        proxy = checked_proxy_of(exchange, "ws" + url.removeprefix("http"))
        async with asyncio.timeout(exchange.timeout / 1000):
            socket: aiohttp.ClientWebSocketResponse = await exchange.session.ws_connect(
                url,
                headers=exchange.headers,
                proxy=proxy,
                heartbeat=self._keep_alive,
                timeout=_CLOSING,
            )
        return socket

    async def _listen(self, socket: aiohttp.ClientWebSocketResponse) -> None:
        while (frame := await socket.receive()).type is aiohttp.WSMsgType.TEXT:
            message = frame.json()
            if message["type"] not in ("ok", "error"):
                self._on_message(message)
            elif not (answer := self._answers.popleft()).done():
                answer.set_result(message)
        cause = frame.extra or socket.exception() or f"code {socket.close_code}"
        raise ccxt.NetworkError(f"fairbook the stream closed, and updates may have been missed: {cause}")

    async def _send_commands(self, socket: aiohttp.ClientWebSocketResponse) -> None:
        while True:
            await socket.send_json(await self._commands.get())

    async def _keep_checking(self) -> None:
        while True:
            await asyncio.sleep(self._keep_alive)
            await self._check_health()

    async def _check_health(self) -> None:
        """Raises unless the server is healthy.

        A server that has lost the chain still answers pings, and would pass for a quiet market.
        """
        with suppress(ccxt.RateLimitExceeded, RelayUnfunded):
            await self._exchange._get("health")

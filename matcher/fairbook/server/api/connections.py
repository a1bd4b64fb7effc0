"""Runs uvicorn, and drops the connections that send no request or read no answer, which it would keep."""

import asyncio
import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol

from fairbook.server.settings import HEADER_SECONDS, PING_SECONDS, STREAM_MESSAGE_BYTES, UNREAD_SECONDS

_STOP_SECONDS = 3
_LAST_RESORT_SECONDS = 10


class _DropsIfUnread(asyncio.Protocol):
    """Aborts the connection once its peer has taken none of what waits for `UNREAD_SECONDS`."""

    transport: asyncio.Transport
    _unread_timer: asyncio.TimerHandle | None = None

    def pause_writing(self) -> None:
        super().pause_writing()
        self._expect_reading()

    def resume_writing(self) -> None:
        super().resume_writing()
        _cancel(self._unread_timer)

    def connection_lost(self, exc: Exception | None) -> None:
        _cancel(self._unread_timer)
        super().connection_lost(exc)

    def _expect_reading(self) -> None:
        _cancel(self._unread_timer)
        unsent = self.transport.get_write_buffer_size()
        self._unread_timer = asyncio.get_running_loop().call_later(
            UNREAD_SECONDS, self._check_reading, unsent
        )

    def _check_reading(self, unsent_before: int) -> None:
        if self.transport.get_write_buffer_size() < unsent_before:
            self._expect_reading()
        else:
            self.transport.abort()


class _WebSocket(_DropsIfUnread, WebSocketsSansIOProtocol):
    pass


class _Http(_DropsIfUnread, H11Protocol):
    """Also closes a connection that takes `HEADER_SECONDS` over a request's headers, or sends none."""

    _header_timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._expect_request()

    def on_response_complete(self) -> None:
        self._expect_request()
        super().on_response_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        _cancel(self._header_timer)
        super().connection_lost(exc)

    def _expect_request(self) -> None:
        _cancel(self._header_timer)
        self._header_timer = asyncio.get_running_loop().call_later(HEADER_SECONDS, self._check_request)

    def _check_request(self) -> None:
        is_answering = self.cycle is not None and not self.cycle.response_complete
        is_websocket = self.transport.get_protocol() is not self
        if not (is_answering or is_websocket):
            self.transport.close()
            # Closing waits for what is unsent.
            self._expect_reading()


def _cancel(timer: asyncio.TimerHandle | None) -> None:
    if timer:
        timer.cancel()


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leaves signals to the command."""
        yield

    def cut_off(self) -> None:
        """Ends the requests that are still under way, such as downloads."""
        for connection in list(self.server_state.connections):
            connection.transport.abort()
        # A turn later they know that their peers have gone, and try no answer.
        for task in self.server_state.tasks:
            asyncio.get_running_loop().call_soon(task.cancel)


async def serve(app: ASGIApp, listener: socket.socket, trusted_proxies: Sequence[str] = ()) -> None:
    """Serves until it is cancelled, gives the requests under way a moment to end, and closes `listener`."""

    async def quiet_when_cut_off(scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await app(scope, receive, send)
        except asyncio.CancelledError:
            # uvicorn would log it as the application's failure.
            if not server.should_exit:
                raise

    config = uvicorn.Config(
        quiet_when_cut_off,
        lifespan="off",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=bool(trusted_proxies),
        forwarded_allow_ips=list(trusted_proxies),
        http=_Http,
        ws=_WebSocket,
        ws_max_size=STREAM_MESSAGE_BYTES,
        ws_ping_interval=PING_SECONDS,
        ws_ping_timeout=PING_SECONDS,
        # It would compress the same message once for each reader.
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=_LAST_RESORT_SECONDS,
    )
    server = _Server(config)
    serving = asyncio.create_task(server.serve([listener]))
    try:
        await asyncio.shield(serving)
    finally:
        server.should_exit = True
        deadline = asyncio.get_running_loop().call_later(_STOP_SECONDS, server.cut_off)
        await serving
        deadline.cancel()

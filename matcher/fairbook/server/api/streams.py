"""The WebSocket routes: our own, and Binance's."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Hashable, Sequence
from contextlib import suppress
from functools import partial
from typing import Literal

from fastapi import APIRouter, WebSocket, WebSocketDisconnect
from pydantic import BaseModel, ConfigDict, ValidationError

from fairbook.errors import FairbookError
from fairbook.server.api.binance import commands as binance_commands
from fairbook.server.api.context import Context, Shared
from fairbook.server.api.errors import describe
from fairbook.server.api.hub import REORG, Reader
from fairbook.server.api.parameters import Address
from fairbook.server.api.request_limits import client_address
from fairbook.server.history.candles import Period
from fairbook.server.problems import BadRequest, Problem
from fairbook.server.settings import IDLE_STREAM_SECONDS
from fairbook.tasks import until_first_ends

router = APIRouter()

_POLICY_VIOLATION = 1008
_CLOSE_SECONDS = 5

log = logging.getLogger(__name__)

_Answer = Callable[[Context, Reader, str | bytes], Awaitable[None]]


class _Command(BaseModel):
    model_config = ConfigDict(extra="forbid")

    op: Literal["subscribe", "unsubscribe", "ping"]
    id: int | str | None = None
    channel: Literal["depth", "trades", "candles", "round", "queue", "account"] | None = None
    market: str | None = None
    interval: Period = "1m"
    account: Address | None = None


@router.websocket("/api/v1/stream")
async def own_stream(socket: WebSocket, context: Shared) -> None:
    await _serve_socket(socket, context, _answer, [REORG])


@router.websocket("/ws")
@router.websocket("/ws/{path:path}")
async def raw_stream(socket: WebSocket, context: Shared, path: str = "") -> None:
    await _serve_socket(socket, context, binance_commands.answer, await _streams_in_path(context, path))


@router.websocket("/stream")
@router.websocket("/stream/")
async def combined_stream(socket: WebSocket, context: Shared, streams: str = "") -> None:
    topics = await binance_commands.topics_of(context, [name for name in streams.split("/") if name])
    await _serve_socket(socket, context, binance_commands.answer, topics, is_combined=True)


@router.websocket("/stream/ws")
@router.websocket("/stream/ws/{path:path}")
async def first_raw_stream(socket: WebSocket, context: Shared, path: str = "") -> None:
    """Serves raw streams at the first release's path, whose errors keep their codes."""
    answer = partial(binance_commands.answer, rest_codes=True)
    await _serve_socket(socket, context, answer, await _streams_in_path(context, path))


async def _streams_in_path(context: Context, path: str) -> list[str]:
    """Returns the streams that a path names. ccxt puts a number there, which means nothing."""
    return await binance_commands.topics_of(context, [name for name in path.split("/") if "@" in name])


async def _serve_socket(
    socket: WebSocket,
    context: Context,
    answer: _Answer,
    topics: Sequence[Hashable],
    is_combined: bool = False,
) -> None:
    address = client_address(socket.scope)

    async def listen(reader: Reader) -> None:
        while True:
            try:
                async with asyncio.timeout(None if reader.has_subscriptions else IDLE_STREAM_SECONDS):
                    message = await socket.receive()
                if message["type"] != "websocket.receive":
                    return None
                context.request_rate.count(address)
            except TimeoutError:
                return reader.drop(f"idle: no subscription and no command for {IDLE_STREAM_SECONDS} seconds")
            except Problem as problem:
                return reader.drop(str(problem))
            await answer(context, reader, message.get("text") or message.get("bytes") or "")

    async def speak(reader: Reader) -> None:
        while True:
            await socket.send_text(await reader.take())

    # The last two are how a send fails once the peer has gone.
    with context.hub.reader(address) as reader, suppress(TimeoutError, WebSocketDisconnect, RuntimeError):
        reader.is_combined = is_combined
        context.hub.subscribe(reader, *topics)
        await socket.accept()
        await until_first_ends(listen(reader), speak(reader), asyncio.wait([reader.dropped]))
        if reader.dropped.done():
            log.warning("stream dropped", extra={"cause": reader.dropped.result()})
            async with asyncio.timeout(_CLOSE_SECONDS):
                await socket.close(_POLICY_VIOLATION, reader.dropped.result())


async def _answer(context: Context, reader: Reader, text: str | bytes) -> None:
    command = None
    try:
        command = _Command.model_validate_json(text)
        if command.op != "ping":
            change = context.hub.subscribe if command.op == "subscribe" else context.hub.unsubscribe
            change(reader, await _topic(context, command))
        reader.reply({"type": "ok", "id": command.id})
    except (ValidationError, FairbookError) as error:
        reader.reply({"type": "error", "id": command.id if command else None, "error": describe(error)[1]})


async def _topic(context: Context, command: _Command) -> Hashable:
    channel = command.channel
    if channel == "queue":
        return (channel,)
    if channel == "account" and command.account:
        return channel, command.account
    if channel in ("depth", "trades", "candles", "round") and command.market:
        number = (await context.market(command.market)).number
        return (channel, number, command.interval) if channel == "candles" else (channel, number)
    missing = "channel" if channel is None else "account" if channel == "account" else "market"
    raise BadRequest("InvalidParameter", f"{missing} is missing")

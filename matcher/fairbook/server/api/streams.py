"""The WebSocket routes: our own, and Binance's."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Hashable
from contextlib import suppress
from typing import Literal

from fastapi import APIRouter, WebSocket, WebSocketDisconnect
from pydantic import BaseModel, ConfigDict, ValidationError

from fairbook.errors import FairbookError
from fairbook.server.api.binance_routes import market_of
from fairbook.server.api.context import Context, Shared
from fairbook.server.api.failures import binance_error, describe
from fairbook.server.api.feed import REORG
from fairbook.server.api.guard import client_address
from fairbook.server.api.hub import Reader
from fairbook.server.api.parameters import Address
from fairbook.server.history.candles import PERIODS, Period
from fairbook.server.problems import BadRequest, Problem
from fairbook.tasks import until_first_ends

router = APIRouter()

_POLICY_VIOLATION = 1008
_CLOSE_SECONDS = 5
_BINANCE_STREAMS = ("depth", "depth@100ms", "trade", "aggTrade", *(f"kline_{period}" for period in PERIODS))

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


class _BinanceCommand(BaseModel):
    method: Literal["SUBSCRIBE", "UNSUBSCRIBE", "LIST_SUBSCRIPTIONS"]
    id: int | str | None = None
    params: list[str] = []


@router.websocket("/api/v1/stream")
async def own_stream(socket: WebSocket, context: Shared) -> None:
    await _converse(socket, context, _answer, [REORG])


@router.websocket("/stream/ws")
@router.websocket("/stream/ws/{path:path}")
async def binance_stream(socket: WebSocket, context: Shared, path: str = "") -> None:
    """The path may name streams. ccxt puts a number there, which means nothing."""
    topics = [await _binance_topic(context, name) for name in path.split("/") if "@" in name]
    await _converse(socket, context, _answer_binance, topics)


async def _converse(socket: WebSocket, context: Context, answer: _Answer, topics: list[Hashable]) -> None:
    address = client_address(socket.scope)

    async def listen(reader: Reader) -> None:
        while (message := await socket.receive())["type"] == "websocket.receive":
            try:
                context.request_rate.count(address)
            except Problem as problem:
                return reader.drop(str(problem))
            await answer(context, reader, message.get("text") or message.get("bytes") or "")
        return None

    async def speak(reader: Reader) -> None:
        while True:
            await socket.send_text(await reader.take())

    # The last two are how a send fails once the peer has gone.
    with context.hub.reader(address) as reader, suppress(TimeoutError, WebSocketDisconnect, RuntimeError):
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


async def _answer_binance(context: Context, reader: Reader, text: str | bytes) -> None:
    command = None
    try:
        command = _BinanceCommand.model_validate_json(text)
        if command.method == "LIST_SUBSCRIPTIONS":
            return reader.reply({"result": sorted(map(str, reader.topics)), "id": command.id})
        change = context.hub.subscribe if command.method == "SUBSCRIBE" else context.hub.unsubscribe
        change(reader, *[await _binance_topic(context, name) for name in command.params])
        return reader.reply({"result": None, "id": command.id})
    except (ValidationError, FairbookError) as error:
        return reader.reply({"error": binance_error(*describe(error)), "id": command.id if command else None})


async def _binance_topic(context: Context, name: str) -> Hashable:
    ticker, _, stream = name.partition("@")
    if stream not in _BINANCE_STREAMS:
        known = "depth, depth@100ms, trade, aggTrade and kline_<interval>"
        raise BadRequest("UnknownStream", f"there is no stream {name[:80]!r}; after the @ there are {known}")
    await market_of(context, ticker)
    return f"{ticker.lower()}@{stream}"

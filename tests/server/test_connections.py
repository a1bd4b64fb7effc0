"""Connections that send nothing or read nothing, and a server that stops under them."""

import asyncio
import logging
import socket
from contextlib import asynccontextmanager

import pytest

from fairbook.server.api import connections, export, streams
from fairbook.server.settings import EXPORTS_PER_ADDRESS
from tests.support.server import serving
from tests.support.venue import ALICE
from tests.support.waiting import PATIENCE_SECONDS, until

EXPORT = f"/api/v1/accounts/{ALICE.address}/transfers.csv"
PING = b"GET /api/v3/ping HTTP/1.1\r\nHost: here\r\n"


def address_of(api):
    return "127.0.0.1", int(api.url.rpartition(":")[2])


@pytest.fixture
def endless_exports(monkeypatch):
    async def chunks(self):
        while True:
            await asyncio.sleep(0.001)
            yield b"x" * 100_000

    monkeypatch.setattr(export.Export, "chunks", chunks)


@asynccontextmanager
async def unread_exports(api, count):
    """Downloads that read their answer's first bytes, and no more."""
    peers, loop = [socket.socket() for _ in range(count)], asyncio.get_running_loop()
    try:
        for peer in peers:
            peer.setblocking(False)
            await loop.sock_connect(peer, address_of(api))
            await loop.sock_sendall(peer, f"GET {EXPORT} HTTP/1.1\r\nHost: here\r\n\r\n".encode())
            assert await loop.sock_recv(peer, 12) == b"HTTP/1.1 200"
        yield
    finally:
        for peer in peers:
            peer.close()


@pytest.mark.parametrize(
    "first, trickles",
    [
        (b"", False),
        (PING + b"X-Slow: ", True),
        (PING + b"\r\n" + PING + b"X-Slow: ", True),
        (PING + b"Content-Length: 9999999\r\n\r\n", True),
    ],
    ids=["nothing", "slow headers", "a slow second request", "a slow body that nobody reads"],
)
async def test_a_socket_that_sends_no_whole_request_is_closed(api, monkeypatch, first, trickles):
    monkeypatch.setattr(connections, "HEADER_SECONDS", 0.2)
    reader, writer = await asyncio.open_connection(*address_of(api))
    writer.write(first)
    reading = asyncio.create_task(reader.read())

    def is_closed():
        if trickles and not reading.done():
            writer.write(b"x")
        return reading.done()

    await until(is_closed)
    writer.close()
    assert isinstance(reading.exception(), ConnectionError | None)


async def test_a_stream_is_closed_only_if_it_neither_subscribes_nor_speaks(api, monkeypatch):
    quiet = await api.subscribe(channel="queue")
    monkeypatch.setattr(streams, "IDLE_STREAM_SECONDS", 0.3)
    await quiet.send_json({"op": "ping"})
    await quiet.receive_json()
    for path in ("/api/v1/stream", "/ws"):
        closing = await (await api.http.ws_connect(path)).receive(PATIENCE_SECONDS)
        assert (closing.data, closing.extra) == (1008, "idle: no subscription and no command for 0.3 seconds")
    await quiet.send_json({"op": "ping", "id": 2})
    assert await quiet.receive_json() == {"type": "ok", "id": 2}


async def test_downloads_that_stop_reading_lose_their_places(api, endless_exports, monkeypatch):
    async def has_room():
        async with api.http.get(EXPORT) as answer:
            return answer.status == 200

    monkeypatch.setattr(connections, "UNREAD_SECONDS", 1)
    async with unread_exports(api, EXPORTS_PER_ADDRESS):
        # Sooner than the system's own timeout for what is unsent.
        await until(has_room, 20)


async def test_stopping_during_a_download_logs_no_error(venue, sqlite, endless_exports, monkeypatch, caplog):
    monkeypatch.setattr(connections, "_STOP_SECONDS", 0.5)
    async with serving(venue, sqlite) as api, unread_exports(api, 1):
        api.task.cancel()
        await asyncio.wait([api.task])
    assert [record for record in caplog.records if record.levelno >= logging.ERROR] == []

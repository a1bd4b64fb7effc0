"""Malformed, oversized and too frequent requests."""

import asyncio
import re
import socket
import subprocess
import sys

import aiohttp
import pytest
from websockets.asyncio.client import connect as open_socket
from websockets.exceptions import ConnectionClosed

from fairbook.server.api.hub import Hub
from fairbook.server.settings import Limits
from tests.support.server import RELAYER, serving, signed_json
from tests.support.venue import ALICE, BOB, SYMBOL


@pytest.fixture
def one_long_window(monkeypatch):
    monkeypatch.setattr("fairbook.server.rates.WINDOW_SECONDS", 3_600)


async def test_a_bad_request_is_told_its_cause_and_the_limit(venue, api):
    bid = venue.order("buy", 100, 1)
    mistyped = "0x" + ALICE.address[2:].swapcase()
    cases = [
        (api.ask("depth", market=SYMBOL, limit=5001), 400, "query.limit: .* 5000"),
        (api.ask("depth", market="NO/PE"), 404, "there are: WETH/USDC"),
        (api.ask("depth", market=SYMBOL, block=10**9), 404, "the history ends at block"),
        (api.ask("depth", market="x" * 3000), 413, "2048 bytes"),
        (api.ask(f"orders/{10**30}"), 400, "path.order_id"),
        (api.ask(f"accounts/{mistyped}/fills"), 400, "checksum"),
        (api.ask("relay", {"trader": "x" * 70_000}), 413, "65536 bytes"),
        (api.ask("relay", signed_json(venue, ALICE, *[bid] * 101)), 400, "at most 100 items"),
        (
            api.ask("relay", signed_json(venue, ALICE, bid) | {"nonce": 1.5}),
            400,
            "body.nonce: .*whole number",
        ),
        (api.ask("relay", {"\ud800": 1}), 400, "body"),
        (api.ask("nowhere"), 404, "Not Found"),
    ]
    for asking, expected, cause in cases:
        status, document = await asking
        assert status == expected and re.search(cause, document["error"]["message"]), document
    assert await api.ask("/api/v3/depth", symbol="NOPE") == (400, {"code": -1121, "msg": "Invalid symbol."})

    async def endless():
        for _ in range(5):
            yield b" " * 16_000

    for body, expected in ((b"{", 400), (b"[" * 60_000, 400), (b"\xff\xfe\xfd", 400), (endless(), 413)):
        async with api.http.post(
            "/api/v1/relay", data=body, headers={"Content-Type": "application/json"}
        ) as answer:
            assert answer.status == expected


@pytest.mark.parametrize("proxies, statuses", [((), {429}), (("127.0.0.0/8",), {200})])
async def test_a_forwarded_address_counts_only_behind_a_trusted_proxy(
    venue, sqlite, one_long_window, proxies, statuses
):
    limited = serving(venue, sqlite, index=False, limits={"requests_per_address": 5}, trusted_proxies=proxies)
    async with serving(venue, sqlite), limited as api:
        answers = [await api.http.get("/api/v1/deployment") for _ in range(6)]
        assert answers[-1].status == 429 and int(answers[-1].headers["Retry-After"]) > 0
        assert "the limit is 5 requests from one address" in (await answers[-1].json())["error"]["message"]

        forwarded = [{"X-Forwarded-For": f"192.0.2.{number}"} for number in range(6)]
        assert {(await api.http.get("/api/v3/ping", headers=h)).status for h in forwarded} == statuses


async def test_forged_bundles_use_up_their_senders_allowance_and_not_the_accounts(
    venue, sqlite, one_long_window
):
    limits = {"bundles_per_account": 1, "bundles_per_address": 5}
    async with serving(venue, sqlite, RELAYER, limits=limits) as api:
        bid = venue.order("buy", 100, 1)
        forged = signed_json(venue, BOB, bid, trader=ALICE.address, signer=ALICE.address)
        bodies = [
            forged,
            forged,
            *(signed_json(venue, ALICE, bid, nonce=n) for n in (1, 2)),
            signed_json(venue, BOB, bid),
            forged,
        ]
        answers = [await api.ask("relay", body) for body in bodies]

    assert [status for status, _ in answers] == [422, 422, 202, 429, 202, 429]
    assert "1 bundles for one account" in answers[3][1]["error"]["message"]
    assert "5 bundles from one address" in answers[5][1]["error"]["message"]


async def test_a_stream_names_what_is_wrong_with_a_command_and_limits_connections(venue, sqlite):
    async with serving(venue, sqlite, limits={"streams_per_address": 2}) as api:
        own, binance = await api.http.ws_connect("/api/v1/stream"), await api.http.ws_connect("/stream/ws/0")
        for text, cause in (
            ("{", "Invalid JSON"),
            ('{"op": "subscribe", "channel": "depth"}', "market is missing"),
        ):
            await own.send_str(text)
            assert cause in (await own.receive_json())["error"]["message"]
        await binance.send_json({"method": "SUBSCRIBE", "params": ["nope@trade"], "id": 4})
        assert await binance.receive_json() == {"error": {"code": -1121, "msg": "Invalid symbol."}, "id": 4}
        with pytest.raises(aiohttp.WSServerHandshakeError, match="429"):
            await api.http.ws_connect("/stream/ws")
        await own.send_str("x" * 20_000)
        assert (await own.receive()).data == 1009


async def test_a_reader_that_stops_reading_is_dropped_and_the_others_go_on(venue, sqlite, caplog):
    async with serving(venue, sqlite, limits={"stream_backlog_bytes": 100_000}) as api:
        healthy = await api.subscribe(channel="depth", market=SYMBOL)
        narrow = socket.socket()
        narrow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        narrow.connect(("127.0.0.1", int(api.url.rpartition(":")[2])))
        async with open_socket(
            "ws://127.0.0.1/api/v1/stream", sock=narrow, max_queue=1, proxy=None
        ) as stalled:
            # Each answer repeats the id, so 64 MB is asked for and none of it read.
            with pytest.raises(ConnectionClosed):
                for _ in range(4_000):
                    await stalled.send('{"op": "ping", "id": "%s"}' % ("x" * 16_000))
                    await asyncio.sleep(0)
                    if "stream dropped" in caplog.text:
                        async for _ in stalled:
                            pass
        assert "too slow: more than 100000 bytes" in str([getattr(r, "cause", "") for r in caplog.records])

        await venue.enqueue(ALICE, venue.order("buy", 100, 1))
        await venue.drain()
        assert (await healthy.receive_json())["data"]["bids"] == [
            {"price": "100", "amount": "1", "orders": 1}
        ]


async def test_a_dropped_reader_gets_nothing_after_its_gap():
    hub = Hub(Limits(stream_backlog_bytes=10))
    with hub.reader("here") as reader:
        hub.subscribe(reader, "topic")
        for message in ("1234", "5678", "9"):
            hub.publish("topic", str, message)
        taking = asyncio.create_task(reader.take())
        await asyncio.sleep(0)
        assert taking.cancel() and reader.dropped.result().startswith("too slow")


async def test_the_docs_page_loads_nothing_from_elsewhere(api):
    page = await (await api.http.get("/docs")).text()
    links = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert "//" not in page and len(links) == 3
    for link in links:
        async with api.http.get(f"/{link}") as answer:
            assert answer.status == 200 and await answer.read()


@pytest.mark.long
async def test_schemathesis_finds_no_server_error(venue, api, tmp_path):
    await venue.enqueue(ALICE, venue.order("sell", 100, 2))
    await venue.enqueue(BOB, venue.order("buy", 100, 1), venue.order("buy", 90, 1))
    await venue.drain()
    command = [
        *(sys.executable, "-m", "schemathesis.cli", "run", f"{api.url}/openapi.json", "--no-color"),
        *("--checks", "not_a_server_error,status_code_conformance,response_schema_conformance"),
        *("--phases", "examples,coverage,fuzzing", "--max-examples", "10", "--generation-deterministic"),
        *("--suppress-health-check", "all", "--request-timeout", "120"),
    ]
    done = await asyncio.to_thread(subprocess.run, command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and re.search(r"Tested: \d\d", done.stdout), done.stdout + done.stderr


async def test_each_limit_takes_its_stated_number_and_refuses_one_more(venue, api):
    for name, limit in (("trades", 1_000), ("depth", 5_000)):
        assert [(await api.ask(name, market=SYMBOL, limit=n))[0] for n in (limit, limit + 1)] == [200, 400]
    urls = ("/api/v3/ping?x=".ljust(size, "x") for size in (2_048, 2_049))
    assert [(await api.http.get(url)).status for url in urls] == [200, 413]
    bodies = (b"{}".ljust(size) for size in (65_536, 65_537))
    assert [(await api.http.post("/api/v1/relay", data=body)).status for body in bodies] == [400, 413]

    stream, answers = await api.http.ws_connect("/api/v1/stream"), []
    for number in (*range(201), 0):
        await stream.send_json({"op": "subscribe", "channel": "account", "account": f"0x{number:040}"})
        answers.append((await stream.receive_json()).get("error", {}).get("code"))
    assert answers == [None] * 200 + ["TooManySubscriptions", None]
    await stream.send_str('{"op": "ping"}'.ljust(16_384))
    assert (await stream.receive_json())["type"] == "ok"
    await stream.send_str('{"op": "ping"}'.ljust(16_385))
    assert (await stream.receive()).data == 1009

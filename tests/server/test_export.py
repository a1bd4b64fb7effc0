"""CSV from the route and from `fairbook export`."""

import asyncio
import csv
import io
import json
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from functools import partial

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer as Proxy

from fairbook.cli import export as command
from fairbook.errors import FairbookError
from fairbook.protocol.client_ids import pack_client_id
from fairbook.server import rates
from fairbook.server.api import export
from fairbook.server.problems import TooFrequent
from fairbook.server.settings import EXPORTS_PER_ADDRESS
from tests.support.server import serving
from tests.support.venue import ALICE, BOB, SYMBOL
from tests.support.waiting import until

ACCOUNT = f"accounts/{ALICE.address}"
CLIENT_IDS = ["=1+1", "+1", "-x", "@A1", "\tx", "\rx", 'a,"b"\n=1', "é"]
FAR_EXPIRY = 2**32 - 1


@pytest.fixture(autouse=True)
def small_pages(monkeypatch):
    monkeypatch.setattr(export, "MAX_ROWS", 3)


@pytest.fixture
def paused(monkeypatch):
    """Holds each export after its second page until the event is set."""
    going = asyncio.Event()

    async def wait(rate, address):
        await going.wait()

    monkeypatch.setattr(rates.Rate, "wait", wait)
    return going


@pytest.fixture
def fairbook_export(monkeypatch):
    """The command in a thread, where it cannot take signals."""
    monkeypatch.setattr(command, "run", asyncio.run)
    return partial(asyncio.to_thread, command.export, trader=ALICE.address)


async def trade(venue):
    """Eight orders of Alice's in one block, and their fills in another."""
    asks = [
        venue.order("sell", "100.01", "0.1", client_id=pack_client_id(name), expiry=FAR_EXPIRY)
        for name in CLIENT_IDS
    ]
    await venue.enqueue(ALICE, *asks)
    await venue.enqueue(BOB, venue.order("buy", 101, "0.8"))
    await venue.drain()


def parsed(body):
    return list(csv.DictReader(io.StringIO(body.decode(), newline="")))


async def downloaded(api, kind, **query):
    async with api.http.get(f"/api/v1/{ACCOUNT}/{kind}.csv", params=query) as answer:
        assert (answer.status, answer.content_type) == (200, "text/csv")
        rows = parsed(await answer.read())
    assert int(answer.headers["Fairbook-Rows"]) == len(rows)
    return rows


async def test_it_gives_what_the_pages_give_and_nothing_that_came_later(venue, database, paused):
    await trade(venue)
    async with serving(venue, database) as api:
        async with api.http.get(f"/api/v1/{ACCOUNT}/fills.csv") as answer:
            await trade(venue)
            await api.synced()
            paused.set()
            first = parsed(await answer.read())
        assert first == (await downloaded(api, "fills"))[:8]

        for kind, count in (("orders", 16), ("fills", 16), ("transfers", 2)):
            rows, items = await downloaded(api, kind), await api.items(f"{ACCOUNT}/{kind}", after=0)
            assert len(rows) == count
            for row, item in zip(rows, items, strict=True):
                assert datetime.fromisoformat(row.pop("time")) == datetime.fromtimestamp(item["time"], UTC)
                for name in row.keys() - {"client_id", "expiry"}:
                    value = json.dumps(item[name]) if isinstance(item[name], int) else item[name]
                    assert row[name] == (value or ""), name

        orders = await downloaded(api, "orders", market=SYMBOL)
        assert [row["client_id"] for row in orders[:8]] == [f"'{n}" for n in CLIENT_IDS[:6]] + CLIENT_IDS[6:]
        assert orders[0]["expiry"] == "2106-02-07T06:28:15Z"
        last = int(datetime.fromisoformat(orders[-1]["time"]).timestamp())
        earlier, later = [
            await downloaded(api, "orders", **q) for q in ({"until": last - 1}, {"since": last})
        ]
        assert earlier + later == orders
        assert later == [row for row in orders if row["time"] == orders[-1]["time"]]
        assert await downloaded(api, "orders", since=last + 1) == []


async def test_a_reorg_breaks_the_download_off_and_frees_its_place(venue, api, paused):
    snapshot = await venue.chain.rpc.call("evm_snapshot")
    await trade(venue)
    await api.synced()
    path = f"{ACCOUNT}/fills.csv"
    answer, *others = [await api.http.get(f"/api/v1/{path}") for _ in range(EXPORTS_PER_ADDRESS)]
    status, refusal = await api.ask(path)
    assert (status, refusal["error"]["code"]) == (429, "TooManyExports")
    for other in others:
        other.close()

    await venue.chain.rpc.call("evm_revert", snapshot)
    await venue.enqueue(BOB, venue.order("buy", 1, 10))
    await trade(venue)

    async def is_replaced():
        return [item["order_id"] for item in await api.items(f"{ACCOUNT}/fills")][:1] == [9]

    await until(is_replaced)
    paused.set()
    with pytest.raises(aiohttp.ClientPayloadError):
        await answer.read()
    assert len(await downloaded(api, "fills")) == 8


async def test_the_command_writes_a_whole_file_or_leaves_the_old_one(
    venue, api, fairbook_export, tmp_path, capsys
):
    await trade(venue)
    await api.synced()
    (folder := tmp_path / "out").mkdir()
    path = folder / "orders.csv"
    await fairbook_export("orders", path, since="2020-01-01", api_url=api.url, as_json=True)
    assert json.loads(capsys.readouterr().out) == {"file": str(path), "rows": 8}
    whole = path.read_bytes()
    assert parsed(whole) == await downloaded(api, "orders")

    for kind, options, cause in (
        ("orders", {"market": "NO/SUCH"}, "NO/SUCH"),
        ("transfers", {"market": SYMBOL}, "belongs to no market"),
        ("fills", {"since": "2021-01-02", "until": "2021-01-01"}, "later than until"),
        ("fills", {"until": "yesterday"}, "--until must be a date"),
        ("fills", {"since": "1800000000000"}, "--since must be a date"),
        ("fills", {"trader": "alice"}, "must be an address"),
        ("fills", {"trader": None}, "--trader ADDRESS needs no key"),
    ):
        with pytest.raises(FairbookError, match=cause):
            await fairbook_export(kind, path, api_url=api.url, **options)

    all_but_one = whole[: whole.rindex(b"\n", 0, -1) + 1]
    for body in (whole[:-1], all_but_one, all_but_one + b"INCOMPLETE: a reorg\n"):
        async with rate_limited_api(body, 8) as (url, _):
            with pytest.raises(FairbookError, match="broke off"):
                await fairbook_export("orders", path, api_url=url)
    assert (list(folder.iterdir()), path.read_bytes()) == ([path], whole)


@asynccontextmanager
async def rate_limited_api(body, rows):
    """It is at its rate limit once, and then gives `body` as if that were the whole."""
    queries = []

    async def answer(request):
        queries.append(dict(request.query))
        if len(queries) == 1:
            return web.json_response({"error": {}}, status=429, headers={"Retry-After": "0"})
        return web.Response(body=body, headers={"Fairbook-Rows": str(rows)})

    app = web.Application()
    app.router.add_get("/{path:.*}", answer)
    async with Proxy(app) as server:
        yield str(server.make_url("")), queries


@pytest.mark.parametrize(
    ("text", "since", "until"),
    [
        ("2027-01-15", 1_799_971_200, 1_800_057_599),
        ("2027-01-15T08:00", 1_800_000_000, 1_800_000_000),
        ("2027-01-15T09:00:00.5+01:00", 1_800_000_001, 1_800_000_000),
        ("1800000000", 1_800_000_000, 1_800_000_000),
    ],
)
async def test_the_command_takes_times_as_people_write_them(fairbook_export, capsys, text, since, until):
    async with rate_limited_api(b"id\n1\n", 1) as (url, queries):
        await fairbook_export("fills", since=text, until=text, api_url=url)
    assert queries[-1] == {"since": str(since), "until": str(until)}
    assert capsys.readouterr().out == "id\n1\n"


async def test_at_the_rate_limit_a_page_waits_for_the_next_window(monkeypatch):
    monkeypatch.setattr(rates, "WINDOW_SECONDS", 3_600)
    rate = rates.Rate(1, "requests")
    await rate.wait("address")
    with pytest.raises(TooFrequent):
        rate.count("address")
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(rate.wait("address"), 0.05)

"""A swap is the Router's order, and yet in its payer's history."""

import csv
import io
from contextlib import closing
from decimal import Decimal

import pytest
from sqlalchemy import delete, select, update

from fairbook.server.history import schema, swaps
from fairbook.server.history.database import Database
from tests.support.server import dump, read_until, serving
from tests.support.venue import ALICE, BOB, CAROL, SYMBOL

SWAPS = f"accounts/{BOB.address}/swaps"


@pytest.fixture
async def payer(venue, bob):
    await venue.enqueue(ALICE, venue.order("sell", 100, 50), venue.order("buy", 90, 50))
    await venue.drain()
    await bob.mint("USDC", 1_000)
    return bob


async def forget_swaps(url):
    """Leaves the history as a release that knew no swaps would have."""

    def forget(connection):
        connection.execute(delete(schema.swaps))
        for block, rows in connection.execute(select(schema.undo)).all():
            kept = [entry for entry in rows if entry[0] != "swaps"]
            connection.execute(update(schema.undo).filter_by(block=block).values(rows=kept))

    with closing(Database(url)) as database:
        await database.write(forget)


async def test_a_swap_is_in_its_payers_pages_export_and_stream_until_a_reorg(venue, database, payer):
    async with serving(venue, database) as api:
        stream = await api.subscribe(channel="account", account=BOB.address)
        bought = await payer.swap(SYMBOL, 200, "USDC")
        fork = await venue.chain.rpc.block_number()
        await payer.swap(SYMBOL, 1, "WETH", to=CAROL.address)
        await api.synced()

        second, first = await api.items(SWAPS, market=SYMBOL)
        terms = (
            "side",
            "token_in",
            "amount_in",
            "token_out",
            "amount_out",
            "average_price",
            "fee",
            "recipient",
        )
        assert [[swap[name] for name in terms] for swap in (first, second)] == [
            ["buy", "USDC", "200", "WETH", "1.998", "100", "0.002", BOB.address],
            ["sell", "WETH", "1", "USDC", "89.91", "90", "0.09", CAROL.address],
        ]
        assert (first["transaction"], Decimal(first["amount_out"])) == (bought.transaction, bought.amount_out)
        assert [fill["amount"] for fill in await api.items(f"orders/{first['id']}/fills")] == ["2"]
        assert (await api.get(SWAPS, limit=1))["next"] == second["id"]
        assert await api.items(SWAPS, before=second["id"]) == [first]
        assert await api.items(f"accounts/{CAROL.address}/swaps") == []
        assert await api.items(f"accounts/{BOB.address}/fills") == []
        assert (await read_until(stream, lambda message: message["type"] == "swap"))[-1]["data"] == first

        async with api.http.get(f"/api/v1/{SWAPS}.csv") as answer:
            rows = list(csv.DictReader(io.StringIO(await answer.text())))
        assert [[row[name] for name in terms] for row in rows] == [
            [swap[name] for name in terms] for swap in (first, second)
        ]

        await venue.reorg_to(fork)
        await api.synced()
        assert await api.items(SWAPS) == [first]


async def test_swaps_that_the_database_lacks_are_read_in_and_can_be_undone(
    venue, database, payer, monkeypatch
):
    monkeypatch.setattr(swaps, "_ORDERS_PER_PAGE", 2)
    await payer.swap(SYMBOL, 100, "USDC")
    fork = await venue.chain.rpc.block_number()
    for amount in (200, 300):
        await payer.swap(SYMBOL, amount, "USDC")
    async with serving(venue, database):
        whole = await dump(database)
    await forget_swaps(database)

    async with serving(venue, database) as api:
        assert [swap["amount_in"] for swap in await api.items(SWAPS)] == ["300", "200", "100"]
        assert await dump(database) == whole
        await venue.reorg_to(fork)
        await api.synced()
        assert [swap["amount_in"] for swap in await api.items(SWAPS)] == ["100"]

from contextlib import closing

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import Boolean, Text, column, insert, select, table, update

from fairbook import FairbookError
from fairbook.engine.model import Action
from fairbook.node.blocks import Header
from fairbook.protocol.abi import NO_ADDRESS
from fairbook.server.history import queries, schema
from fairbook.server.history.database import Database
from fairbook.server.history.writer import Writer

ADDED = {
    "orders": {"worst_price": 0, "is_live": True, "is_void": False, "void_at": 0},
    "amendments": {"expiry": 0, "size_change": 0, "if_void": False},
    "fills": {"client_id": 0, "limit_price": 0},
    "markets": {"capped_fees": False, "auction_seconds": 0, "opens_at": 0, "base_exponent": 0},
}


def store(connection, model, **values):
    """Writes a row of the first schema, with 1 in every other column, and returns it."""
    columns = [c for c in model.columns if c.name in values or c.name not in ADDED.get(model.name, ())]
    row = {c.name: {Text: "1", Boolean: True}.get(type(c.type), 1) for c in columns} | values
    connection.execute(insert(table(model.name, *(column(c.name, c.type) for c in columns))), row)
    return row


def create(connection, deployment, revision):
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "fairbook.server.history:migrations")
    command.upgrade(config, revision)
    owner = f"{deployment.contracts['Sequencer']} on chain {deployment.chain_id}"
    store(connection, schema.state, deployment=owner, tip=None, final=None)


def rows(connection, model):
    return [dict(row) for row in connection.execute(select(model).order_by(*model.primary_key)).mappings()]


async def rewind(database, block):
    writer = Writer([])
    await database.write(writer.take_over)
    await database.write(writer.rewind, Header(block, "", "", 0))


def fill_first_schema(connection, deployment):
    create(connection, deployment, "0001")
    stored = {
        (schema.markets, "number"): store(connection, schema.markets),
        (schema.orders, "id"): store(connection, schema.orders, price=2**200, expiry=0),
        (schema.amendments, "id"): store(connection, schema.amendments),
    }
    removed = [[model.name, [2], row | {key: 2}] for (model, key), row in stored.items()]
    store(connection, schema.undo, block=9, rows=[*removed, ["orders", [3], None]])
    return stored


async def test_a_history_of_the_first_schema_opens_whole_and_can_still_be_rewound(database, venue_deployment):
    with closing(Database(database)) as opened:
        stored = await opened.write(fill_first_schema, venue_deployment)
        with pytest.raises(FairbookError, match="start its indexer first"):
            await opened.prepare(venue_deployment, migrate=False)
        await opened.prepare(venue_deployment, migrate=True)
        await rewind(opened, 8)

        for (model, key), row in stored.items():
            assert await opened.read(rows, model) == [row | {key: n} | ADDED[model.name] for n in (1, 2)]


@pytest.mark.parametrize("revision", ["0001", "0004"])
async def test_a_released_historys_amendments_of_finished_orders_gain_their_traders(
    database, venue_deployment, revision
):
    def fill(connection):
        create(connection, venue_deployment, revision)
        store(connection, schema.orders, trader="alice", market=7, expiry=0)
        late = store(connection, schema.amendments, id=2, target=1, trader=NO_ADDRESS, market=0, **later)
        store(connection, schema.amendments, id=3, target=2, trader=NO_ADDRESS, market=0, **later)
        store(connection, schema.undo, block=9, rows=[["amendments", [2], late | {"result": None}]])

    async def amendments():
        return [
            (row["trader"], row["market"], row["result"])
            for row in await opened.read(rows, schema.amendments)
        ]

    later = {"expiry": 0} if revision == "0004" else {}
    with closing(Database(database)) as opened:
        await opened.write(fill)
        await opened.prepare(venue_deployment, migrate=True)
        assert await amendments() == [("alice", 7, 1), (NO_ADDRESS, 0, 1)]
        await rewind(opened, 8)
        assert await amendments() == [("alice", 7, None), (NO_ADDRESS, 0, 1)]


@pytest.mark.parametrize("revision", ["0001", "0004"])
async def test_a_released_historys_expired_orders_leave_the_book_until_a_reorg(
    database, venue_deployment, revision
):
    def fill(connection):
        create(connection, venue_deployment, revision)
        connection.execute(update(schema.state).values(tip=Header(9, "", "", 100)))
        store(connection, schema.depth_sequences)
        store(connection, schema.orders, id=1, expiry=100)
        store(connection, schema.orders, id=2, expiry=0)
        level = store(connection, schema.levels, amount=2, orders=2)
        before = level | {"amount": 1, "orders": 1}
        store(
            connection, schema.undo, block=9, rows=[["orders", [2], None], ["levels", [1, True, 1], before]]
        )

    async def sizes():
        books = [await opened.read(book, 1, 10) for book in (queries.book, queries.live_book)]
        return [sum(level.amount for level in book) for book in books]

    with closing(Database(database)) as opened:
        await opened.write(fill)
        await opened.prepare(venue_deployment, migrate=True)
        writer = Writer([])
        await opened.write(writer.take_over)
        await opened.write(writer.leave_out_expired)
        assert await sizes() == [2, 1]
        await opened.write(writer.rewind, Header(8, "", "", 99))
        assert await sizes() == [1, 1]
        # The order had expired by this block too, though no step ended there.
        await opened.write(writer.rewind, Header(8, "", "", 100))
        assert await sizes() == [1, 0]


async def test_a_released_historys_fills_gain_their_client_ids_and_limits(database, venue_deployment):
    def fill(connection):
        create(connection, venue_deployment, "0001")
        for order_id in (1, 2):
            store(connection, schema.orders, id=order_id, price=105, client_id=2**200 + order_id)
        store(connection, schema.amendments, id=3, action=int(Action.MOVE), target=2, result=0)
        for number, (order_id, is_maker) in enumerate([(1, False), (2, True), (2, False)]):
            store(connection, schema.fills, id=number, order_id=order_id, is_maker=is_maker, price=100)

    with closing(Database(database)) as opened:
        await opened.write(fill)
        await opened.prepare(venue_deployment, migrate=True)
        found = [
            (row["client_id"] - 2**200, row["limit_price"]) for row in await opened.read(rows, schema.fills)
        ]
        assert found == [(1, 105), (2, 100), (2, 0)]

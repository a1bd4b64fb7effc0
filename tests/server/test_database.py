import asyncio
from contextlib import closing
from dataclasses import replace

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import create_engine, insert, select, update

from fairbook import FairbookError
from fairbook.server.history import queries, schema
from fairbook.server.history.candles import bounds
from fairbook.server.history.database import Database
from fairbook.server.settings import sqlite_url
from tests.support.ports import closed_port


@pytest.fixture
async def prepared(database, venue_deployment):
    with closing(Database(database)) as opened:
        await opened.prepare(venue_deployment, migrate=True)
        yield opened


async def test_the_migrations_give_the_models(prepared):
    assert (
        await prepared.read(lambda c: compare_metadata(MigrationContext.configure(c), schema.metadata)) == []
    )


async def test_integers_of_256_bits_stay_exact_and_sort_as_numbers(prepared):
    prices = [0, 9, 10, 2**53 + 1, 2**63, 10**77, 2**256 - 2, 2**256 - 1]
    rows = [{"market": 1, "is_ask": True, "price": p, "amount": p, "orders": 1} for p in reversed(prices)]
    await prepared.write(lambda connection: connection.execute(insert(schema.levels), rows))

    assert [level[1:3] for level in await prepared.read(queries.book, 1, 10)] == [(p, p) for p in prices]
    exact = select(schema.levels.c.amount).filter_by(price=2**256 - 2)
    assert await prepared.read(lambda connection: connection.scalars(exact).all()) == [2**256 - 2]


async def test_another_deployment_and_a_newer_schema_are_refused(prepared, venue_deployment):
    with pytest.raises(FairbookError, match=r"belongs to another deployment: .* 31337, not .* on chain 10$"):
        await prepared.prepare(replace(venue_deployment, chain_id=10), migrate=True)
    await prepared.write(lambda c: c.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(FairbookError, match="has schema 9999"):
        await prepared.prepare(venue_deployment, migrate=True)


async def test_only_the_indexer_sets_a_database_up(sqlite, venue_deployment):
    with closing(Database(sqlite)) as empty, pytest.raises(FairbookError, match="start its indexer first"):
        await empty.prepare(venue_deployment, migrate=False)


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:hunter2@127.0.0.1:{}/db",
        "postgresql://me:x@hunter2@127.0.0.1:{}/db",
        "mysql://me:hunter2@127.0.0.1:{}/db",
        "me:hunter2",
    ],
)
async def test_no_error_shows_a_password(url, venue_deployment):
    with closed_port() as port, pytest.raises(FairbookError, match="database") as refusal:
        await Database(url.format(port)).prepare(venue_deployment, migrate=True)
    assert "hunter2" not in str(refusal.value)


async def test_a_folder_may_have_any_name(tmp_path, venue_deployment):
    folder = tmp_path / "a?b %41#"
    with closing(Database(sqlite_url(folder))) as database:
        await database.prepare(venue_deployment, migrate=True)
    assert (folder / "history.db").is_file()


def test_weeks_start_on_monday_and_months_follow_the_calendar():
    leap_day_noon = 1_709_208_000
    assert bounds("1w", leap_day_noon) == range(1_708_905_600, 1_709_510_400)
    assert bounds("1M", leap_day_noon) == range(1_706_745_600, 1_709_251_200)


async def test_reads_go_on_while_writes_wait_for_another_programs_lock(prepared, database):
    other = create_engine(database)
    change = update(schema.relay).values(last_bundle=schema.relay.c.last_bundle + 1)
    with other.begin() as holder:
        holder.execute(change)
        writes = [
            asyncio.create_task(prepared.write(lambda c: c.execute(change).rowcount)) for _ in range(40)
        ]
        await asyncio.sleep(0)
        # Well before the writes would give up, and free whatever they hold.
        async with asyncio.timeout(15):
            for _ in range(3):
                assert await prepared.read(queries.book, 1, 10) == []
        assert not any(write.done() for write in writes)
    other.dispose()
    assert await asyncio.gather(*writes) == [1] * 40

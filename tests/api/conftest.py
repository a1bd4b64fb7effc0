import asyncio
import os
import secrets

import pytest
from sqlalchemy import create_engine, make_url

from fairbook.ccxt import Fairbook
from fairbook.daemon.matcher import Matcher
from fairbook.node.dev_keys import dev_account
from fairbook.server.settings import sqlite_url

pytest.register_assert_rewrite("tests.api.harness")

from tests.api.harness import OPERATOR, QUICK, serving  # noqa: E402
from tests.support.venue import ALICE, BOB  # noqa: E402

POSTGRES_VARIABLE = "TEST_POSTGRES_URL"


@pytest.fixture(autouse=True)
def no_key_in_the_environment(monkeypatch):
    monkeypatch.delenv("FAIRBOOK_PRIVATE_KEY", raising=False)


@pytest.fixture
def sqlite(tmp_path):
    return sqlite_url(tmp_path)


@pytest.fixture
def postgresql():
    """A database of its own, on a server where the user may create one."""
    if not os.environ.get(POSTGRES_VARIABLE):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{POSTGRES_VARIABLE} is not set")
    url = make_url(os.environ[POSTGRES_VARIABLE]).set(drivername="postgresql+psycopg")
    server, name = create_engine(url, isolation_level="AUTOCOMMIT"), f"fairbook_{secrets.token_hex(6)}"
    with server.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        yield url.set(database=name).render_as_string(hide_password=False)
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    server.dispose()


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
async def api(venue, sqlite):
    async with serving(venue, sqlite, OPERATOR) as api:
        yield api


@pytest.fixture
async def play(venue, api, deployment_file):
    """Runs a blocking bot, which gets Alice's and Bob's exchanges."""
    config = {"deployment": deployment_file, "urls": {"api": api.url}, "timeout": 120_000}
    exchanges = [Fairbook(config | {"privateKey": key.key.hex()}) for key in (ALICE, BOB)]
    matcher = asyncio.create_task(Matcher(venue.exchange, dev_account(1), QUICK).run())
    yield lambda bot: asyncio.to_thread(bot, *exchanges)
    for exchange in exchanges:
        exchange.close()
    matcher.cancel()
    await asyncio.wait([matcher])

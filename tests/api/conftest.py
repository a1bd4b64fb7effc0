import os
import secrets

import pytest
from sqlalchemy import create_engine, make_url

from fairbook.server.settings import sqlite_url

pytest.register_assert_rewrite("tests.api.harness")

from tests.api.harness import OPERATOR, serving  # noqa: E402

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

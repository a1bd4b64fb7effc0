"""Opens the database, checks whose it is, and runs transactions off the event loop."""

import asyncio
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, insert, make_url, select

from fairbook.errors import FairbookError
from fairbook.files import check_writable
from fairbook.protocol.deployment import Deployment
from fairbook.server.history import schema

_Args = ParamSpec("_Args")
_Value = TypeVar("_Value")

_WAIT_SECONDS = 30
_WRITING_THREADS = 4
_URL_FORMS = "the database's URL must look like sqlite:///FILE or postgresql://USER@HOST/NAME"


class DatabaseUnavailable(FairbookError):
    """The database failed, and may work again later."""


class Database:
    """The history's database, on SQLite or PostgreSQL.

    A reader sees one moment of the history throughout its transaction.
    """

    def __init__(self, url: str) -> None:
        parsed = _parse(url)
        self.name = parsed.database or ""
        self._reader: Engine
        self._writer: Engine
        if parsed.drivername == "sqlite":
            engine = _sqlite(parsed)
            self._reader, self._writer = engine, engine.execution_options(begin="BEGIN IMMEDIATE")
        else:
            engine = _postgresql(parsed)
            self._reader, self._writer = engine.execution_options(isolation_level="REPEATABLE READ"), engine
        self._engine = engine
        # Writes have threads of their own. Waiting for another program's lock, they would take all the
        # threads and connections, and leave none for reads.
        self._writing = ThreadPoolExecutor(_WRITING_THREADS, "database-writer")

    def close(self) -> None:
        self._writing.shutdown(wait=False, cancel_futures=True)
        self._engine.dispose()

    async def read(
        self,
        work: Callable[Concatenate[Connection, _Args], _Value],
        *args: _Args.args,
        **kwargs: _Args.kwargs,
    ) -> _Value:
        return await asyncio.to_thread(self._run, self._reader, lambda c: work(c, *args, **kwargs))

    async def write(
        self,
        work: Callable[Concatenate[Connection, _Args], _Value],
        *args: _Args.args,
        **kwargs: _Args.kwargs,
    ) -> _Value:
        deadline = time.monotonic() + _WAIT_SECONDS

        def run() -> _Value:
            if time.monotonic() > deadline:
                raise DatabaseUnavailable(f"database {self.name} is too busy")
            return self._run(self._writer, lambda c: work(c, *args, **kwargs))

        return await asyncio.get_running_loop().run_in_executor(self._writing, run)

    async def prepare(self, deployment: Deployment, migrate: bool) -> None:
        """Checks the schema and whose history this is, and brings the schema up to date if it may.

        Refuses another deployment's database. Only the indexer's process may `migrate`.
        """
        await self.write(self._prepare, deployment, migrate)

    def _prepare(self, connection: Connection, deployment: Deployment, migrate: bool) -> None:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", "fairbook.server.history:migrations")
        known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
        version = MigrationContext.configure(connection).get_current_revision()
        if version is not None and version not in known:
            raise FairbookError(
                f"database {self.name} has schema {version}, and this Fairbook knows only up to {known[0]}"
            )
        ours = f"{deployment.contracts['Sequencer']} on chain {deployment.chain_id}"
        theirs = connection.scalar(select(schema.state.c.deployment)) if version else ours
        if theirs != ours:
            raise FairbookError(f"database {self.name} belongs to another deployment: {theirs}, not {ours}")
        if version != known[0]:
            if not migrate:
                raise FairbookError(f"database {self.name} is not set up: start its indexer first")
            command.upgrade(config, "head")
        if version is None:
            first = {"id": 1, "deployment": ours, "indexer": "", "last_notice": 0, "is_built": False}
            connection.execute(insert(schema.state), first)
            connection.execute(insert(schema.relay), {"id": 1, "gas_per_hour": 0, "last_bundle": 0})

    def _run(self, engine: Engine, work: Callable[[Connection], _Value]) -> _Value:
        with self._failures_named(), engine.begin() as connection:
            return work(connection)

    @contextmanager
    def _failures_named(self) -> Iterator[None]:
        try:
            yield
        except exc.TimeoutError:
            raise DatabaseUnavailable(f"database {self.name} is too busy") from None
        except exc.DBAPIError as error:
            if isinstance(error, exc.IntegrityError | exc.DataError):
                raise
            cause = str(error.orig).partition("\n")[0]
            raise DatabaseUnavailable(f"cannot use database {self.name}: {cause}") from None


def _parse(url: str) -> URL:
    """Parses a database URL. No error quotes it, since it may hold a password."""
    try:
        parsed = make_url(url)
    except (exc.ArgumentError, ValueError):
        raise FairbookError(_URL_FORMS) from None
    known = parsed.drivername in ("sqlite", "postgres", "postgresql", "postgresql+psycopg")
    if not known or parsed.database in (None, "", ":memory:"):
        raise FairbookError(_URL_FORMS)
    if "@" in (parsed.host or ""):
        raise FairbookError("an @ in the database's password must be written %40")
    return parsed


def _create_engine(url: URL, **options: Any) -> Engine:
    try:
        return create_engine(url, **options)
    except (exc.ArgumentError, ValueError, TypeError):
        raise FairbookError(f"{_URL_FORMS}, with only options that its driver takes") from None


def _sqlite(url: URL) -> Engine:
    check_writable(Path(url.database or ""))
    engine = _create_engine(url, connect_args={"timeout": _WAIT_SECONDS, "isolation_level": None})

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # The driver would begin a transaction only at the first write.
        connection.exec_driver_sql(connection.get_execution_options().get("begin", "BEGIN"))

    return engine


def _postgresql(url: URL) -> Engine:
    try:
        return _create_engine(
            url.set(drivername="postgresql+psycopg"),
            pool_pre_ping=True,
            connect_args={"connect_timeout": _WAIT_SECONDS},
        )
    except ImportError:
        raise FairbookError("PostgreSQL needs its driver: install Fairbook's postgres extra") from None

"""What the indexer and the API's queries cost while expired orders wait to be removed, on SQLite."""

import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection

from benchmarks.report import Report
from benchmarks.timing import medians
from fairbook.engine.events import OrderRested
from fairbook.engine.model import ONE, Action, Market, Request, Rules
from fairbook.node.blocks import Header
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.events import Event, MarketListed
from fairbook.server.history import queries, schema, tickers
from fairbook.server.history.changes import Changes
from fairbook.server.history.database import Database
from fairbook.server.history.ledger import Ledger
from fairbook.server.history.writer import Writer
from fairbook.server.settings import sqlite_url
from fairbook.sync.follower import Advance

EXPIRED = 8_000
LIVE = 100

_ROUNDS = 51
_EXPIRY = 1_800_000_000
_MARKET = Market(1, bytes(32), "WETH/USDC", "WETH", "USDC", 18, 6, ONE // 100, ONE // 10_000)
_DEPLOYMENT = Deployment(1, "", None, None, 0, {"Sequencer": ""}, ())


class History:
    """A book whose best asks have expired, each at a price of its own, with `LIVE` asks behind them."""

    def __init__(self) -> None:
        self._writer = Writer([])
        self._block = 0
        self.jobs: dict[str, Callable[[Connection], object]] = {
            "an empty block": self._add_empty_block,
            "ticker": lambda connection: tickers.days(connection, [1], _EXPIRY),
            "depth": lambda connection: queries.sequenced_book(connection, 1, LIVE, uncrossed=True),
        }

    async def create(self, database: Database, expired: int) -> None:
        await database.prepare(_DEPLOYMENT, migrate=True)
        await database.write(self._writer.take_over)
        await database.write(self._fill, expired)

    def _fill(self, connection: Connection, expired: int) -> None:
        events: list[Event] = [MarketListed(_MARKET, Rules())]
        for number in range(1, expired + LIVE + 1):
            order = Request(number, Action.LIMIT, 1, "maker", 0, True, number * ONE, ONE, ONE)
            order.expiry = _EXPIRY if number <= expired else 0
            events += [order, OrderRested(number, order.price, ONE)]
        changes = Changes(connection)
        Ledger(changes).add_block(0, 0, (("", event) for event in events))
        changes.write()
        connection.execute(schema.depth_sequences.insert(), {"market": 1, "value": 0})
        self._add_empty_block(connection)

    def _add_empty_block(self, connection: Connection) -> None:
        self._block += 1
        tip = Header(self._block, "", "", _EXPIRY + self._block)
        self._writer.advance(connection, Advance([], tip, tip, True), {}, tip)


async def expired(report: Report, _: Path | None) -> None:
    report.table("Expired orders waiting, microseconds", "", "none", f"{EXPIRED:,}", "ratio", "budget", "")
    with TemporaryDirectory() as one, TemporaryDirectory() as other:
        urls = sqlite_url(Path(one)), sqlite_url(Path(other))
        with closing(Database(urls[0])) as clean, closing(Database(urls[1])) as littered:
            histories = {clean: History(), littered: History()}
            await histories[clean].create(clean, 0)
            await histories[littered].create(littered, EXPIRED)
            for name in histories[clean].jobs:
                rounds = [
                    [
                        await database.write(_timed, history.jobs[name])
                        for database, history in histories.items()
                    ]
                    for _ in range(_ROUNDS)
                ]
                none, many = medians(rounds)
                ratio = float(many / none)
                times = (f"{float(nanoseconds) / 1000:,.0f}" for nanoseconds in (none, many))
                report.row(name, *times, f"{ratio:.2f}", "1.25", report.verdict(ratio <= 1.25))


def _timed(connection: Connection, job: Callable[[Connection], object]) -> int:
    start = time.thread_time_ns()
    job(connection)
    return time.thread_time_ns() - start

"""History queries at 100,000 fills and at 1,000,000, on SQLite.

The engine plays a random flow, and the indexer's own ledger writes it. The queries are timed without HTTP,
whose fixed cost would flatter the ratio, and in turns on the two databases, so that noise falls on both.
"""

import shutil
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple

from sqlalchemy import Connection

from benchmarks.report import Report
from benchmarks.timing import medians
from fairbook.engine.events import Trade
from fairbook.engine.matching import Engine
from fairbook.engine.model import ONE, Action, Market, Request, Rules, Stp
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.events import BatchProcessed, Event, MarketListed
from fairbook.server.history import queries, schema, tickers
from fairbook.server.history.changes import Changes
from fairbook.server.history.database import Database
from fairbook.server.history.ledger import Ledger
from fairbook.server.history.queries import Page

SMALL, LARGE = 100_000, 1_000_000

_ROUNDS = 5
_QUERIES_A_ROUND = 40
_BLOCK_SECONDS = 60
_REQUESTS_PER_BLOCK = 50
_BLOCKS_PER_STEP = 200
_FIRST_TIME = 1_800_000_000
_TRADERS = [f"0x{number:040x}" for number in range(1, 51)]
_MARKET = Market(1, bytes(32), "WETH/USDC", "WETH", "USDC", 18, 6, ONE // 100, ONE // 10_000)
_DEPLOYMENT = Deployment(1, "", None, None, 0, {"Sequencer": ""}, ())


class _Size(NamedTuple):
    fills: int
    orders: int
    blocks: int


class _Flow:
    def __init__(self) -> None:
        self.size = _Size(0, 0, 0)
        self._random = Random(1)
        self._engine = Engine()
        self._engine.add_market(_MARKET, Rules())

    def write_some(self, connection: Connection, fills: int) -> None:
        changes = Changes(connection)
        ledger = Ledger(changes)
        for _ in range(_BLOCKS_PER_STEP):
            if self.size.fills < fills:
                events = self._next_block()
                block = self.size.blocks
                ledger.add_block(block, _time_of(block), ((f"0x{block:064x}", event) for event in events))
        changes.write()

    def _next_block(self) -> list[Event]:
        random, (fills, orders, blocks) = self._random, self.size
        events: list[Event] = [] if blocks else [MarketListed(_MARKET, Rules())]
        for number in range(orders + 1, orders + _REQUESTS_PER_BLOCK + 1):
            is_ask, takes = random.random() < 0.5, random.random() < 0.3
            price = (
                200_000 + (1 if is_ask else -1) * (-100 if takes else random.randint(1, 100))
            ) * _MARKET.tick
            amount = random.randint(1, 300 if takes else 100) * ONE // 100
            terms = is_ask, price, amount, amount if is_ask else amount * price, Stp.CANCEL_MAKER
            action = Action.IOC if takes else Action.LIMIT
            request = Request(number, action, 1, random.choice(_TRADERS), _time_of(blocks), *terms)
            events += [request, *self._engine.process(request)]
        fills += sum(isinstance(event, Trade) for event in events)
        self.size = _Size(fills, orders + _REQUESTS_PER_BLOCK, blocks + 1)
        return [*events, BatchProcessed("", self.size.orders + 1, False)]


def _time_of(block: int) -> int:
    return _FIRST_TIME + block * _BLOCK_SECONDS


def _some_time(size: _Size, random: Random) -> int:
    return _time_of(random.randrange(size.blocks))


_Query = Callable[[Connection, _Size, Random], object]

_QUERIES: dict[str, _Query] = {
    "latest trades": lambda c, s, r: queries.page(c, schema.trades, Page(100), market=1),
    "trades since a time": lambda c, s, r: queries.page(
        c, schema.trades, Page(100, since=_some_time(s, r)), market=1
    ),
    "an account's fills, any page": lambda c, s, r: queries.page(
        c, schema.fills, Page(100, before=r.randrange(2 * s.fills)), trader=r.choice(_TRADERS)
    ),
    "its fills in a market since a time": lambda c, s, r: queries.page(
        c, schema.fills, Page(100, since=_some_time(s, r)), trader=r.choice(_TRADERS), market=1
    ),
    "its orders, any page": lambda c, s, r: queries.page(
        c, schema.orders, Page(100, before=r.randrange(s.orders)), trader=r.choice(_TRADERS)
    ),
    "its open orders": lambda c, s, r: queries.page(
        c, schema.orders, Page(100), trader=r.choice(_TRADERS), is_open=True
    ),
    "its open orders in a market": lambda c, s, r: queries.page(
        c, schema.orders, Page(100), trader=r.choice(_TRADERS), is_open=True, market=1
    ),
    "an order by client id": lambda c, s, r: queries.newest(
        c, schema.orders, trader=r.choice(_TRADERS), client_id=7
    ),
    "an order's fills": lambda c, s, r: queries.page(
        c, schema.fills, Page(100), order_id=r.randrange(s.orders)
    ),
    "500 candles": lambda c, s, r: queries.candles_of(c, 1, "1m", Page(500, since=_some_time(s, r))),
    "24-hour ticker": lambda c, s, r: tickers.days(c, [1], _time_of(s.blocks)),
    "the book as of any block": lambda c, s, r: queries.book_at(c, 1, 100, r.randrange(s.blocks)),
}


async def history(report: Report, _: Path | None) -> None:
    report.table("History queries, microseconds", "", f"{SMALL:,} fills", f"{LARGE:,}", "ratio", "budget", "")
    with TemporaryDirectory() as folder:
        small_file, large_file, flow = Path(folder, "small.db"), Path(folder, "large.db"), _Flow()
        small_size = await _grow(small_file, flow, SMALL)
        shutil.copy(small_file, large_file)
        large_size = await _grow(large_file, flow, LARGE)
        with closing(_open(small_file)) as small, closing(_open(large_file)) as large:
            for name, query in _QUERIES.items():
                random = Random(2)
                rounds = [
                    (
                        await small.read(_timed, query, small_size, random),
                        await large.read(_timed, query, large_size, random),
                    )
                    for _ in range(_ROUNDS * _QUERIES_A_ROUND)
                ]
                few, many = medians(medians(rounds[first::_ROUNDS]) for first in range(_ROUNDS))
                times = (f"{nanoseconds / 1000:,.0f}" for nanoseconds in (few, many))
                report.row(name, *times, f"{many / few:.2f}", "2", report.verdict(many / few <= 2))


def _open(path: Path) -> Database:
    return Database(f"sqlite:///{path}")


async def _grow(path: Path, flow: _Flow, fills: int) -> _Size:
    with closing(_open(path)) as database:
        await database.prepare(_DEPLOYMENT, migrate=True)
        while flow.size.fills < fills:
            await database.write(flow.write_some, fills)
    return flow.size


def _timed(connection: Connection, query: _Query, size: _Size, random: Random) -> int:
    start = time.perf_counter_ns()
    query(connection, size, random)
    return time.perf_counter_ns() - start

"""Keeps the accounts' standings up with the history: the funds that come and go, and the fees paid."""

import asyncio
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from sqlalchemy import Connection, Table, func, select, update

from fairbook.engine.model import BPS
from fairbook.server.history import queries, schema
from fairbook.server.history.database import Database
from fairbook.server.history.indexer import retry_until_done
from fairbook.server.history.schema import Row
from fairbook.server.relay import outbox, spending
from fairbook.server.relay.valuation import Appraiser, Valuation

# Even, so that the two fills of a trade stay together.
_ROWS_PER_STEP = 400
_CURSORS = schema.relay.c["last_transfer", "last_fill"]


class Change(NamedTuple):
    """What a transfer or a fill did to an account's funds, and the fees that it is credited with."""

    trader: str
    block: int
    funds: int
    fees: int = 0


class _News(NamedTuple):
    """The rows after the cursors `start`, up to the cursors `end`."""

    start: tuple[int, ...]
    end: tuple[int, ...]
    transfers: list[Row]
    fills: list[Row]


class Tally:
    """Reads each transfer and fill once. A reorg's few are not taken back."""

    def __init__(self, database: Database, appraiser: Appraiser) -> None:
        self._database = database
        self._appraiser = appraiser
        self._grown = asyncio.Event()

    def wake(self) -> None:
        self._grown.set()

    async def run(self) -> None:
        while True:
            self._grown.clear()
            if not await retry_until_done(self._step):
                await self._grown.wait()

    async def _step(self) -> bool:
        """Counts some of what is new, and says whether there was any."""
        news = await self._database.read(_read_news)
        if news is None:
            return False
        valuation = await self._appraiser.valuation(max((fill["market"] for fill in news.fills), default=0))
        changes = [*transfer_changes(valuation, news.transfers), *fill_changes(valuation, news.fills)]
        await self._database.write(_apply, news, changes, int(time.time()))
        return True


def transfer_changes(valuation: Valuation, transfers: Sequence[Row]) -> Iterator[Change]:
    for row in transfers:
        value = valuation.of_funds(row["token"], row["amount"])
        yield Change(row["trader"], row["block"], value if row["is_deposit"] else -value)


def fill_changes(valuation: Valuation, fills: Sequence[Row]) -> Iterator[Change]:
    """Credits each side of a trade with half of what the owner keeps of its fees.

    So a maker earns though it pays nothing, and two accounts that trade with each other earn just what they
    lose: a rebate comes back to them, and so may the matcher's share.
    """
    for (number, _), group in groupby(fills, itemgetter("market", "trade_id")):
        if (view := valuation.views.get(number)) is None:
            continue
        market, sides = view.market, list(group)
        kept: Counter[str] = Counter()
        for fill in sides:
            gets, gives = (market.quote, market.base) if fill["is_ask"] else (market.base, market.quote)
            kept[gets] += fill["fee"]
            kept[gives] -= fill["rebate"]
        fees = sum(valuation.of_fees(token, units) for token, units in kept.items())
        half = max(fees, 0) * (BPS - view.rules.matcher_share_bps) // (2 * BPS)
        for fill in sides:
            cost = valuation.of_funds(market.quote, market.quote_units(fill["price"] * fill["amount"]))
            gain = cost - valuation.of_funds(market.base, market.base_units(fill["amount"]))
            yield Change(fill["trader"], fill["block"], gain if fill["is_ask"] else -gain, half)


def _read_news(connection: Connection) -> _News | None:
    if not queries.position(connection).is_built:
        return None

    def after(table: Table, cursor: int) -> tuple[int, list[Row]]:
        rows = queries.page(connection, table, queries.Page(_ROWS_PER_STEP, after=cursor))
        # After a reorg the newest id may be lower, and the ids above it will be used again.
        return rows[-1]["id"] if rows else connection.scalar(select(func.max(table.c.id))) or 0, rows

    start = _cursors(connection)
    (last_transfer, transfers), (last_fill, fills) = map(after, (schema.transfers, schema.fills), start)
    end = last_transfer, last_fill
    return None if end == start else _News(start, end, transfers, fills)


def _apply(connection: Connection, news: _News, changes: Sequence[Change], now: int) -> None:
    outbox.lock(connection)
    if _cursors(connection) != news.start:
        return
    policy = outbox.terms(connection).policy
    before = spending.accounts(connection, {change.trader for change in changes})
    after = dict(before)
    for trader, block, funds, fees in changes:
        account = after[trader]
        standing = account.standing._replace(credit=account.standing.credit + policy.credit_for(fees))
        # What was read from the chain already has the changes up to its block.
        if 0 < account.read_block < block:
            standing = standing.with_funds(max(standing.funds + funds, 0), now)
        after[trader] = account._replace(standing=standing)
    for trader, account in after.items():
        if account != before[trader]:
            spending.save(connection, trader, account)
    connection.execute(update(schema.relay).values(dict(zip(_CURSORS.keys(), news.end, strict=True))))


def _cursors(connection: Connection) -> tuple[int, ...]:
    return tuple(cursor or 0 for cursor in connection.execute(select(*_CURSORS)).one())

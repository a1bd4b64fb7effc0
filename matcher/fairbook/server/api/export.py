"""An account's history as CSV, read a page at a time, each in a short transaction of its own."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

from pydantic import BaseModel
from sqlalchemy import Connection, Table

from fairbook.safe_csv import csv_line
from fairbook.server.api import views
from fairbook.server.api.context import Context
from fairbook.server.api.names import Names
from fairbook.server.api.parameters import MAX_ROWS
from fairbook.server.history import queries, schema
from fairbook.server.history.schema import Row
from fairbook.server.problems import Unavailable

Kind = Literal["orders", "fills", "swaps", "transfers"]


class _Sheet(NamedTuple):
    table: Table
    view: Callable[[Names, Row], BaseModel]
    columns: str


_SHEETS: dict[Kind, _Sheet] = {
    "orders": _Sheet(
        schema.orders,
        lambda names, row: views.order(names, row, head_id=0),
        "id time market side type status result client_id price stop_price worst_price amount budget expiry "
        "filled remaining average_price cost fee fee_token rebate block transaction",
    ),
    "fills": _Sheet(
        schema.fills,
        views.fill,
        "id time market side price amount fee fee_token rebate rebate_token is_maker order_id trade_id "
        "block transaction",
    ),
    "swaps": _Sheet(
        schema.swaps,
        views.swap,
        "id time market side token_in amount_in token_out amount_out average_price fee recipient "
        "block transaction",
    ),
    "transfers": _Sheet(schema.transfers, views.transfer, "id time type token amount block transaction"),
}


@dataclass(slots=True)
class Export:
    """The `count` rows that the history held at `block`, oldest first."""

    count: int
    block: int
    _context: Context
    _sheet: _Sheet
    _equal: Row
    _unread: queries.Page
    _last_notice: int

    @classmethod
    async def begin(
        cls, context: Context, kind: Kind, since: int | None, until: int | None, **equal: object
    ) -> Self:
        sheet, wanted = _SHEETS[kind], queries.Page(MAX_ROWS, after=0, since=since, until=until)
        (count, last), at = await context.read(queries.extent, sheet.table, wanted, **equal)
        return cls(count, at.block, context, sheet, equal, wanted._replace(before=last + 1), at.last_notice)

    async def chunks(self) -> AsyncIterator[bytes]:
        """Yields the header, and then each page. It fails rather than mix the rows of two chains."""
        yield csv_line(self._sheet.columns.split())
        for _ in range(0, self.count, MAX_ROWS):
            rows, _at = await self._context.read(self._next_page)
            yield await asyncio.to_thread(self._lines, self._context.names, rows)

    def _next_page(self, connection: Connection) -> list[Row]:
        while notices := queries.notices_after(connection, self._last_notice):
            if notices[0]["id"] != self._last_notice + 1:
                raise Unavailable("ExportTooSlow", "it was read too slowly to rule out a reorg")
            if any(n["body"].get("reorg") and n["body"]["block"] < self.block for n in notices):
                raise Unavailable("Reorg", "a reorg changed the history meanwhile")
            self._last_notice = notices[-1]["id"]
        rows = queries.page(connection, self._sheet.table, self._unread, **self._equal)
        self._unread = self._unread._replace(after=rows[-1]["id"])
        return rows

    def _lines(self, names: Names, rows: list[Row]) -> bytes:
        columns = self._sheet.columns.split()
        shown = (self._sheet.view(names, row) for row in rows)
        return b"".join(csv_line(_cell(name, getattr(item, name)) for name in columns) for item in shown)


def _cell(column: str, value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if column in ("time", "expiry") and isinstance(value, int):
        # Not datetime, which ends at the year 9999, as an expiry need not.
        return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(value))
    return value

"""What a replay found, written out as CSV."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from fairbook.engine.book import DepthLevel
from fairbook.engine.events import Outcome, Trade
from fairbook.engine.model import DECIMALS, ORDERS, Request
from fairbook.engine.reports import Progress, orders_of
from fairbook.files import replacing
from fairbook.safe_csv import csv_line
from fairbook.sandbox.replay.script import Script
from fairbook.units import to_decimal, to_text


@dataclass(frozen=True, slots=True)
class Outputs:
    trades: Path | None = None
    book: Path | None = None
    orders: Path | None = None


class _Sheet:
    """One CSV output. Rows go nowhere if there is no file."""

    def __init__(self, file: BinaryIO | None, header: str) -> None:
        self._file = file
        self.add(*header.split(","))

    def add(self, *cells: object) -> None:
        if self._file is not None:
            self._file.write(csv_line(cells))


class Record:
    """Takes a replay's requests and outcomes in order. Its files appear only if the replay succeeds."""

    def __init__(
        self, script: Script, trades: BinaryIO | None, book: BinaryIO | None, orders: BinaryIO | None
    ) -> None:
        self.trades = 0
        self._script = script
        self._trades = _Sheet(trades, "taker_id,maker_id,price,amount")
        self._book = _Sheet(book, "side,price,amount,orders")
        self._orders = _Sheet(orders, "id,status,result,filled,average_price,fee")
        self._progress: dict[int, tuple[Progress, bool]] | None = {} if orders else None

    @classmethod
    @contextmanager
    def open(cls, script: Script, outputs: Outputs) -> Iterator["Record"]:
        with ExitStack() as stack:
            paths = outputs.trades, outputs.book, outputs.orders
            files = [stack.enter_context(replacing(path)) if path else None for path in paths]
            yield cls(script, *files)
            # All of them first, so that a full disk does not leave new files beside an earlier replay's.
            for file in filter(None, files):
                file.flush()

    def take(self, events: Iterable[object]) -> None:
        for event in events:
            if isinstance(event, Trade):
                self.trades += 1
                ids = self._file_id(event.taker_id), self._file_id(event.maker_id)
                self._trades.add(*ids, *self._price_and_amount(event.price, event.amount))
            if self._progress is None:
                continue
            if isinstance(event, Request) and event.action in ORDERS:
                self._progress[event.id] = Progress.of(event), event.is_ask
            elif isinstance(event, Outcome):
                for order_id in orders_of(event):
                    self._progress[order_id][0].apply(event, self._script.market, self._script.rules)

    def finish(self, bids: Sequence[DepthLevel], asks: Sequence[DepthLevel]) -> None:
        for side, levels in (("buy", bids), ("sell", asks)):
            for level in levels:
                self._book.add(side, *self._price_and_amount(level.price, level.amount), level.orders)
        market = self._script.market
        for order, is_ask in (self._progress or {}).values():
            result = "" if order.result is None else order.result.name.lower()
            fee = to_text(order.fee, market.quote_decimals if is_ask else market.base_decimals)
            fills = to_text(order.filled), to_text(order.average_price) if order.filled else "", fee
            self._orders.add(self._file_id(order.id), order.status, result, *fills)

    def _price_and_amount(self, price: int, amount: int) -> tuple[str, str]:
        summary = self._script.summary
        return _fixed(price, summary.price_decimals), _fixed(amount, summary.amount_decimals)

    def _file_id(self, order_id: int) -> str:
        return self._script.file_ids[order_id]


def _fixed(units: int, places: int) -> str:
    return f"{to_decimal(units, DECIMALS):.{places}f}"

"""Reads the order flow that `fairbook replay` takes: a CSV of our own, or a LOBSTER message file."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import gcd
from pathlib import Path
from typing import Literal, TypeVar, get_args

from fairbook.engine.model import STOPS, WITH_LIMIT
from fairbook.errors import FairbookError
from fairbook.protocol.instructions import OrderType, SelfTrade
from fairbook.sandbox.replay.csvtable import CsvTable, find_table, keyword
from fairbook.sandbox.replay.lobster import is_message_file, message_rows
from fairbook.sandbox.replay.numerals import (
    DecimalMark,
    NumberError,
    decimals_needed,
    detect_decimal_mark,
    parse_fixed,
)
from fairbook.textfile import line_error

FlowAction = Literal["place", "cancel", "reduce", "move", "clear"]

_REQUIRED_COLUMNS = ("id", "trader", "action", "side", "type", "price", "amount")
_OPTIONAL_COLUMNS = ("stop_price", "stp")
_NUMBER_COLUMNS = ("price", "amount", "stop_price")
_PRICED_TYPES = frozenset(action.name.lower() for action in WITH_LIMIT)
_STOP_TYPES = frozenset(action.name.lower() for action in STOPS)
_AUCTION_TYPES = ("limit", "ioc")

_ACTIONS: dict[str, FlowAction] = {keyword(name): name for name in get_args(FlowAction)}
# A flow has no column for the levels of a top_n order.
_TYPES: dict[str, OrderType] = {keyword(name): name for name in get_args(OrderType) if name != "top_n"}
_STP_MODES: dict[str, SelfTrade] = {keyword(name): name for name in get_args(SelfTrade)}
_SIDES = {"buy": "buy", "sell": "sell"}

_Choice = TypeVar("_Choice", bound=str)


@dataclass(frozen=True, slots=True)
class FlowRow:
    """One request. Numbers have 8 decimals; a field that the request does not use keeps its default.

    A `clear` ends an auction's round, and has no id and no trader.
    """

    line: int
    id: str
    trader: str
    action: FlowAction
    is_ask: bool = False
    type: OrderType | None = None
    price: int = 0
    amount: int = 0
    stop_price: int = 0
    stp: SelfTrade | None = None


@dataclass(frozen=True, slots=True)
class FlowSummary:
    """What a market must allow to take the whole file. A maximum is 0 where the file has no such number.

    Prices include stop prices. Amounts are in base; budgets, the amounts of `market_budget`, are in quote.
    `rows` includes the `clears`, and not the rows that were `skipped`, which are counted by cause.
    """

    rows: int
    traders: tuple[str, ...]
    price_decimals: int
    amount_decimals: int
    max_price: int
    max_amount: int
    max_budget: int
    clears: int = 0
    skipped: Mapping[str, int] = field(default_factory=dict)


def read_flow(path: Path, auction: bool = False, skipped: Counter[str] | None = None) -> Iterator[FlowRow]:
    """Streams the rows, checking each on its own. Run `scan_flow` first to check them against each other."""
    mark: DecimalMark | None
    if is_message_file(path):
        rows, mark = message_rows(path, Counter() if skipped is None else skipped), "."
    else:
        table = find_table(path, _REQUIRED_COLUMNS, _OPTIONAL_COLUMNS)
        rows, mark = table.rows(), _decimal_mark(table)
    for line, cells in rows:
        yield _RowParser(path, line, cells, mark, auction).parse()


def scan_flow(path: Path, auction: bool = False) -> FlowSummary:
    """Checks the whole file, so that a bad row is found before anything is sent. Keeps one entry an order."""
    rows = clears = 0
    traders: dict[str, None] = {}
    placements: dict[str, tuple[int, str]] = {}
    prices, amounts, budgets = _Spread(), _Spread(), _Spread()
    skipped: Counter[str] = Counter()
    for row in read_flow(path, auction, skipped):
        rows += 1
        if row.action == "clear":
            clears += 1
            continue
        _track_placement(path, row, placements)
        traders[row.trader] = None
        prices.add(row.price)
        prices.add(row.stop_price)
        (budgets if row.type == "market_budget" else amounts).add(row.amount)
    if rows == 0 and skipped:
        raise FairbookError(
            f"{path} places no order, so all of its {skipped.total():,} rows would be skipped"
        )
    if rows == 0:
        raise FairbookError(f"{path} has no rows below its header")
    if rows == clears:
        raise FairbookError(f"{path} has no orders, only clear rows")
    return FlowSummary(
        rows=rows,
        traders=tuple(traders),
        price_decimals=decimals_needed(prices.common_step),
        amount_decimals=decimals_needed(amounts.common_step),
        max_price=prices.greatest,
        max_amount=amounts.greatest,
        max_budget=budgets.greatest,
        clears=clears,
        skipped=dict(skipped),
    )


def _decimal_mark(table: CsvTable) -> DecimalMark | None:
    numbers = (cells[column] for _, cells in table.rows() for column in _NUMBER_COLUMNS)
    return detect_decimal_mark(numbers, point_is_usual=table.delimiter == ",")


def _track_placement(path: Path, row: FlowRow, placements: dict[str, tuple[int, str]]) -> None:
    if row.id not in placements:
        if row.action != "place":
            raise line_error(path, row.line, f"cannot {row.action} order {row.id!r}: no row above places it")
        placements[row.id] = (row.line, row.trader)
        return
    line, owner = placements[row.id]
    if row.action == "place":
        raise line_error(path, row.line, f"order {row.id!r} was already placed on line {line}")
    if row.trader != owner:
        cause = f"{row.trader!r} cannot {row.action} order {row.id!r}, which {owner!r} placed on line {line}"
        raise line_error(path, row.line, cause)


@dataclass(slots=True)
class _Spread:
    greatest: int = 0
    common_step: int = 0

    def add(self, value: int) -> None:
        if value:
            self.greatest = max(self.greatest, value)
            self.common_step = gcd(self.common_step, value)


@dataclass(slots=True)
class _RowParser:
    """Reads only the cells that a request uses: exports often repeat an order's fields on its cancel."""

    path: Path
    line: int
    cells: dict[str, str]
    mark: DecimalMark | None
    auction: bool

    def parse(self) -> FlowRow:
        if keyword(self.cells["action"]) == "clear":
            return self._clear()
        order_id, trader = self._text("id"), self._text("trader").casefold()
        action = self._choice("action", _ACTIONS)
        if action == "place":
            return self._placement(order_id, trader)
        price = self._positive("price") if action == "move" else 0
        amount = self._positive("amount") if action == "reduce" else 0
        return FlowRow(self.line, order_id, trader, action, price=price, amount=amount)

    def _clear(self) -> FlowRow:
        if not self.auction:
            raise self._error("a clear row ends an auction's round: replay this file with --auction")
        # One that names an order may have been meant as a cancel.
        if filled := [column for column, text in self.cells.items() if text and column != "action"]:
            raise self._error(f"a clear row ends the round for everyone, so its {filled[0]} must be empty")
        return FlowRow(self.line, "", "", "clear")

    def _placement(self, order_id: str, trader: str) -> FlowRow:
        is_ask = self._choice("side", _SIDES) == "sell"
        order_type = self._choice("type", _TYPES)
        if self.auction and order_type not in _AUCTION_TYPES:
            fault = "is not taken in an auction" if order_type in _PRICED_TYPES else "has no price"
            raise self._error(f"type {order_type} {fault}: with --auction, use limit or ioc, with a price")
        if order_type == "market_budget" and is_ask:
            raise self._error("a market_budget order can only buy")
        if order_type not in _STOP_TYPES and self.cells["stop_price"] and self._number("stop_price"):
            raise self._error(f"stop_price is for stop_market and stop_limit orders, not {order_type}")
        return FlowRow(
            self.line,
            order_id,
            trader,
            "place",
            is_ask,
            order_type,
            price=self._positive("price") if order_type in _PRICED_TYPES else 0,
            amount=self._positive("amount"),
            stop_price=self._positive("stop_price") if order_type in _STOP_TYPES else 0,
            stp=self._choice("stp", _STP_MODES) if self.cells["stp"] else None,
        )

    def _text(self, column: str) -> str:
        if not self.cells[column]:
            raise self._error(f"{column} is missing")
        return self.cells[column]

    def _choice(self, column: str, choices: Mapping[str, _Choice]) -> _Choice:
        text = self._text(column)
        choice = choices.get(keyword(text))
        if choice is None:
            raise self._error(f"unknown {column} {text!r}; use one of {', '.join(choices.values())}")
        return choice

    def _number(self, column: str) -> int:
        text = self._text(column)
        try:
            return parse_fixed(text, self.mark)
        except NumberError as error:
            raise self._error(f"{column} {text!r} {error}") from error

    def _positive(self, column: str) -> int:
        value = self._number(column)
        if value <= 0:
            raise self._error(f"{column} {self.cells[column]!r} must be more than zero")
        return value

    def _error(self, cause: str) -> FairbookError:
        return line_error(self.path, self.line, cause)

"""Reads a LOBSTER message file as the cells of an order-flow CSV.

It has no header. Its columns are time, event type, order id, shares, dollars times 10,000, and direction.
"""

import re
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

from fairbook.textfile import check_regular, line_error, read_lines
from fairbook.units import to_text

# Some files have a seventh column, which names the market participant.
_MESSAGE = re.compile(
    r"[0-9]+(?:\.[0-9]+)?,([0-9]),(-?[0-9]{1,20}),([0-9]{1,20}),(-?[0-9]{1,20}),(-?1|0)(?:,[^,]*)?"
)
_PRICE_DECIMALS = 4
_SUBMISSION, _CANCELLATION, _DELETION, _EXECUTION = "1234"
# These leave the visible book as it is.
_NOT_REPLAYED = {"5": "hidden_executions", "6": "cross_trades", "7": "halts"}
_SIDES = {"1": ("buy", "sell"), "-1": ("sell", "buy")}
# The file names nobody. With a trader for each side, no order meets its owner's.
_TRADERS = {"buy": "buyer", "sell": "seller"}


def is_message_file(path: Path) -> bool:
    check_regular(path)
    with closing(_lines(path)) as lines:
        return _MESSAGE.fullmatch(next(lines, (0, ""))[1]) is not None


def message_rows(path: Path, skipped: Counter[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """Yields each row's line number and cells. Rows that are left out are counted in `skipped`, by cause."""
    placed: dict[str, str] = {}
    for line, text in _lines(path):
        if (message := _MESSAGE.fullmatch(text)) is None:
            raise line_error(
                path, line, "a LOBSTER message is six numbers: time,type,id,size,price,direction"
            )
        event, order_id, size, price, direction = message.groups()
        if event in _NOT_REPLAYED:
            skipped[_NOT_REPLAYED[event]] += 1
            continue
        if event not in (_SUBMISSION, _CANCELLATION, _DELETION, _EXECUTION):
            raise line_error(path, line, f"unknown LOBSTER event type {event}; they are 1 to 7")
        if event == _SUBMISSION:
            if direction not in _SIDES:
                raise line_error(path, line, "the direction must be 1 for a buy or -1 for a sell")
            placed[order_id] = direction
        elif order_id not in placed:
            skipped["earlier_orders"] += 1
            continue
        side, opposite = _SIDES[placed[order_id]]
        action, kind = {_CANCELLATION: "reduce", _DELETION: "cancel"}.get(event, "place"), "limit"
        if event == _EXECUTION:
            # The row is about the resting order. What took it is not in the file.
            order_id, side, kind = f"x{line}", opposite, "ioc"
        cells = {"id": order_id, "trader": _TRADERS[side], "action": action, "side": side, "type": kind}
        numbers = {"price": to_text(int(price), _PRICE_DECIMALS), "amount": size}
        yield line, cells | numbers | {"stop_price": "", "stp": ""}


def _lines(path: Path) -> Generator[tuple[int, str], None, None]:
    with closing(read_lines(path)) as lines:
        for line, text in enumerate(lines, start=1):
            if text := "".join(text.split()):
                yield line, text

"""Prints results as tables for people, or as JSON with every decimal as a string."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass
from decimal import Decimal
from enum import Enum
from typing import Any


def plain(value: Any) -> Any:
    if isinstance(value, Enum):
        return value.name.lower()
    if isinstance(value, Decimal):
        return f"{value:f}"
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def show(as_json: bool, value: Any, sentence: str) -> None:
    print(json.dumps(plain(value)) if as_json else printable(sentence))


def show_table(
    as_json: bool, value: Any, columns: Sequence[str], rows: Iterable[Sequence[Any]], empty: str
) -> None:
    cells = [["" if cell is None else printable(str(plain(cell))) for cell in row] for row in rows]
    if as_json or not cells:
        show(as_json, value, empty)
        return
    # Slow to import, and only a table needs it.
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(*columns, box=None, pad_edge=False)
    for row in cells:
        table.add_row(*map(Text, row))
    # Wide enough that no number is ever cut short.
    Console(width=10_000).print(table)


def printable(text: str) -> str:
    """Replaces control characters with "?".

    A symbol is anyone's text, and must not reach a terminal as an escape sequence.
    """
    return "".join(character if character.isprintable() or character == "\n" else "?" for character in text)

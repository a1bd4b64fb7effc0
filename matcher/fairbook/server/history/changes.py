"""Rows changed in memory, written in bulk, and remembered as they were so that a block can be undone."""

from collections import defaultdict
from functools import cache
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, bindparam, delete, insert, select, update

from fairbook.server.history.schema import DERIVED, Row

Key = tuple[Any, ...]
Undo = list[tuple[str, Key, Row | None]]


class Changes:
    """The rows that one transaction has read and changed. Never edit a row in place: `put` a new one."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._stored: defaultdict[Table, dict[Key, Row | None]] = defaultdict(dict)
        self._current: defaultdict[Table, dict[Key, Row | None]] = defaultdict(dict)
        self._before: dict[tuple[str, Key], Row | None] = {}

    def get(self, table: Table, *key: Any) -> Row | None:
        current = self._current[table]
        if key not in current:
            found = self._connection.execute(_select(table), _key_values(table, key)).mappings().first()
            current[key] = self._stored[table][key] = dict(found) if found else None
        return current[key]

    def all(self, table: Table, *narrowing: ColumnElement[bool], **equal: Any) -> list[Row]:
        """Returns the rows with these values. `narrowing` limits only what is read from the database."""
        current = self._current[table]
        for found in self._connection.execute(select(table).filter_by(**equal).where(*narrowing)).mappings():
            row = dict(found)
            if (key := _key_of(table, row)) not in current:
                current[key] = self._stored[table][key] = row
        return [row for row in current.values() if row and equal.items() <= row.items()]

    def add(self, table: Table, row: Row) -> None:
        """Adds a row that is known to be new, which saves a query."""
        key = _key_of(table, row)
        self._current[table][key] = self._stored[table][key] = None
        self._set(table, key, row)

    def put(self, table: Table, row: Row) -> None:
        self._set(table, _key_of(table, row), row)

    def remove(self, table: Table, *key: Any) -> None:
        self._set(table, key, None)

    def take_undo(self) -> Undo:
        """What would undo the changes since the last call."""
        before, self._before = self._before, {}
        return [(name, key, row) for (name, key), row in before.items()]

    def restore(self, undo: Undo) -> None:
        for name, key, row in undo:
            self._set(DERIVED[name], tuple(key), row)

    def changed(self, table: Table) -> dict[Key, Row | None]:
        stored = self._stored[table]
        return {key: row for key, row in self._current[table].items() if row != stored[key]}

    def write(self) -> None:
        for table, stored in self._stored.items():
            changed = self.changed(table).items()
            new = [row for key, row in changed if row and not stored[key]]
            edited = [row | _key_values(table, key) for key, row in changed if row and stored[key]]
            gone = [_key_values(table, key) for key, row in changed if not row]
            if new:
                self._connection.execute(insert(table), new)
            if edited:
                self._connection.execute(update(table).where(*_has_key(table)), edited)
            if gone:
                self._connection.execute(delete(table).where(*_has_key(table)), gone)

    def _set(self, table: Table, key: Key, row: Row | None) -> None:
        self._before.setdefault((table.name, key), self.get(table, *key))
        self._current[table][key] = row


@cache
def _key_names(table: Table) -> tuple[str, ...]:
    return tuple(column.name for column in table.primary_key)


@cache
def _has_key(table: Table) -> tuple[ColumnElement[bool], ...]:
    return tuple(column == bindparam(f"key_{column.name}") for column in table.primary_key)


@cache
def _select(table: Table) -> Any:
    return select(table).where(*_has_key(table))


def _key_of(table: Table, row: Row) -> Key:
    return tuple(row[name] for name in _key_names(table))


def _key_values(table: Table, key: Key) -> Row:
    return {f"key_{name}": value for name, value in zip(_key_names(table), key, strict=True)}

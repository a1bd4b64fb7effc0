"""Column types that keep 256-bit integers exact on SQLite and on PostgreSQL."""

import json
from decimal import Decimal
from typing import Any

from sqlalchemy import Dialect, Numeric, Text, TypeDecorator
from sqlalchemy.types import TypeEngine


class Uint(TypeDecorator[int]):
    """An unsigned integer of up to 256 bits.

    SQLite would round a large number, so there it is text: the count of its digits first, to sort.
    """

    impl = Text
    cache_ok = True

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        return dialect.type_descriptor(Text() if dialect.name == "sqlite" else Numeric(78, 0))

    def process_bind_param(self, value: int | None, dialect: Dialect) -> str | Decimal | None:
        if value is None:
            return None
        if dialect.name != "sqlite":
            return Decimal(value)
        digits = str(value)
        return f"{len(digits):02}:{digits}"

    def process_result_value(self, value: Any, dialect: Dialect) -> int | None:
        return None if value is None else int(value[3:] if isinstance(value, str) else value)


class Document(TypeDecorator[Any]):
    """JSON that the database takes for plain text, and so leaves alone."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str | None:
        return None if value is None else json.dumps(value, separators=(",", ":"))

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return None if value is None else json.loads(value)

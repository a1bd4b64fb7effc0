"""`since`, `limit`, `until` and `paginate`, in the API's terms."""

from dataclasses import dataclass
from typing import Any, Self

import ccxt

from fairbook.ccxt.description import PAGE
from fairbook.ccxt.structures import Json
from fairbook.units import div_up


@dataclass(frozen=True, slots=True)
class Span:
    """The rows that a call asks for. Times are in seconds, and a `limit` of None is everything.

    A block's rows share a time. With `whole_seconds` a list runs past its limit to the end of a second, so a
    bot that goes on from the last timestamp plus one loses none.
    """

    since: int | None
    until: int | None
    limit: int | None
    whole_seconds: bool

    @classmethod
    def of(cls, since: Any, limit: Any, params: Json | None, default_limit: int | None) -> Self:
        params = params or {}
        until = params.get("until")
        if params.get("paginate"):
            calls, size = params.get("paginationCalls"), params.get("maxEntriesPerRequest") or PAGE
            default_limit = whole(calls or 0, "paginationCalls") * whole(size, "maxEntriesPerRequest") or None
        return cls(
            None if since is None else div_up(whole(since, "since"), 1000),
            None if until is None else whole(until, "until") // 1000,
            whole(limit, "limit") if limit else default_limit,
            since is not None and not limit,
        )

    @property
    def bounds(self) -> Json:
        return {"since": self.since, "until": self.until}

    @property
    def is_forwards(self) -> bool:
        return self.since is not None

    def next_size(self, count: int) -> int:
        return PAGE if self.limit is None else max(min(PAGE, self.limit - count), 0)

    def is_full(self, items: list[Json]) -> bool:
        if self.limit is None or len(items) < self.limit:
            return False
        return not self.whole_seconds or items[-1]["time"] != items[self.limit - 1]["time"]

    def cut(self, items: list[Json]) -> list[Json]:
        if self.limit and self.whole_seconds and len(items) > self.limit:
            return [item for item in items if item["time"] <= items[self.limit - 1]["time"]]
        return items[: self.limit]


def whole(value: Any, name: str) -> int:
    """Converts a time or a count to an int, since bots work them out in floats."""
    try:
        if (number := int(value)) >= 0:
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise ccxt.BadRequest(f"fairbook {name} must be a number that is not negative, not {value!r}")

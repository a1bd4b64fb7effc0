"""Reads the options that name a time."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, time

from fairbook.errors import FairbookError

TIMES = "a date, an ISO time (UTC unless it says otherwise) or Unix seconds"


def parse_time(text: str, option: str, time_of_day: time, whole: Callable[[float], int]) -> int:
    """Parses a time option into Unix seconds. `time_of_day` completes a bare date."""
    # Fewer digits would be a year or a date such as 20260131, and more would be milliseconds.
    if re.fullmatch("0|[0-9]{9,11}", text):
        return int(text)
    try:
        try:
            moment = datetime.combine(date.fromisoformat(text), time_of_day)
        except ValueError:
            moment = datetime.fromisoformat(text)
    except ValueError:
        raise FairbookError(f"{option} must be {TIMES}, such as 2026-01-31, not {text!r}") from None
    return max(0, whole(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()))

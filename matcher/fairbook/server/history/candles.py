"""Candles: their periods, which are Binance's, and their sums."""

from calendar import monthrange
from datetime import UTC, datetime
from typing import Literal, get_args

from fairbook.server.history.schema import Row

Period = Literal[
    "1s", "1m", "3m", "5m", "15m", "30m", "1h", "2h", "4h", "6h", "8h", "12h", "1d", "3d", "1w", "1M"
]
PERIODS: tuple[Period, ...] = get_args(Period)
DAY = 86_400

_UNITS = {"s": 1, "m": 60, "h": 3_600, "d": DAY, "w": 7 * DAY}
_FIRST_MONDAY = 4 * DAY


def bounds(period: Period, time: int) -> range:
    """The seconds of the candle that holds `time`."""
    if period == "1M":
        date = datetime.fromtimestamp(time, UTC)
        start = time - time % DAY - (date.day - 1) * DAY
        return range(start, start + monthrange(date.year, date.month)[1] * DAY)
    length = int(period[:-1]) * _UNITS[period[-1]]
    start = time - (time - (_FIRST_MONDAY if period == "1w" else 0)) % length
    return range(start, start + length)


def of_trade(trade: Row) -> Row:
    price, amount = trade["price"], trade["amount"]
    bought = 0 if trade["taker_is_ask"] else amount
    return {
        **dict.fromkeys(("open", "high", "low", "close"), price),
        **dict.fromkeys(("first_id", "last_id"), trade["id"]),
        "volume": amount,
        "cost": price * amount,
        "bought": bought,
        "bought_cost": price * bought,
    }


def joined(earlier: Row | None, later: Row) -> Row:
    if earlier is None:
        return later
    return later | {
        "open": earlier["open"],
        "first_id": earlier["first_id"],
        "high": max(earlier["high"], later["high"]),
        "low": min(earlier["low"], later["low"]),
        **{name: earlier[name] + later[name] for name in ("volume", "cost", "bought", "bought_cost")},
    }

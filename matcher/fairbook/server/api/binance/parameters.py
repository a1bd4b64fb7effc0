"""What Binance's routes take, and what they refuse."""

import json
import re
from contextlib import suppress
from typing import Annotated

from fastapi import Depends, Query, Request
from pydantic import AfterValidator

from fairbook.engine.model import Market
from fairbook.node.errors import NodeError
from fairbook.server.api.binance.errors import empty_parameter
from fairbook.server.api.context import Context, Shared
from fairbook.server.api.parameters import LARGEST, MAX_LEVELS, MAX_ROWS
from fairbook.server.history import queries
from fairbook.server.history.candles import Period, bounds
from fairbook.server.problems import BadRequest
from fairbook.units import div_up

_CLAMPED = "A larger limit than {} is taken as that."

Count = Annotated[
    int, Query(ge=1, description=_CLAMPED.format(MAX_ROWS)), AfterValidator(lambda n: min(n, MAX_ROWS))
]
LevelCount = Annotated[
    int, Query(ge=1, description=_CLAMPED.format(MAX_LEVELS)), AfterValidator(lambda n: min(n, MAX_LEVELS))
]


async def refuse_repeats(request: Request) -> None:
    if len(request.query_params.multi_items()) > len(request.query_params):
        raise BadRequest("RepeatedParameter", "Duplicate values for a parameter detected.")


def conflict(names: str) -> BadRequest:
    return BadRequest("ConflictingParameters", f"Combination of optional parameters invalid: {names}.")


async def market_of(context: Context, symbol: str) -> Market:
    if context.names.by_ticker(symbol) is None:
        with suppress(NodeError):
            await context.learn_new_markets()
    if (market := context.names.by_ticker(symbol)) is None:
        raise BadRequest("UnknownMarket", "Invalid symbol.")
    return market


async def _one(context: Shared, symbol: Annotated[str, Query(min_length=1, examples=["WETHUSDC"])]) -> Market:
    return await market_of(context, symbol)


async def _named(
    context: Shared, symbol: str | None = None, symbols: str | None = None
) -> list[Market] | None:
    """Returns the markets that the request names, or None if it asks for all."""
    if symbol is not None and symbols is not None:
        raise conflict("symbol and symbols")
    if "" in (symbol, symbols):
        raise empty_parameter("symbols" if symbol is None else "symbol")
    if symbols is None:
        return None if symbol is None else [await market_of(context, symbol)]
    try:
        listed = json.loads(symbols)
    except (ValueError, RecursionError):
        listed = None
    if not isinstance(listed, list) or not all(isinstance(name, str) for name in listed):
        raise BadRequest("InvalidParameter", 'symbols must be a list, such as ["WETHUSDC"]')
    markets = [await market_of(context, name) for name in listed]
    if len(set(markets)) < len(markets):
        raise BadRequest("RepeatedSymbol", "Symbol is present multiple times in the list.")
    return markets


async def _span(
    limit: Count = 500,
    start: Annotated[int | None, Query(alias="startTime", ge=0, le=LARGEST)] = None,
    end: Annotated[int | None, Query(alias="endTime", ge=0, le=LARGEST)] = None,
) -> queries.Page:
    since = None if start is None else div_up(start, 1000)
    return queries.Page(limit, since=since, until=None if end is None else end // 1000)


OneMarket = Annotated[Market, Depends(_one)]
NamedMarkets = Annotated[list[Market] | None, Depends(_named)]
Span = Annotated[queries.Page, Depends(_span)]
FromId = Annotated[int | None, Query(alias="fromId", ge=0, le=LARGEST)]


def check_zone(zone: str, period: Period) -> None:
    """Refuses a time zone that is not a whole number of periods from UTC, in which klines are kept."""
    parts = re.fullmatch(r"([-+ ]?)([0-9]{1,2})(?::([0-5][0-9]))?", zone)
    seconds = int(parts[2]) * 3_600 + int(parts[3] or 0) * 60 if parts else 0
    if parts is None or seconds > (12 if parts[1] == "-" else 14) * 3_600:
        raise BadRequest("ValueNotAllowed", "timeZone must be from -12:00 to 14:00, such as 8 or -1:30")
    if seconds % len(bounds(period, 0)):
        raise BadRequest("ValueNotAllowed", f"{period} klines are in UTC only: leave out timeZone")

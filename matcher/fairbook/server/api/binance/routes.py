"""/api/v3: public data, as Binance's spot API gives it. That format knows no crossed book."""

import json
import re
import time
from typing import Annotated

from fastapi import APIRouter, Depends, Query
from pydantic import AfterValidator

from fairbook.engine.model import Market
from fairbook.server.api.binance import rows as binance
from fairbook.server.api.context import Context, Shared
from fairbook.server.api.parameters import LARGEST, MAX_LEVELS, MAX_ROWS
from fairbook.server.history import queries, schema
from fairbook.server.history.candles import Period, bounds
from fairbook.server.history.klines import klines as read_klines
from fairbook.server.problems import BadRequest
from fairbook.server.settings import WINDOW_SECONDS
from fairbook.units import div_up, to_text

router = APIRouter(tags=["Binance format"])

_AVERAGE_MINUTES = 5
_CLAMPED = "A larger limit than {} is taken as that."

Count = Annotated[
    int, Query(ge=1, description=_CLAMPED.format(MAX_ROWS)), AfterValidator(lambda n: min(n, MAX_ROWS))
]
LevelCount = Annotated[
    int, Query(ge=1, description=_CLAMPED.format(MAX_LEVELS)), AfterValidator(lambda n: min(n, MAX_LEVELS))
]


async def market_of(context: Context, symbol: str) -> Market:
    if context.names.by_ticker(symbol) is None:
        await context.refresh()
    if (market := context.names.by_ticker(symbol)) is None:
        raise BadRequest("UnknownMarket", "Invalid symbol.")
    return market


async def _one(context: Shared, symbol: Annotated[str, Query(examples=["WETHUSDC"])]) -> Market:
    return await market_of(context, symbol)


async def _several(context: Shared, symbol: str | None = None, symbols: str | None = None) -> list[Market]:
    if symbol is not None:
        return [await market_of(context, symbol)]
    if symbols is None:
        await context.refresh()
        return list(context.names.markets.values())
    try:
        listed = json.loads(symbols)
    except (ValueError, RecursionError):
        listed = None
    if not isinstance(listed, list) or not all(isinstance(name, str) for name in listed):
        raise BadRequest("InvalidParameter", 'symbols must be a list, such as ["WETHUSDC"]')
    return list(dict.fromkeys([await market_of(context, name) for name in listed]))


async def _span(
    limit: Count = 500,
    start: Annotated[int | None, Query(alias="startTime", ge=0, le=LARGEST)] = None,
    end: Annotated[int | None, Query(alias="endTime", ge=0, le=LARGEST)] = None,
) -> queries.Page:
    since = None if start is None else div_up(start, 1000)
    return queries.Page(limit, since=since, until=None if end is None else end // 1000)


OneMarket = Annotated[Market, Depends(_one)]
Markets = Annotated[list[Market], Depends(_several)]
Span = Annotated[queries.Page, Depends(_span)]
FromId = Annotated[int | None, Query(alias="fromId", ge=0, le=LARGEST)]


async def _tickers(context: Shared, markets: Markets) -> list[binance.BinanceTicker]:
    return [binance.ticker(context.names.tickers[m.number], *await context.day(m)) for m in markets]


Tickers = Annotated[list[binance.BinanceTicker], Depends(_tickers)]


@router.get("/ping")
async def ping() -> dict[str, str]:
    return {}


@router.get("/time")
async def server_time() -> binance.BinanceTime:
    return binance.BinanceTime(server_time=time.time_ns() // 10**6)


@router.get("/exchangeInfo")
async def exchange_info(context: Shared, markets: Markets, permissions: str = "SPOT") -> binance.BinanceInfo:
    """The markets and their trading rules.

    `permissions` is one name or a list. Every market has `SPOT`, and no other.
    """
    is_spot = "SPOT" in re.findall(r"\w+", permissions or "SPOT")
    await context.refresh()
    now = await context.now()
    window = {"intervalNum": WINDOW_SECONDS, "limit": context.settings.limits.requests_per_address}
    return binance.BinanceInfo(
        server_time=time.time_ns() // 10**6,
        rate_limits=[{"rateLimitType": "RAW_REQUESTS", "interval": "SECOND", **window}],
        symbols=[
            binance.symbol(context.names, view, now)
            for view in context.catalog.views.values()
            if is_spot and view.market in markets
        ],
    )


@router.get("/depth")
async def depth(context: Shared, market: OneMarket, limit: LevelCount = 100) -> binance.BinanceDepth:
    (sequence, levels), _ = await context.read(queries.sequenced_book, market.number, limit, uncrossed=True)
    return binance.depth(sequence, levels)


@router.get("/trades")
@router.get("/historicalTrades")
async def trades(
    context: Shared, market: OneMarket, limit: Count = 500, first: FromId = None
) -> list[binance.BinanceTrade]:
    return [binance.trade(row) for row in await _trades(context, market, queries.Page(limit), first)]


@router.get("/aggTrades")
async def aggregate_trades(
    context: Shared, market: OneMarket, span: Span, first: FromId = None
) -> list[dict[str, bool | int | str]]:
    return [binance.aggregate_trade(row) for row in await _trades(context, market, span, first)]


@router.get("/klines")
@router.get("/uiKlines")
async def klines(
    context: Shared,
    market: OneMarket,
    interval: Period,
    span: Span,
    zone: Annotated[str, Query(alias="timeZone")] = "0",
) -> list[binance.Kline]:
    """A market's candles.

    From the market's first trade until now. A period with no trade is flat, and has no volume.
    """
    _check_zone(zone, interval)
    rows, _ = await context.read_now(read_klines, market.number, interval, span)
    return [binance.kline(row) for row in rows]


@router.get("/avgPrice")
async def average_price(context: Shared, market: OneMarket) -> binance.BinanceAverage:
    """The average price by volume over the last minutes, or else the last price.

    `closeTime` is that of the last trade.
    """
    (average, traded_at), _ = await context.read_now(
        queries.average_price, market.number, _AVERAGE_MINUTES * 60
    )
    return binance.BinanceAverage(mins=_AVERAGE_MINUTES, price=to_text(average), close_time=traded_at * 1000)


@router.get("/ticker/24hr")
async def ticker(
    tickers: Tickers, symbol: str | None = None
) -> binance.BinanceTicker | list[binance.BinanceTicker]:
    return tickers if symbol is None else tickers[0]


@router.get("/ticker/price")
async def price(
    tickers: Tickers, symbol: str | None = None
) -> binance.BinancePrice | list[binance.BinancePrice]:
    prices = [binance.BinancePrice(symbol=item.symbol, price=item.last_price) for item in tickers]
    return prices if symbol is None else prices[0]


@router.get("/ticker/bookTicker")
async def best(
    tickers: Tickers, symbol: str | None = None
) -> binance.BinanceBest | list[binance.BinanceBest]:
    found = [binance.BinanceBest(**item.model_dump()) for item in tickers]
    return found if symbol is None else found[0]


def _check_zone(zone: str, period: Period) -> None:
    """Refuses a time zone that is not a whole number of periods from UTC, in which klines are kept."""
    parts = re.fullmatch(r"([-+ ]?)([0-9]{1,2})(?::([0-5][0-9]))?", zone)
    seconds = int(parts[2]) * 3_600 + int(parts[3] or 0) * 60 if parts else 0
    if parts is None or seconds > (12 if parts[1] == "-" else 14) * 3_600:
        raise BadRequest("InvalidParameter", "timeZone must be from -12:00 to 14:00, such as 8 or -1:30")
    if seconds % len(bounds(period, 0)):
        raise BadRequest("InvalidParameter", f"{period} klines are in UTC only: leave out timeZone")


async def _trades(
    context: Context, market: Market, wanted: queries.Page, first: int | None
) -> list[schema.Row]:
    wanted = wanted._replace(after=None if first is None else first - 1)
    rows, _ = await context.read(queries.page, schema.trades, wanted, market=market.number)
    return sorted(rows, key=lambda row: row["id"])

"""/api/v3: public data, as Binance's spot API gives it. That format knows no crossed book."""

import re
import time
from contextlib import suppress
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query

from fairbook.engine.model import Market
from fairbook.node.errors import NodeError
from fairbook.protocol.exchange import MarketView
from fairbook.server.api.binance import rows as binance
from fairbook.server.api.binance.parameters import (
    Count,
    FromId,
    LevelCount,
    NamedMarkets,
    OneMarket,
    Span,
    check_zone,
    conflict,
    refuse_repeats,
)
from fairbook.server.api.context import Context, Shared
from fairbook.server.history import queries, schema
from fairbook.server.history.candles import Period
from fairbook.server.history.klines import klines as read_klines
from fairbook.server.settings import WINDOW_SECONDS
from fairbook.units import to_text

router = APIRouter(tags=["Binance format"], dependencies=[Depends(refuse_repeats)])

_AVERAGE_MINUTES = 5


async def _tickers(context: Shared, named: NamedMarkets) -> list[binance.BinanceTicker]:
    markets, names = await context.indexed_markets() if named is None else named, context.names
    days, now = await context.days(markets)
    return [binance.ticker(names.tickers[number], day, now) for number, day in days.items()]


Tickers = Annotated[list[binance.BinanceTicker], Depends(_tickers)]
_AnyTicker = binance.BinanceTicker | binance.BinanceMiniTicker


@router.get("/ping")
async def ping() -> dict[str, str]:
    return {}


@router.get("/time")
async def server_time() -> binance.BinanceTime:
    return binance.BinanceTime(server_time=time.time_ns() // 10**6)


@router.get("/exchangeInfo")
async def exchange_info(
    context: Shared,
    named: NamedMarkets,
    permissions: str = "SPOT",
    status: Annotated[Literal["TRADING", "HALT", "BREAK"] | None, Query(alias="symbolStatus")] = None,
    shows_sets: Annotated[bool, Query(alias="showPermissionSets")] = True,
) -> binance.BinanceInfo:
    """The markets and their trading rules.

    `permissions` is one name or a list. Every market has `SPOT`, and no other.
    """
    if status and named is not None:
        raise conflict("symbolStatus and symbols")
    is_spot = "SPOT" in re.findall(r"\w+", permissions or "SPOT")
    now = await context.now()
    listed = await _present_views(context, named) if is_spot else []
    symbols = [binance.symbol(context.names, view, now, shows_sets) for view in listed]
    window = {"intervalNum": WINDOW_SECONDS, "limit": context.settings.limits.requests_per_address}
    return binance.BinanceInfo(
        server_time=time.time_ns() // 10**6,
        rate_limits=[{"rateLimitType": "RAW_REQUESTS", "interval": "SECOND", **window}],
        symbols=[symbol for symbol in symbols if status in (None, symbol.status)],
    )


async def _present_views(context: Context, named: list[Market] | None) -> list[MarketView]:
    if named is None:
        return await context.present_markets()
    known = [context.catalog.views[market.pair] for market in sorted(named, key=lambda market: market.number)]
    with suppress(NodeError):
        return await context.exchange.with_present_limits(known)
    return known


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
    check_zone(zone, interval)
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
    tickers: Tickers,
    symbol: str | None = None,
    kind: Annotated[Literal["FULL", "MINI"], Query(alias="type")] = "FULL",
) -> _AnyTicker | list[_AnyTicker]:
    shown: list[_AnyTicker] = [
        binance.BinanceMiniTicker(**item.model_dump()) if kind == "MINI" else item for item in tickers
    ]
    return shown if symbol is None else shown[0]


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


async def _trades(
    context: Context, market: Market, wanted: queries.Page, first: int | None
) -> list[schema.Row]:
    wanted = wanted._replace(after=None if first is None else first - 1)
    rows, _ = await context.read(queries.page, schema.trades, wanted, market=market.number)
    return sorted(rows, key=lambda row: row["id"])

"""Rows in Binance's spot format. Its times are milliseconds."""

from decimal import Decimal
from typing import Any

from pydantic import BaseModel, ConfigDict
from pydantic.alias_generators import to_camel

from fairbook.engine.model import MAX_LOTS, MAX_TICKS, ONE
from fairbook.protocol.exchange import MarketView
from fairbook.server.api.names import Names
from fairbook.server.api.views import COST_DECIMALS
from fairbook.server.history.candles import DAY, bounds
from fairbook.server.history.queries import Level, sides_of
from fairbook.server.history.schema import Row
from fairbook.server.history.tickers import Day
from fairbook.units import to_text

Kline = list[int | str]

_ORDER_TYPES = ["LIMIT", "LIMIT_MAKER", "MARKET", "STOP_LOSS", "STOP_LOSS_LIMIT"]


class _Model(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, validate_by_name=True)


class BinanceError(_Model):
    code: int
    msg: str


class BinanceTime(_Model):
    server_time: int


class BinanceSymbol(_Model):
    symbol: str
    status: str
    base_asset: str
    quote_asset: str
    filters: list[dict[str, str | bool | int]]
    base_asset_precision: int = 8
    quote_precision: int = 8
    quote_asset_precision: int = 8
    base_commission_precision: int = 8
    quote_commission_precision: int = 8
    order_types: list[str] = _ORDER_TYPES
    iceberg_allowed: bool = False
    oco_allowed: bool = False
    oto_allowed: bool = False
    allow_trailing_stop: bool = False
    cancel_replace_allowed: bool = False
    quote_order_qty_market_allowed: bool = True
    is_spot_trading_allowed: bool = True
    is_margin_trading_allowed: bool = False
    permissions: list[str] = ["SPOT"]
    permission_sets: list[list[str]]
    default_self_trade_prevention_mode: str = "EXPIRE_MAKER"
    allowed_self_trade_prevention_modes: list[str] = ["EXPIRE_TAKER", "EXPIRE_MAKER", "EXPIRE_BOTH"]


class BinanceInfo(BinanceTime):
    rate_limits: list[dict[str, str | int]]
    symbols: list[BinanceSymbol]
    timezone: str = "UTC"
    exchange_filters: list[dict[str, str]] = []


class BinanceDepth(_Model):
    last_update_id: int
    bids: list[list[str]]
    asks: list[list[str]]


class BinanceTrade(_Model):
    id: int
    price: str
    qty: str
    quote_qty: str
    time: int
    is_buyer_maker: bool
    is_best_match: bool = True


class BinancePrice(_Model):
    symbol: str
    price: str


class BinanceAverage(_Model):
    mins: int
    price: str
    close_time: int


class BinanceBest(_Model):
    symbol: str
    bid_price: str
    bid_qty: str
    ask_price: str
    ask_qty: str


class BinanceMiniTicker(_Model):
    symbol: str
    open_price: str
    high_price: str
    low_price: str
    last_price: str
    volume: str
    quote_volume: str
    open_time: int
    close_time: int
    first_id: int
    last_id: int
    count: int


class BinanceTicker(BinanceMiniTicker, BinanceBest):
    price_change: str
    price_change_percent: str
    weighted_avg_price: str
    prev_close_price: str
    last_qty: str


def symbol(names: Names, view: MarketView, now: int, shows_permission_sets: bool) -> BinanceSymbol:
    market = view.market
    tick, lot = to_text(market.tick), to_text(market.lot)
    # The format has no way to say "no maximum", so then it is the largest price times the largest amount.
    largest = view.max_notional or market.tick * MAX_TICKS * market.lot * MAX_LOTS // ONE
    return BinanceSymbol(
        symbol=names.tickers[market.number],
        status="HALT" if view.cancel_only else "TRADING",
        base_asset=names.base_unit(market.number),
        quote_asset=names.tokens[market.quote].symbol,
        order_types=["LIMIT"] if market.round_end(now) else _ORDER_TYPES,
        quote_order_qty_market_allowed=not market.round_end(now),
        permission_sets=[["SPOT"]] if shows_permission_sets else [],
        filters=[
            {
                "filterType": "PRICE_FILTER",
                "minPrice": tick,
                "maxPrice": to_text(market.tick * MAX_TICKS),
                "tickSize": tick,
            },
            {
                "filterType": "LOT_SIZE",
                "minQty": lot,
                "maxQty": to_text(market.lot * MAX_LOTS),
                "stepSize": lot,
            },
            {
                "filterType": "NOTIONAL",
                "minNotional": to_text(view.min_notional),
                "applyMinToMarket": True,
                "maxNotional": to_text(largest),
                "applyMaxToMarket": True,
                "avgPriceMins": 0,
            },
        ],
    )


def sides(levels: list[Level]) -> list[list[list[str]]]:
    return [[[to_text(level.price), to_text(level.amount)] for level in side] for side in sides_of(levels)]


def depth(sequence: int, levels: list[Level]) -> BinanceDepth:
    bids, asks = sides(levels)
    return BinanceDepth(last_update_id=sequence, bids=bids, asks=asks)


def best(levels: list[Level]) -> list[list[str]]:
    """The price and amount of the bid and of the ask; zeros for an empty side."""
    return [side[0] if side else ["0", "0"] for side in sides(levels)]


def trade(row: Row) -> BinanceTrade:
    return BinanceTrade(
        id=row["id"],
        price=to_text(row["price"]),
        qty=to_text(row["amount"]),
        quote_qty=to_text(row["price"] * row["amount"], COST_DECIMALS),
        time=row["time"] * 1000,
        is_buyer_maker=row["taker_is_ask"],
    )


def trade_fields(row: Row) -> dict[str, Any]:
    """What a trade's event and an aggregate trade share."""
    size = {"p": to_text(row["price"]), "q": to_text(row["amount"])}
    return size | {"T": row["time"] * 1000, "m": row["taker_is_ask"], "M": True}


def aggregate_trade(row: Row) -> dict[str, Any]:
    """Returns a trade as an aggregate of one."""
    return dict.fromkeys("afl", row["id"]) | trade_fields(row)


def kline(row: Row) -> Kline:
    return [
        row["start"] * 1000,
        to_text(row["open"]),
        to_text(row["high"]),
        to_text(row["low"]),
        to_text(row["close"]),
        to_text(row["volume"]),
        bounds(row["period"], row["start"]).stop * 1000 - 1,
        to_text(row["cost"], COST_DECIMALS),
        row["last_id"] - row["first_id"] + 1 if row["volume"] else 0,
        to_text(row["bought"]),
        to_text(row["bought_cost"], COST_DECIMALS),
        "0",
    ]


def kline_fields(name: str, row: Row, is_closed: bool) -> dict[str, Any]:
    ids = {"s": name, "i": row["period"], "f": row["first_id"], "L": row["last_id"], "x": is_closed}
    return dict(zip("tohlcvTqnVQB", kline(row), strict=True)) | ids


def ticker(name: str, day: Day, now: int) -> BinanceTicker:
    flat: Row = dict.fromkeys(("open", "high", "low"), day.last_price)
    candle: Row = day.candle or flat | {"volume": 0, "cost": 0, "first_id": -1, "last_id": -1}
    # The window opens at the price that stood when it began, which its first trade may already have moved.
    opening = day.previous_price or candle["open"]
    change = day.last_price - opening
    bid, ask = best(day.best)
    return BinanceTicker(
        symbol=name,
        price_change=to_text(change),
        price_change_percent=f"{Decimal(100 * change) / (opening or 1):.3f}",
        weighted_avg_price=to_text(candle["cost"] // (candle["volume"] or 1)),
        prev_close_price=to_text(day.previous_price),
        last_price=to_text(day.last_price),
        last_qty=to_text(day.last_amount),
        bid_price=bid[0],
        bid_qty=bid[1],
        ask_price=ask[0],
        ask_qty=ask[1],
        open_price=to_text(opening),
        high_price=to_text(candle["high"]),
        low_price=to_text(candle["low"]),
        volume=to_text(candle["volume"]),
        quote_volume=to_text(candle["cost"], COST_DECIMALS),
        open_time=(now - DAY) * 1000,
        close_time=now * 1000,
        first_id=candle["first_id"],
        last_id=candle["last_id"],
        count=candle["last_id"] - candle["first_id"] + 1 if day.candle else 0,
    )

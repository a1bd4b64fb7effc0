"""The API's answers in the shapes that ccxt's `safe_…` methods complete."""

from decimal import Decimal
from typing import Any

from ccxt import Exchange

Json = dict[str, Any]

_STATUS = {"filled": "closed", "cancelled": "canceled", "expired": "expired", "rejected": "rejected"}
_TIME_IN_FORCE = {"limit": "GTC", "stop_limit": "GTC", "post_only": "PO", "ioc": "IOC", "fok": "FOK"}
_BPS = 10_000


def market(item: Json) -> Json:
    base, quote = item["base"], item["quote"]
    return {
        "id": item["symbol"],
        "symbol": f"{base['symbol']}/{quote['symbol']}",
        "base": base["symbol"],
        "quote": quote["symbol"],
        "baseId": base["address"],
        "quoteId": quote["address"],
        "type": "spot",
        "spot": True,
        **dict.fromkeys(("margin", "swap", "future", "option", "contract"), False),
        "active": not item["cancel_only"],
        "maker": item["maker_fee_bps"] / _BPS,
        "taker": item["taker_fee_bps"] / _BPS,
        "feeSide": "get",
        "precision": {"amount": float(item["lot"]), "price": float(item["tick"])},
        "limits": {
            "amount": {"min": float(item["lot"]), "max": None},
            "price": {"min": float(item["tick"]), "max": None},
            "cost": {"min": float(item["min_notional"]), "max": float(item["max_notional"] or 0) or None},
        },
        "info": item,
    }


def ticker(item: Json, symbol: str) -> Json:
    day = item["day"] or {"volume": "0", "quote_volume": "0"}
    return {
        "symbol": symbol,
        **_moment(item),
        **{name: item[name] for name in ("bid", "ask", "last")},
        **{name: day.get(name) for name in ("open", "high", "low")},
        "baseVolume": day["volume"],
        "quoteVolume": day["quote_volume"],
    }


def candle(item: Json) -> list[float]:
    return [item["time"] * 1000, *(float(item[name]) for name in ("open", "high", "low", "close", "volume"))]


def trade(item: Json, symbol: str) -> Json:
    terms = {name: item[name] for name in ("side", "price", "amount")}
    return {"id": str(item["id"]), "symbol": symbol, **_moment(item), **terms}


def fill(item: Json, symbol: str) -> Json:
    has_rebate = item["rebate"] != "0"
    fee = (item["rebate_token"], "-" + item["rebate"]) if has_rebate else (item["fee_token"], item["fee"])
    return trade(item, symbol) | {
        "order": str(item["order_id"]),
        "takerOrMaker": "maker" if item["is_maker"] else "taker",
        "fee": {"currency": fee[0], "cost": fee[1]},
    }


def order(item: Json, symbol: str) -> Json:
    return {
        "id": str(item["id"]),
        "clientOrderId": item["client_id"],
        "symbol": symbol,
        **_moment(item),
        "type": "limit" if item["price"] else "market",
        "timeInForce": _TIME_IN_FORCE.get(item["type"]),
        "postOnly": item["type"] == "post_only",
        **{name: item[name] for name in ("side", "price", "filled", "remaining", "cost")},
        "triggerPrice": item["stop_price"] and float(item["stop_price"]),
        "amount": f"{Decimal(item['filled']) + Decimal(item['remaining']):f}",
        "average": item["average_price"],
        "status": _STATUS.get(item["status"], "open"),
        "fee": {"currency": item["fee_token"], "cost": float(item["fee"])},
    }


def _moment(item: Json) -> Json:
    timestamp = item["time"] * 1000
    return {"timestamp": timestamp, "datetime": Exchange.iso8601(timestamp), "info": item}

"""The API's answers in the shapes that ccxt's `safe_…` methods complete."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

from ccxt import Exchange

from fairbook import NewOrder

Json = dict[str, Any]

_STATUS = {"filled": "closed", "cancelled": "canceled", "expired": "expired", "rejected": "rejected"}
_TIME_IN_FORCE = {"limit": "GTC", "stop_limit": "GTC", "post_only": "PO", "ioc": "IOC", "fok": "FOK"}
_BALANCE_FIELDS = {"free": "available", "used": "locked", "total": "total"}
_BPS = 10_000


def markets(items: list[Json], code_of: Callable[[str], str] = str) -> list[Json]:
    """Converts the API's markets. `code_of` renames a currency, unless that would give two the same code.

    Of two markets with the same currencies, one goes by its id, or ccxt would lose it.
    """
    wanted = {name: code_of(name) for item in items for name in (_unit(item), item["quote"]["symbol"])}
    uses = Counter(wanted.values())
    codes = {name: code if uses[code] == 1 else name for name, code in wanted.items()}
    found = [_market(item, codes[_unit(item)], codes[item["quote"]["symbol"]]) for item in items]
    taken = {market["id"] for market in found}
    for market in found:
        if market["symbol"] in taken:
            market["symbol"] = market["id"]
        taken.add(market["symbol"])
    return found


def balances(items: list[Json], markets: Iterable[Json]) -> Json:
    """Each token in every unit that a market counts it in, since bots size their orders by these."""
    units: dict[str, dict[str, int]] = defaultdict(dict)
    for market in markets:
        units[market["info"]["base"]["symbol"]][market["base"]] = _exponent(market["info"])
        units[market["info"]["quote"]["symbol"]][market["quote"]] = 0
    return {
        unit: {ours: _in_unit(item[theirs], exponent) for ours, theirs in _BALANCE_FIELDS.items()}
        for item in items
        for unit, exponent in (units[item["token"]] or {item["token"]: 0}).items()
    }


def _unit(item: Json) -> str:
    """Returns what a market's amounts count."""
    return str(item["base_unit"] if _exponent(item) else item["base"]["symbol"])


def _market(item: Json, base: str, quote: str) -> Json:
    return {
        "id": item["symbol"],
        "symbol": f"{base}/{quote}",
        "base": base,
        "quote": quote,
        "baseId": item["base"]["address"],
        "quoteId": item["quote"]["address"],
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
        **{name: day.get(name) for name in ("high", "low")},
        # ccxt measures `change` and `percentage` from `open`.
        "open": item.get("previous_price") or day.get("open"),
        "previousClose": item.get("previous_price"),
        "baseVolume": day["volume"],
        "quoteVolume": day["quote_volume"],
    }


def candle(item: Json, number: Callable[[str], Any]) -> list[Any]:
    return [item["time"] * 1000, *(number(item[name]) for name in ("open", "high", "low", "close", "volume"))]


def trade(item: Json, market: Json) -> Json:
    terms = {name: item[name] for name in ("side", "price", "amount")}
    unknown = dict.fromkeys(("order", "type", "takerOrMaker"))
    return {"id": str(item["id"]), "symbol": market["symbol"], **_moment(item), **terms, **unknown}


def fill(item: Json, market: Json) -> Json:
    has_rebate = item["rebate"] != "0"
    fee = (item["rebate_token"], "-" + item["rebate"]) if has_rebate else (item["fee_token"], item["fee"])
    return trade(item, market) | {
        "order": str(item["order_id"]),
        "takerOrMaker": "maker" if item["is_maker"] else "taker",
        "fee": _fee(*fee, market),
    }


def order(item: Json, market: Json) -> Json:
    fees = [_fee(item["fee_token"], item["fee"], market)]
    if item["rebate"] != "0" and (info := market.get("info")):
        # A rebate comes out of the taker's fee, so it is in the token that the maker gives.
        token = info["quote" if item["side"] == "buy" else "base"]["symbol"]
        fees = [*(fees if item["fee"] != "0" else []), _fee(token, "-" + item["rebate"], market)]
    trigger = item["stop_price"]
    return {
        "id": str(item["id"]),
        "clientOrderId": item["client_id"],
        "symbol": market["symbol"],
        **_moment(item),
        "type": "limit" if item["price"] else "market",
        "timeInForce": _TIME_IN_FORCE.get(item["type"]),
        "postOnly": item["type"] == "post_only",
        **{name: item[name] for name in ("side", "price", "filled", "remaining", "cost")},
        "reduceOnly": False,
        "triggerPrice": trigger,
        "stopLossPrice": trigger,
        "amount": f"{Decimal(item['filled']) + Decimal(item['remaining']):f}",
        "average": item["average_price"],
        "status": _STATUS.get(item["status"], "open"),
        "fee": fees[0],
        "fees": fees,
    }


def unseen_order(order_id: int, order: NewOrder, symbol: str, info: Json) -> Json:
    """What is known of an order that the API does not show. An id of 0 means that it was skipped."""
    return {
        "id": str(order_id) if order_id else None,
        "clientOrderId": None if order.client_id is None else str(order.client_id),
        "symbol": symbol,
        "type": "market" if order.price is None else "limit",
        "timeInForce": _TIME_IN_FORCE.get(order.type or ("market" if order.price is None else "limit")),
        "side": order.side,
        "price": order.price,
        "amount": None if order.type == "market_budget" else order.amount,
        "reduceOnly": False,
        "triggerPrice": order.stop_price,
        "stopLossPrice": order.stop_price,
        "status": "open" if order_id else "rejected",
        "info": info,
    }


def trading_fee(market: Json) -> Json:
    rates = {name: market[name] for name in ("symbol", "maker", "taker", "info")}
    return rates | {"percentage": True, "tierBased": False}


def _fee(token: str, cost: str, market: Json) -> Json:
    """Converts a fee. The API counts a fee in the token itself, and ccxt in the market's currency."""
    info = market.get("info") or {}
    if info and token == info["base"]["symbol"]:
        return {"currency": market["base"], "cost": _in_unit(cost, _exponent(info))}
    if info and token == info["quote"]["symbol"]:
        return {"currency": market["quote"], "cost": cost}
    return {"currency": token, "cost": cost}


def _exponent(item: Json) -> int:
    # The first release's API has no such field.
    return int(item.get("base_exponent", 0))


def _in_unit(amount: str, exponent: int) -> str:
    return f"{Decimal(f'{amount}E-{exponent}'):f}"


def _moment(item: Json) -> Json:
    timestamp = item["time"] * 1000
    return {"timestamp": timestamp, "datetime": Exchange.iso8601(timestamp), "info": item}

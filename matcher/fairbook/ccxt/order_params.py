"""The arguments and params of `create_order`, as the SDK's order."""

from decimal import ROUND_DOWN, Context, Decimal, InvalidOperation
from typing import Any

import ccxt

from fairbook import NewOrder
from fairbook.ccxt import bounds
from fairbook.ccxt.errors import translated
from fairbook.ccxt.structures import Json
from fairbook.client.orders.requests import check_price_bound
from fairbook.protocol.client_ids import pack_client_id
from fairbook.units import to_units

TRIGGERS = "triggerPrice", "stopPrice", "stopLossPrice"

_LIMIT_TYPES = {"GTC": None, "GTD": None, "IOC": "ioc", "FOK": "fok", "PO": "post_only"}
_SELF_TRADE = {"EXPIRE_MAKER": "cancel_maker", "EXPIRE_TAKER": "cancel_taker", "EXPIRE_BOTH": "cancel_both"}
_DIRECTIONS = {"buy": ("ascending", "up", "above"), "sell": ("descending", "down", "below")}
_MAX_NUMBER = 10**19
# A float keeps any number of 15 digits.
_FLOAT_DIGITS = Context(prec=15, rounding=ROUND_DOWN)


def to_plain_decimal(value: Any, name: str) -> str:
    """Writes a number in plain digits. A float that is a rounding error from a short number becomes that."""
    try:
        number = _meant_by(value) if isinstance(value, float) else Decimal(str(value))
        if 0 <= number < _MAX_NUMBER and number.adjusted() > -400:
            return f"{number:f}"
    except InvalidOperation:
        pass
    raise ccxt.InvalidOrder(f"fairbook {name} must be a number from 0 to 1e19, not {value!r}")


def within_float(amount: str) -> str:
    """Returns the amount, cut if need be so that its float does not stand for more."""
    exact = Decimal(amount)
    shown, sent = Decimal(str(float(exact))), _meant_by(float(exact))
    return amount if max(shown, sent) <= exact else f"{_FLOAT_DIGITS.plus(exact):f}"


def _meant_by(value: float) -> Decimal:
    short = f"{value:.13g}"
    return Decimal(short if float(short) == float(f"{value:.15g}") else str(value))


def given(params: Json | None) -> Json:
    """Returns the params that ask for something. A `slippage` of None asks for any price."""
    return {
        name: value
        for name, value in (params or {}).items()
        if (value is not None or name == "slippage") and (value or name not in ("reduceOnly", "hedged"))
    }


def given_to_edit(params: Json | None, item: Json) -> Json:
    """Returns an edit's params that ask for something. An `expiry` or `stp` of None lifts the order's."""
    return given(params) | {
        name: value for name, value in (params or {}).items() if name in ("expiry", "stp") and item[name]
    }


def tick_of(market: Json) -> int:
    return to_units(market["info"]["tick"], "tick")


def new_order(
    exchange: Any, symbol: str, type: str, side: Any, amount: Any, price: Any, params: Json | None
) -> NewOrder:
    """Converts `create_order`'s arguments to the SDK's order. The exchange must have its markets loaded."""
    market, options, type, side = exchange.market(symbol), given(params), str(type).lower(), str(side).lower()
    if side not in _DIRECTIONS:
        raise ccxt.InvalidOrder(f"fairbook side must be buy or sell, not {side!r}")
    if type == "limit" and price is None:
        raise ccxt.ArgumentsRequired("fairbook a limit order needs a price")
    triggers = {exchange.price_to_precision(symbol, options.pop(n)) for n in TRIGGERS if n in options}
    if len(triggers) > 1:
        raise ccxt.InvalidOrder(f"fairbook give only one of {', '.join(TRIGGERS)}")
    if options.pop("triggerDirection", _DIRECTIONS[side][0]) not in _DIRECTIONS[side]:
        raise ccxt.NotSupported(f"fairbook the triggerDirection of a {side} is always {_DIRECTIONS[side][0]}")
    cost, in_force = options.pop("cost", None), options.pop("timeInForce", None)
    if str(in_force).upper() == "GTD" and not options.get("expiry"):
        raise ccxt.InvalidOrder("fairbook a GTD order needs an expiry, in Unix seconds")
    terms: Json = {
        "type": _order_type(type, in_force, options.pop("postOnly", False), cost),
        "stop_price": next(iter(triggers), None),
        "client_id": options.pop("clientOrderId", None),
        "stp": _self_trade(options.pop("stp", None), options.pop("selfTradePrevention", None)),
        **{name: options.pop(name, None) for name in ("expiry", "levels")},
    }
    bound = {name: options.pop(name) for name in bounds.PARAMS if name in options}
    # Dropping one, such as a take profit, would place another order than the bot meant.
    if options:
        raise ccxt.NotSupported(f"fairbook an order does not take {', '.join(options)}")
    if cost is not None:
        whole, _, fraction = to_plain_decimal(cost, "cost").partition(".")
        size = f"{whole}.{fraction[:8] or 0}"
    elif amount is not None:
        size = exchange.amount_to_precision(symbol, amount)
    else:
        raise ccxt.ArgumentsRequired("fairbook an order needs an amount")
    limit = None if type == "market" else exchange.price_to_precision(symbol, price)
    with translated():
        default = exchange.options["slippage"] if limit is None else None
        terms |= bounds.from_params(bound, default, side == "sell", tick_of(market))
        order = NewOrder(market["id"], side, size, limit, **terms)
        # Now, since an edit cancels the old order before the SDK sees the new one.
        check_price_bound(order, limit is not None)
        pack_client_id(order.client_id)
    return order


def _self_trade(ours: Any, unified: Any) -> Any:
    if unified is None:
        return ours
    if (mode := _SELF_TRADE.get(str(unified).upper())) is None:
        raise ccxt.NotSupported(f"fairbook selfTradePrevention must be one of {', '.join(_SELF_TRADE)}")
    return mode


def _order_type(type: str, time_in_force: str | None, post_only: bool, cost: object) -> str | None:
    """Returns the SDK's order type, or None if the price and the stop price settle it."""
    in_force = str(time_in_force or "GTC").upper()
    if in_force not in _LIMIT_TYPES:
        raise ccxt.InvalidOrder(f"fairbook timeInForce must be one of {', '.join(_LIMIT_TYPES)}")
    if in_force == "GTD":
        in_force = "GTC"
    if post_only:
        if in_force not in ("GTC", "PO"):
            raise ccxt.InvalidOrder(f"fairbook a post-only order cannot be {in_force}")
        in_force = "PO"
    if cost is not None and type not in ("market", "market_budget"):
        raise ccxt.InvalidOrder("fairbook only a market buy takes a cost")
    if type == "limit":
        return _LIMIT_TYPES[in_force]
    if in_force != "GTC" and (type, in_force) != ("market", "IOC"):
        raise ccxt.InvalidOrder(f"fairbook only a limit order can be {in_force}")
    if type == "market":
        return None if cost is None else "market_budget"
    return type


def terms_to_keep(order: Json, params: Json) -> Json:
    """What a replacement takes over from `order`, unless `params` say otherwise."""
    item = order["info"]
    kept = {"clientOrderId": order["clientOrderId"], "stp": item["stp"], "expiry": item["expiry"]}
    if "timeInForce" not in params:
        kept["postOnly"] = order["postOnly"]
        if item["type"] == "ioc" and not params.get("postOnly"):
            kept["timeInForce"] = "IOC"
    # A stop that has fired must not wait again.
    if item["status"] in ("queued", "waiting") and not params.keys() & TRIGGERS:
        kept["triggerPrice"] = item["stop_price"]
    return kept

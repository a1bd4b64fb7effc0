"""The params that bound the price of an order without a limit."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

from fairbook import InvalidOrder
from fairbook.ccxt.structures import Json
from fairbook.client.orders.slippage import in_traders_favour, worst_price_from
from fairbook.engine.model import ONE
from fairbook.units import InvalidNumber, parse, to_decimal, to_units

_WORST_PRICE = "worstPrice", "worst_price"
PARAMS = "slippage", *_WORST_PRICE


def are_given(params: Json) -> bool:
    """Returns whether the params name a bound. A `slippage` of None names one too: any price."""
    return "slippage" in params or any(params.get(name) is not None for name in _WORST_PRICE)


def from_params(params: Json, default_slippage: Any, is_ask: bool, tick: int) -> Json:
    """Returns the bound as fields of a `NewOrder`. A worst price is rounded to a tick, never a worse one."""
    named = [params[name] for name in _WORST_PRICE if params.get(name) is not None]
    if len(named) > 1:
        raise InvalidOrder("give either worstPrice or worst_price, not both")
    if not named:
        return {"slippage": _exact(params.get("slippage", default_slippage))}
    if (price := _units(named[0], "worstPrice")) < (1 if is_ask else tick):
        raise InvalidOrder(f"worstPrice must be at least the tick, {to_decimal(tick):f}", "ZeroPrice")
    worst_price = to_decimal(in_traders_favour(price, is_ask, tick))
    return {"slippage": _exact(params.get("slippage")), "worst_price": worst_price}


def to_keep(item: Json, trigger: Any, default_slippage: Any, tick: int) -> Json:
    """The params that give a replacement the bound of the API's order. `trigger` is the new one."""
    # The first release's API has no such field.
    if not item.get("worst_price"):
        return {"slippage": None}
    is_ask, worst_price = item["side"] == "sell", to_units(item["worst_price"], "worstPrice")
    old = to_units(item["stop_price"] or 0, "triggerPrice")
    new = _units(trigger or 0, "triggerPrice")
    if new and new != old:
        # A bound that came from the default follows the trigger, as a new order's would.
        slippage = _exact(default_slippage)
        if old and slippage is not None and worst_price == worst_price_from(old, slippage, is_ask, tick):
            return {}
        if worst_price > new if is_ask else worst_price < new:
            raise InvalidOrder(
                f"triggerPrice {trigger} is beyond the order's worst price, {item['worst_price']}: "
                "give a new worstPrice or slippage with it"
            )
    return {"worstPrice": item["worst_price"]}


def _exact(value: Any) -> Any:
    """Converts a float to the decimal that the bot wrote."""
    if isinstance(value, float):
        return Decimal(f"{value:.15g}")
    return value if value is None or isinstance(value, int | str | Decimal) else str(value)


def _units(price: Any, name: str) -> Fraction:
    try:
        return Fraction(parse(_exact(price), name)) * ONE
    except InvalidNumber as error:
        raise InvalidOrder(str(error)) from None

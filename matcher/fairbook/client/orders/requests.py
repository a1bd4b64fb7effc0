"""Requests as a program writes them, in human units, and their conversion for the chain."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from datetime import UTC, datetime
from fractions import Fraction
from numbers import Integral
from typing import TypedDict, get_args

from fairbook.client.orders.slippage import DEFAULT_SLIPPAGE, is_named, to_fraction
from fairbook.client.types import Side
from fairbook.engine.model import MAX_TICKS, ONE, STOPS, WITH_LIMIT, Action, Market
from fairbook.protocol.client_ids import ClientId, pack_client_id
from fairbook.protocol.errors import InvalidOrder, MarketUnavailable
from fairbook.protocol.instructions import Instruction, OrderType, SelfTrade, order_action, stp_mode
from fairbook.units import InvalidNumber, Number, parse, to_text, to_units

# From 2001 to 2286. As seconds, these are 30,000 years away.
_IN_MILLISECONDS = range(10**12, 10**13)


class OrderOptions(TypedDict, total=False):
    """The keyword fields of `NewOrder`."""

    type: OrderType | None
    stop_price: Number | None
    expiry: int | datetime | None
    stp: SelfTrade | None
    levels: int | None
    client_id: ClientId | None
    budget_price: Number | None
    slippage: Number | None
    worst_price: Number | None


@dataclass(frozen=True, slots=True)
class NewOrder:
    """An order to place.

    With no `type`, a price makes a limit order, none a market order, and a stop price a stop of either.

    `amount` is in base, but in quote for `market_budget`. `levels` is for `top_n`. `budget_price` is the
    average price to lock funds for, in place of the default budget of a buy without a limit.

    An order without a limit trades no further than `slippage`, a fraction, beyond the best opposite price as
    it is sent, or beyond its stop price. `worst_price` names that bound outright, and `slippage=None` accepts
    any price.

    An auction takes limit and ioc orders. A market order joins it as an ioc at its worst price, which is
    measured from the price that would clear now, if there is one.
    """

    market: str
    side: Side
    amount: Number
    price: Number | None = None
    _: KW_ONLY
    type: OrderType | None = None
    stop_price: Number | None = None
    expiry: int | datetime | None = None
    stp: SelfTrade | None = None
    levels: int | None = None
    client_id: ClientId | None = None
    budget_price: Number | None = None
    slippage: Number | None = DEFAULT_SLIPPAGE
    worst_price: Number | None = None


@dataclass(frozen=True, slots=True)
class Cancel:
    """Cancels an order, which is named by its id or its client id."""

    order_id: int | None = None
    _: KW_ONLY
    client_id: ClientId | None = None


@dataclass(frozen=True, slots=True)
class Reduce:
    """Takes the amount `by` off an order, which keeps its place.

    `from_size` is the order's filled and remaining amounts together, as you last saw them. It makes the call
    safe to repeat: of one key's reduces of an order from that size, one takes effect, and the others raise
    `InvalidOrder`. Its code is `AlreadyReduced`, or `ReducePending` if the first was still on its way.
    """

    order_id: int | None = None
    _: KW_ONLY
    by: Number
    client_id: ClientId | None = None
    from_size: Number | None = None


@dataclass(frozen=True, slots=True)
class Move:
    """Changes an order's price.

    With `post_only`, a move that would take is refused, and the order stays as it is.

    Without it the order may take, even if it was placed as post-only.

    It is refused unless the order has this `market` and `side`. By default they are those of the order that
    the client placed, or last saw, under that id or client id.
    """

    order_id: int | None = None
    _: KW_ONLY
    price: Number
    client_id: ClientId | None = None
    post_only: bool = False
    market: str | None = None
    side: Side | None = None


@dataclass(frozen=True, slots=True)
class Replace:
    """Changes an order's price, its size or both. The other arguments are those of `Move`.

    `amount` is what should remain, as the client last saw the order. The change is sent as a difference, so
    a fill that the client has not seen comes off the new size too.

    Only a smaller size at the same price keeps the order's place.

    `from_size` and `to_size`, in place of `amount`, count the filled and remaining amounts together. They
    make it safe to repeat, as with a `Reduce`. The codes are `AlreadyResized` and `ResizePending`.
    """

    order_id: int | None = None
    _: KW_ONLY
    price: Number | None = None
    amount: Number | None = None
    client_id: ClientId | None = None
    post_only: bool = False
    market: str | None = None
    side: Side | None = None
    from_size: Number | None = None
    to_size: Number | None = None


@dataclass(frozen=True, slots=True)
class CancelAfter:
    """Sets the dead man's switch: the trader's resting orders are void in `seconds`, by the chain's clock.

    A later one takes its place, and 0 turns it off.
    """

    seconds: int


Amendment = Cancel | Reduce | Move | Replace
AnyRequest = NewOrder | Amendment | CancelAfter


def order_instruction(order: NewOrder, market: Market) -> Instruction:
    """Checks an order, and converts it to the contracts' units.

    It has a worst price only if the order names one outright: `slippage` needs a look at the book.
    """
    name = order.type or ("stop_" if order.stop_price is not None else "") + (
        "market" if order.price is None else "limit"
    )
    _one_of("type", name, OrderType)
    _one_of("side", order.side, Side)
    action, fixed_levels = order_action(name)
    is_ask, is_budget = order.side == "sell", action is Action.MARKET_BUDGET
    if is_budget and is_ask:
        raise InvalidOrder("a market_budget order can only buy")
    _given_if(action in WITH_LIMIT, name, "price", order.price)
    _given_if(action in STOPS, name, "stop_price", order.stop_price)
    _given_if(name == "top_n", name, "levels", order.levels)
    if action in WITH_LIMIT or is_ask or is_budget:
        _given_if(False, f"{name} {order.side}", "budget_price", order.budget_price)
    if order.stp is not None:
        _one_of("stp", order.stp, SelfTrade)
    check_price_bound(order, action in WITH_LIMIT)

    price = order.budget_price if order.price is None else order.price
    return Instruction(
        action,
        market.pair,
        is_ask,
        price=0 if price is None else on_tick(price, market),
        amount=_on_step(order.amount, "amount", 1 if is_budget else market.lot, "lot"),
        stop_price=0 if order.stop_price is None else on_tick(order.stop_price, market, "stop_price"),
        expiry=to_timestamp(order.expiry),
        stp=stp_mode(order.stp),
        levels=fixed_levels or _whole(order.levels or 0, "levels"),
        client_id=pack_client_id(order.client_id),
        worst_price=0 if order.worst_price is None else _worst_price(order.worst_price, market),
    )


def check_price_bound(order: NewOrder, has_limit: bool) -> None:
    if has_limit and (order.worst_price is not None or is_named(order.slippage)):
        raise InvalidOrder("an order with a limit takes no slippage or worst price: its price is the bound")
    if order.worst_price is not None and is_named(order.slippage):
        raise InvalidOrder("give either a slippage or a worst price, not both")
    if order.slippage is not None:
        to_fraction(order.slippage)


def amendment_instruction(change: Amendment) -> Instruction:
    """Checks an amendment, and converts it to the contracts' units.

    The tick and the lot are left to the contracts, since only they know the order's market. A move has no
    market or side yet, and a replace is only its move, with a price of 0 if it keeps the price.
    """
    if (change.order_id is None) == (change.client_id is None):
        raise InvalidOrder("name the order by either its order_id or its client_id")
    cancel = Instruction(
        Action.CANCEL,
        order_id=_whole(change.order_id or 0, "order_id"),
        client_id=pack_client_id(change.client_id),
    )
    if isinstance(change, Reduce):
        return cancel._replace(action=Action.REDUCE, amount=_on_step(change.by, "amount", 1, "lot"))
    if isinstance(change, Cancel):
        return cancel
    move = cancel._replace(action=Action.MOVE_POST_ONLY if change.post_only else Action.MOVE)
    if isinstance(change, Replace):
        sizes = change.from_size, change.to_size
        if sizes != (None, None) and (change.amount is not None or None in (*sizes, change.price)):
            raise InvalidOrder("a replace takes from_size and to_size together, with a price and no amount")
    if change.price is not None:
        return move._replace(price=_on_step(change.price, "price", 1, "tick"))
    if isinstance(change, Move):
        raise InvalidOrder("a move needs a price")
    if change.amount is None:
        raise InvalidOrder("a replace needs a price, an amount or both")
    return move


def new_amount(replace: Replace, market: Market) -> int:
    return _on_step(replace.amount or 0, "amount", market.lot, "lot")


def named_change(replace: Replace, market: Market) -> int:
    """Returns what a replace with a `from_size` and a `to_size` adds, in units."""
    return _on_step(replace.to_size or 0, "to_size", market.lot, "lot") - size_before(replace)


def switch_seconds(switch: CancelAfter) -> int:
    return _whole(switch.seconds, "seconds")


def is_sell(side: Side) -> bool:
    _one_of("side", side, Side)
    return side == "sell"


def with_from_size(requests: Iterable[AnyRequest]) -> list[Reduce | Replace]:
    return [item for item in requests if isinstance(item, Reduce | Replace) and item.from_size is not None]


def size_before(resize: Reduce | Replace) -> int:
    """Returns a `from_size` in units. A client id may pass to another order, so it is refused."""
    if resize.order_id is None:
        kind = type(resize).__name__.lower()
        raise InvalidOrder(f"a {kind} with a from_size must name its order by order_id")
    return _on_step(resize.from_size or 0, "from_size", 1, "lot")


def on_tick(price: Number, market: Market, name: str = "price") -> int:
    return _on_step(price, name, market.tick, "tick")


def off_step(name: str, units: Fraction | int, shown: object, step: int, step_name: str) -> InvalidOrder:
    """Returns the refusal of a value between two steps, which names them."""
    below = int(units // step) * step
    nearest = " and ".join(to_text(value) for value in (below, below + step) if value)
    message = (
        f"{name} {shown} is not a multiple of the {step_name}, {to_text(step)}; nearest valid: {nearest}"
    )
    return InvalidOrder(message, "PriceOffTick" if step_name == "tick" else "AmountOffLot")


def not_in_auction(market: Market, symbol: str) -> MarketUnavailable:
    """Returns the refusal of what an auction does not take, which names the market's schedule."""
    if market.auction_seconds:
        state = f"trades in auctions of {market.auction_seconds} seconds"
    else:
        state = f"is in its opening auction until {to_date(market.opens_at)}"
    message = f"{symbol} {state}: an auction takes only limit, ioc and market orders, and no swap"
    return MarketUnavailable(message, "MarketInAuction", {"pair": market.pair})


def to_date(timestamp: int) -> str:
    return f"{datetime.fromtimestamp(timestamp, UTC):%Y-%m-%d %H:%M:%S} UTC"


def to_timestamp(moment: int | datetime | None, name: str = "expiry") -> int:
    if not isinstance(moment, datetime):
        if (seconds := _whole(moment or 0, name)) in _IN_MILLISECONDS:
            raise InvalidOrder(f"{name} {seconds} looks like milliseconds: give seconds", "InvalidExpiry")
        return seconds
    if moment.tzinfo is None:
        raise InvalidOrder(f"{name} needs a time zone")
    return _whole(int(moment.timestamp()), name)


def _worst_price(price: Number, market: Market) -> int:
    units, largest = on_tick(price, market, "worst_price"), MAX_TICKS * market.tick
    if units > largest:
        raise InvalidOrder(f"worst_price {price} is above the largest, {to_text(largest)}", "PriceTooLarge")
    return units


def _on_step(value: Number, name: str, step: int, step_name: str) -> int:
    try:
        units = Fraction(parse(value, name)) * ONE
        if step > 1 and units % step:
            raise off_step(name, units, value, step, step_name)
        if not units:
            raise InvalidOrder(
                f"{name} must be above zero", "ZeroPrice" if step_name == "tick" else "ZeroAmount"
            )
        return to_units(value, name)
    except InvalidNumber as error:
        raise InvalidOrder(str(error)) from None


def _whole(value: int, name: str) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or not 0 <= int(value) < 1 << 256:
        raise InvalidOrder(f"{name} must be a whole number that is not negative, not {value!r}")
    return int(value)


def _one_of(name: str, value: str, choices: object) -> None:
    if value not in get_args(choices):
        raise InvalidOrder(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}")


def _given_if(needed: bool, kind: str, name: str, value: object) -> None:
    if needed != (value is not None):
        raise InvalidOrder(f"a {kind} order {'needs' if needed else 'takes no'} {name}")

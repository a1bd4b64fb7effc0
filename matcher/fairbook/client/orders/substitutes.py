"""An order with a limit in place of one with a worst price: for auctions, and for version 1 contracts."""

from collections.abc import Sequence

from fairbook.client.connection.session import Session
from fairbook.client.orders.reference_prices import ReferencePrices
from fairbook.engine.model import ONE, Action, Market
from fairbook.protocol.calls import read
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import MarketView
from fairbook.protocol.instructions import Instruction
from fairbook.units import div_up

SUBSTITUTES = {Action.MARKET: Action.IOC, Action.STOP_MARKET: Action.STOP_LIMIT}


async def substitute(
    session: Session, prices: ReferencePrices, order: Instruction, ahead: Sequence[Instruction]
) -> Instruction:
    """Returns an order with a limit that stands in for `order` and its worst price.

    `ahead` is what the same call queues first.

    The contracts value and fund the substitute at its limit, and the original at the price that it expects.
    So the limit is tightened where it alone would get the order refused, but never past the expected price:
    such an order could not trade, and is better refused with the cause.
    """
    view = await prices.market(order.pair)
    expected = order.stop_price or await prices.reference(view.market, order.is_ask)
    loosest = min(order.worst_price, order.price or order.worst_price)
    item = order._replace(
        action=SUBSTITUTES[order.action], price=loosest, stp=order.stp.resolved(order.action), worst_price=0
    )
    if order.is_ask:
        lowest = _lowest_price(view, order.amount)
        return item._replace(price=max(loosest, min(lowest, expected or lowest)))
    if view.max_notional:
        item = _lowered(item, _highest_price(view.market, view.max_notional * ONE, order.amount), expected)
    if await prices.may_be_in_round(view.market):
        must_afford = expected or item.price
    else:
        # With no ask to go by, the original is admitted whatever the balance.
        must_afford = order.stop_price or await prices.best_opposite(view.market, order.is_ask)
    return _lowered(item, await _covered_price(session, view.market, item, ahead), must_afford)


def _lowered(buy: Instruction, price: int, floor: int) -> Instruction:
    """Lowers a buy's limit to `price`, but not below `floor`.

    It stays as it is if both are 0, since no limit would do.
    """
    return buy._replace(price=min(buy.price, max(price, floor) or buy.price))


def _lowest_price(view: MarketView, amount: int) -> int:
    """Returns the lowest price at which `amount` meets the market's minimum, rounded up to a tick."""
    tick = view.market.tick
    return div_up(view.min_notional * ONE, amount * tick) * tick


def _highest_price(market: Market, cost: int, amount: int) -> int:
    """Returns the highest price at which `amount` costs no more than `cost`, rounded down to a tick.

    `cost` is a price times an amount.
    """
    return cost // (amount * market.tick) * market.tick


async def _covered_price(
    session: Session, market: Market, buy: Instruction, ahead: Sequence[Instruction]
) -> int:
    """Returns the buy's limit, or the highest price that the trader's balance covers if that is lower.

    It tries the call, since only the contracts know what the requests ahead will lock.
    """
    try:
        await read(
            session.rpc, session.exchange.enqueue_for(session.trader, *ahead, buy), sender=session.trader
        )
    except Refused as refusal:
        shortfall = refusal.code, refusal.details.get("token"), refusal.details.get("needed")
        if shortfall == (
            "InsufficientBalance",
            market.quote.lower(),
            market.quote_units(buy.price * buy.amount),
        ):
            cost = refusal.details["available"] * ONE * ONE // 10**market.quote_decimals
            return _highest_price(market, cost, buy.amount)
    return buy.price

"""Turns a new order into an instruction, and bounds its price if it has no limit."""

from collections.abc import Sequence

from fairbook.client.connection.session import Session
from fairbook.client.orders.reference_prices import ReferencePrices
from fairbook.client.orders.requests import NewOrder, not_in_auction, order_instruction
from fairbook.client.orders.slippage import is_named, worst_price_from
from fairbook.client.orders.substitutes import SUBSTITUTES, substitute
from fairbook.engine.model import WITH_LIMIT, Action, Market
from fairbook.protocol.errors import InvalidOrder
from fairbook.protocol.instructions import Instruction

_IN_AUCTIONS = frozenset({Action.LIMIT, Action.IOC, Action.MARKET})


async def protected_order(
    session: Session, prices: ReferencePrices, order: NewOrder, ahead: Sequence[Instruction]
) -> Instruction:
    """Returns an order's instruction. `ahead` are the instructions that the same call sends before it."""
    market = await session.catalog.market(order.market)
    item = order_instruction(order, market)
    if market.auction_seconds and item.action not in _IN_AUCTIONS:
        raise not_in_auction(market, session.catalog.symbols[market.pair])
    if item.action not in WITH_LIMIT:
        item = await _protect(session, prices, order, item, market)
    if item.worst_price and not session.exchange.version.worst_prices:
        return await substitute(session, prices, item, ahead)
    if item.action is Action.MARKET and await prices.may_be_in_round(market):
        # An ioc is taken on either side of an opening, so it is the safe choice when that is near.
        if item.worst_price:
            return await substitute(session, prices, item, ahead)
        if await prices.round_end(market):
            raise _needs_a_price(order, session.catalog.symbols[market.pair])
    return item


def _needs_a_price(order: NewOrder, symbol: str) -> InvalidOrder:
    cause = "takes no order at any price" if order.slippage is None else "has no price yet to measure from"
    return InvalidOrder(
        f"{symbol} is in an auction, which {cause}: give a price or a worst price", "PriceRequired"
    )


async def _protect(
    session: Session, prices: ReferencePrices, order: NewOrder, item: Instruction, market: Market
) -> Instruction:
    version = session.exchange.version
    if not version.worst_prices and item.action not in SUBSTITUTES:
        if item.worst_price or is_named(order.slippage):
            raise InvalidOrder(
                f"on version {version.number} contracts a {order.type} order takes no worst price or "
                "slippage: send a market or an ioc order",
                "WorstPriceUnsupported",
            )
        return item
    if item.worst_price:
        return item
    if order.slippage is None:
        if item.action is Action.STOP_MARKET:
            return item._replace(worst_price=version.unbounded_stop_price(item.is_ask, market.tick))
        return item
    if reference := item.stop_price or await prices.reference(market, item.is_ask):
        return item._replace(
            worst_price=worst_price_from(reference, order.slippage, item.is_ask, market.tick)
        )
    return item

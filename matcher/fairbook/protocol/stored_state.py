"""Reads what the contracts store at one block into the engine's types. It needs no logs."""

from collections.abc import Iterable, Mapping

from fairbook.engine.book import Order, Stop
from fairbook.engine.matching import Engine
from fairbook.engine.model import ORDERS, Action, Market, Request
from fairbook.protocol.exchange import NO_ADDRESS, Exchange, MarketView, OrderView
from fairbook.protocol.request_words import unpack_request


async def read_requests(
    exchange: Exchange, ids: range, markets: Mapping[int, Market], block: int
) -> list[Request]:
    """Returns waiting requests. Only those that place an order name their trader: matching needs no more."""
    words = await exchange.request_words(ids, block)
    requests = [unpack_request(n, NO_ADDRESS, word, markets) for n, word in zip(ids, words, strict=True)]
    orders = {request.id: request for request in requests if request.action in ORDERS}
    for order in await exchange.orders(list(orders), block):
        orders[order.id].trader = order.trader
    stops = [request.id for request in requests if request.action is Action.STOP_MARKET]
    for order_id, worst_price in (await exchange.worst_prices(stops, block)).items():
        orders[order_id].worst_price = worst_price
    return requests


async def read_engine(exchange: Exchange, views: Iterable[MarketView], block: int) -> Engine:
    """Returns an engine with these markets' books. An order that a paused request has in hand is in none."""
    engine = Engine()
    for view in views:
        engine.add_market(view.market, view.rules)
        book, pair = engine.books[view.market.number], view.market.pair
        book.last_price, book.oracle_price = view.last_price, view.oracle_price
        if view.market.has_auctions:
            book.in_auction, book.due_at, maker_fee = await exchange.auction(pair, block)
            book.configure(view.rules.with_maker_fee(maker_fee))
        if view.oracle_price:
            book.oracle_expiry = await exchange.oracle_expiry(pair, block)

        for side in book.resting:
            for item in await exchange.side_orders(pair, side.is_ask, False, block):
                order = Order(item.id, item.trader, item.remaining, item.expiry, item.stp)
                engine.orders[item.id] = order
                side.link(order, item.price)
                if item.action is Action.IOC:
                    book.iocs.append(item.id)
        book.iocs.sort()
        for side in book.stops:
            waiting = await exchange.side_orders(pair, side.is_ask, True, block)
            unlimited = [item.id for item in waiting if item.action is Action.STOP_MARKET]
            worst_prices = await exchange.worst_prices(unlimited, block)
            for item in waiting:
                engine.orders[item.id] = stop = _stop(item, worst_prices.get(item.id, 0))
                side.link(stop, item.stop_price)
    return engine


def _stop(item: OrderView, worst_price: int) -> Stop:
    becomes = Action.LIMIT if item.action is Action.STOP_LIMIT else Action.MARKET
    return Stop(item.id, item.trader, item.remaining, item.expiry, item.stp, becomes, item.price, worst_price)

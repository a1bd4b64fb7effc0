"""Reads what the contracts store at one block into the engine's types. It needs no logs."""

from collections.abc import Iterable, Mapping

from eth_utils.address import to_checksum_address

from fairbook.engine.book import Order, Stop
from fairbook.engine.matching import Engine
from fairbook.engine.model import ORDERS, VOIDINGS, Action, Market, Request
from fairbook.engine.voids import ALREADY, VoidState
from fairbook.protocol.exchange import NO_ADDRESS, Exchange, MarketView, OrderView
from fairbook.protocol.request_words import UNKNOWN_FUNDS, top_up_funds, unpack_request


async def read_requests(
    exchange: Exchange, ids: range, markets: Mapping[int, Market], block: int
) -> list[Request]:
    """Returns the requests at the head of the queue.

    Only orders and voidings name their trader: matching needs no more.
    """
    requests = await read_bare_requests(exchange, ids, markets, block)
    if voidings := [request for request in requests if request.action in VOIDINGS]:
        traders = await exchange.queued_traders(voidings[-1].id + 1 - ids.start, block)
        for request in voidings:
            request.trader = to_checksum_address(traders.get(request.id, NO_ADDRESS))
    orders = {request.id: request for request in requests if request.action in ORDERS}
    for order in await exchange.orders(list(orders), block):
        orders[order.id].trader = order.trader
    stops = [request.id for request in requests if request.action is Action.STOP_MARKET]
    for order_id, worst_price in (await exchange.worst_prices(stops, block)).items():
        orders[order_id].worst_price = worst_price
    return requests


async def read_bare_requests(
    exchange: Exchange, ids: range, markets: Mapping[int, Market], block: int
) -> list[Request]:
    """Returns waiting requests without their traders, and without the worst prices of stops."""
    words = await exchange.request_words(ids, block)
    requests = [unpack_request(n, NO_ADDRESS, word, markets) for n, word in zip(ids, words, strict=True)]
    for request in requests:
        if request.funds == UNKNOWN_FUNDS:
            request.funds = top_up_funds(markets[request.market], await exchange.top_up(request.id, block))
    return requests


async def read_engine(
    exchange: Exchange, views: Iterable[MarketView], block: int, traders: Iterable[str] = ()
) -> Engine:
    """Returns an engine with these markets' books. An order that a paused request has in hand is in none.

    It has the void states of those who have orders there, and of `traders`.
    """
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
    await _read_voids(exchange, engine, list({*traders, *(o.trader for o in engine.orders.values())}), block)
    return engine


async def _read_voids(exchange: Exchange, engine: Engine, traders: list[str], block: int) -> None:
    states = zip(traders, await exchange.void_states(traders, block), strict=True)
    engine.voids.update((trader, state) for trader, state in states if state != VoidState())
    # Of the orders that are void by their ids, the contracts say which are exceptions.
    old = [o for o in engine.orders.values() if o.void_time == ALREADY and not isinstance(o, Stop)]
    for order, time in zip(old, await exchange.void_times([o.id for o in old], block), strict=True):
        if time != ALREADY:
            engine.voids[order.trader].survivors.add(order.id)
    due = sorted((order for order in old if order.level.side.book.due_at), key=lambda order: order.id)
    for order, is_void in zip(due, await exchange.are_void_in_round([o.id for o in due], block), strict=True):
        if not is_void:
            order.level.side.book.voided_late.setdefault(order.trader, order.id)


def _stop(item: OrderView, worst_price: int) -> Stop:
    becomes = Action.LIMIT if item.action is Action.STOP_LIMIT else Action.MARKET
    return Stop(item.id, item.trader, item.remaining, item.expiry, item.stp, becomes, item.price, worst_price)

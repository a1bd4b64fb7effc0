"""Processes requests in queue order, each whole: the contracts' batches and pauses change no outcome."""

from fairbook.engine.auctions import clear_round
from fairbook.engine.book import Book, Order, Stop
from fairbook.engine.events import (
    MarketConfigured,
    OraclePriceSet,
    OrderClosed,
    OrderReduced,
    OrderRested,
    Outcome,
    RequestProcessed,
    StopTriggered,
    StopWaiting,
)
from fairbook.engine.model import MOVES, ORDERS, STOPS, Action, Market, Request, Result, Rules
from fairbook.engine.taking import Taker, close_order, unlink_order

# Looking a member up on its enum costs more than the comparison that it serves.
_LIMIT, _CANCEL, _OK, _CANCELLED = Action.LIMIT, Action.CANCEL, Result.OK, Result.CANCELLED


class Engine:
    """Every market's book, and the resting and waiting orders by id. A finished order leaves nothing."""

    def __init__(self) -> None:
        self.books: dict[int, Book] = {}
        self.orders: dict[int, Order] = {}

    def add_market(self, market: Market, rules: Rules) -> None:
        """Adds an empty book. `rules` are for continuous trading, even if the market begins in auctions."""
        self.books[market.number] = Book(market, rules)

    def process(self, request: Request) -> list[Outcome]:
        """Applies a request, and the stops that it fires. Returns the outcomes in the order of the logs."""
        # Nine requests in ten rest without taking, or cancel. Neither moves the mark, so no stop can fire.
        action = request.action
        if action is _LIMIT:
            book = self.books[request.market]
            sides, is_ask, price = book.resting, request.is_ask, request.price
            best = sides[not is_ask].best
            if not book.in_auction and (
                best is None or (price > best.price if is_ask else price < best.price)
            ):
                order_id, amount = request.id, request.amount
                self.orders[order_id] = new = Order(
                    order_id, request.trader, amount, request.expiry, request.stp
                )
                return [OrderRested(order_id, price, amount, sides[is_ask].link(new, price))]
        elif action is _CANCEL:
            order = self.orders.get(request.target)
            if order is not None and not order.expiry and not (side := order.level.side).book.in_auction:
                side.unlink(order)
                del self.orders[order.id]
                return [RequestProcessed(request.id, _OK), OrderClosed(order.id, _CANCELLED)]

        if not request.market:
            return [RequestProcessed(request.id, Result.NOT_OPEN)]
        book = self.books[request.market]
        outcomes = self.clear_before(request) if book.in_auction else []
        if action in STOPS:
            self._place_stop(book, request, outcomes)
        elif action in ORDERS:
            self._place(book, request, outcomes)
        elif action < Action.PRICE_UPDATE:
            self._amend(book, request, outcomes)
        else:
            self._set_parameter(book, request, outcomes)
        if book.stops[0].best or book.stops[1].best:
            self._fire_stops(book, request.time, outcomes)
        return outcomes

    def clear_before(self, request: Request) -> list[Outcome]:
        """Clears the market's round if it ended before the request, and returns those outcomes.

        `process` then gives the rest.
        """
        book = self.books.get(request.market)
        return clear_round(book, self.orders) if book and 0 < book.due_at <= request.time else []

    def _place(self, book: Book, request: Request, outcomes: list[Outcome]) -> None:
        order = Order(request.id, request.trader, request.amount, request.expiry, request.stp)
        if book.in_auction:
            if request.action is Action.IOC:
                book.iocs.append(order.id)
            outcomes.append(self._join_round(book, order, request.is_ask, request))
            return
        terms = (request.action, request.is_ask, request.price, request.funds, request.levels)
        Taker(book, self.orders, outcomes, request.time, order, *terms, request.worst_price).run()

    def _join_round(self, book: Book, order: Order, is_ask: bool, request: Request) -> OrderRested:
        book.due_at = book.market.round_end(request.time)
        self.orders[order.id] = order
        hint = book.resting[is_ask].link(order, request.price)
        return OrderRested(order.id, request.price, order.amount, hint)

    def _place_stop(self, book: Book, request: Request, outcomes: list[Outcome]) -> None:
        becomes = Action.LIMIT if request.action is Action.STOP_LIMIT else Action.MARKET
        terms = (request.id, request.trader, request.amount, request.expiry, request.stp)
        stop = Stop(*terms, becomes, request.price, request.worst_price)
        side, mark = book.stops[request.is_ask], book.mark_at(request.time)
        if mark and not side.is_better(mark, request.stop_price):
            self._trigger(book, stop, request.is_ask, request.time, outcomes)
        else:
            self.orders[stop.id] = stop
            outcomes.append(StopWaiting(stop.id, request.stop_price, side.link(stop, request.stop_price)))

    def _fire_stops(self, book: Book, time: int, outcomes: list[Outcome]) -> None:
        """Triggers the stops that the mark price has reached, until none is left.

        A stop that the mark has reached at any check fires, even if the mark has since gone back.
        """
        buys, sells = book.stops
        high = low = book.mark_price
        while mark := book.mark_at(time):
            high, low = max(high, mark), min(low, mark)
            if buys.best is not None and buys.best.price <= high:
                stop = buys.best.head
            elif sells.best is not None and sells.best.price >= low:
                stop = sells.best.head
            else:
                return
            assert isinstance(stop, Stop)
            if stop.is_expired(time):
                close_order(self.orders, stop, Result.EXPIRED, outcomes)
            else:
                unlink_order(self.orders, stop)
                self._trigger(book, stop, stop.level.side.is_ask, time, outcomes)

    def _trigger(self, book: Book, stop: Stop, is_ask: bool, time: int, outcomes: list[Outcome]) -> None:
        outcomes.append(StopTriggered(stop.id))
        order = Order(stop.id, stop.trader, stop.amount, stop.expiry, stop.stp)
        funds = stop.amount if is_ask else stop.amount * stop.limit
        terms = (stop.becomes, is_ask, stop.limit, funds)
        Taker(book, self.orders, outcomes, time, order, *terms, worst_price=stop.worst_price).run()

    def _amend(self, book: Book, request: Request, outcomes: list[Outcome]) -> None:
        order = self.orders.get(request.target)
        if order is None:
            outcomes.append(RequestProcessed(request.id, Result.OK if request.is_clear else Result.NOT_OPEN))
            return
        result = _amendment_result(book, request, order)
        outcomes.append(RequestProcessed(request.id, result))
        if result not in (Result.OK, Result.EXPIRED):
            return

        if result is Result.EXPIRED:
            close_order(self.orders, order, result, outcomes)
        elif request.action in MOVES:
            is_ask = order.level.side.is_ask
            terms = (Action.LIMIT, is_ask, request.price, order.funds + request.funds)
            unlink_order(self.orders, order)
            if book.in_auction:
                outcomes.append(self._join_round(book, order, is_ask, request))
            else:
                Taker(book, self.orders, outcomes, request.time, order, *terms).run()
        elif request.action is Action.REDUCE and request.amount < order.amount:
            order.amount -= request.amount
            outcomes.append(OrderReduced(order.id, order.amount))
        else:
            close_order(self.orders, order, Result.CANCELLED, outcomes)

    def _set_parameter(self, book: Book, request: Request, outcomes: list[Outcome]) -> None:
        outcomes.append(RequestProcessed(request.id, Result.OK))
        if request.rules is None:
            book.oracle_price, book.oracle_expiry = request.price, request.expiry
            outcomes.append(OraclePriceSet(request.market, request.price))
        else:
            book.configure(request.rules)
            outcomes.append(MarketConfigured(request.market, book.rules))


def _amendment_result(book: Book, request: Request, order: Order) -> Result:
    """Returns an amendment's result. Anything but OK and EXPIRED leaves the order as it is."""
    if order.is_expired(request.time):
        return Result.EXPIRED
    if request.action not in MOVES:
        return Result.OK
    if isinstance(order, Stop):
        return Result.NOT_MOVABLE

    is_ask = order.level.side.is_ask
    makers = book.resting[not is_ask]
    crosses = makers.best is not None and not makers.is_better(request.price, makers.best.price)
    if crosses and request.action is Action.MOVE_POST_ONLY and not book.in_auction:
        return Result.WOULD_TAKE
    if not is_ask and order.amount * request.price > order.funds + request.funds:
        return Result.UNDERFUNDED
    return Result.OK

"""Processes requests in queue order, each whole: the contracts' batches and pauses change no outcome."""

from fairbook.engine.auctions import clear_round
from fairbook.engine.book import Book, Order, Side, Stop
from fairbook.engine.events import (
    MarketConfigured,
    OraclePriceSet,
    OrderClosed,
    OrderReduced,
    OrderResized,
    OrderRested,
    OrdersVoided,
    Outcome,
    RequestProcessed,
    StopTriggered,
    StopWaiting,
    SwitchSet,
)
from fairbook.engine.model import (
    MAX_LOTS,
    MOVES,
    ORDERS,
    PARAMETERS,
    POST_ONLY_MOVES,
    STOPS,
    VOIDINGS,
    Action,
    Market,
    Request,
    Result,
    Rules,
)
from fairbook.engine.taking import Taker, close_order, unlink_order
from fairbook.engine.voids import Voids, VoidState

# Looking a member up on its enum costs more than the comparison that it serves.
_LIMIT, _CANCEL, _OK, _CANCELLED = Action.LIMIT, Action.CANCEL, Result.OK, Result.CANCELLED


class Engine:
    """Every market's book, and the resting and waiting orders by id. A finished order leaves nothing."""

    def __init__(self) -> None:
        self.books: dict[int, Book] = {}
        self.orders: dict[int, Order] = {}
        self.voids: Voids = {}

    def add_market(self, market: Market, rules: Rules) -> None:
        """Adds an empty book. `rules` are for continuous trading, even if the market begins in auctions."""
        self.books[market.number] = Book(market, rules, self.voids)

    def process(self, request: Request) -> list[Outcome]:
        """Applies a request, and the stops that it fires. Returns the outcomes in the order of the logs."""
        # Nine requests in ten rest without taking, or cancel. Neither moves the mark, so no stop can fire.
        action = request.action
        if action is _LIMIT:
            book = self.books[request.market]
            sides, is_ask, price = book.resting, request.is_ask, request.price
            best = sides[not is_ask].best
            if (
                not book.in_auction
                and (best is None or (price > best.price if is_ask else price < best.price))
                and not (self.voids and self._has_run_out(request.trader, request.time))
            ):
                order_id, amount = request.id, request.amount
                self.orders[order_id] = new = Order(
                    order_id, request.trader, amount, request.expiry, request.stp
                )
                return [OrderRested(order_id, price, amount, sides[is_ask].link(new, price))]
        elif action is _CANCEL and not request.if_void:
            order = self.orders.get(request.target)
            if order is not None and not order.expiry and not (side := order.level.side).book.in_auction:
                side.unlink(order)
                del self.orders[order.id]
                return [RequestProcessed(request.id, _OK), OrderClosed(order.id, _CANCELLED)]

        if not request.market:
            return (
                self._void(request) if action in VOIDINGS else [RequestProcessed(request.id, Result.NOT_OPEN)]
            )
        book = self.books[request.market]
        outcomes = self.clear_before(request) if book.in_auction else []
        if action in ORDERS:
            if self.voids:
                self._record_switch(request.trader, request, outcomes)
            if action in STOPS:
                self._place_stop(book, request, outcomes)
            else:
                self._place(book, request, outcomes)
        elif action in PARAMETERS:
            self._set_parameter(book, request, outcomes)
        else:
            self._amend(book, request, outcomes)
        if book.stops[0].best or book.stops[1].best:
            self._fire_stops(book, request, outcomes)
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
            outcomes.append(StopTriggered(stop.id))
            self._run_stop(book, stop, request.is_ask, request.time, outcomes)
        else:
            self.orders[stop.id] = stop
            outcomes.append(StopWaiting(stop.id, request.stop_price, side.link(stop, request.stop_price)))

    def _fire_stops(self, book: Book, request: Request, outcomes: list[Outcome]) -> None:
        """Triggers the stops that the mark price has reached, until none is left.

        A stop that the mark has reached at any check fires, even if the mark has since gone back.
        """
        buys, sells = book.stops
        high = low = book.mark_price
        while mark := book.mark_at(request.time):
            high, low = max(high, mark), min(low, mark)
            if buys.best is not None and buys.best.price <= high:
                stop = buys.best.head
            elif sells.best is not None and sells.best.price >= low:
                stop = sells.best.head
            else:
                return
            assert isinstance(stop, Stop)
            if lapse := stop.lapse(request.time):
                close_order(self.orders, stop, lapse, outcomes)
            else:
                self._fire(book, stop, request, outcomes)

    def _fire(self, book: Book, stop: Stop, request: Request, outcomes: list[Outcome]) -> None:
        """Fires a waiting stop. It counts as placed now, so a switch that ran out as it waited spares it."""
        unlink_order(self.orders, stop)
        survives = False
        if stop.becomes is Action.LIMIT and (state := self.voids.get(stop.trader)):
            self._record_switch(stop.trader, request, outcomes)
            survives = state.fire_stop(stop.id)
        outcomes.append(StopTriggered(stop.id, survives))
        self._run_stop(book, stop, stop.level.side.is_ask, request.time, outcomes)

    def _run_stop(self, book: Book, stop: Stop, is_ask: bool, time: int, outcomes: list[Outcome]) -> None:
        order = Order(stop.id, stop.trader, stop.amount, stop.expiry, stop.stp)
        funds = stop.amount if is_ask else stop.amount * stop.limit
        terms = (stop.becomes, is_ask, stop.limit, funds)
        Taker(book, self.orders, outcomes, time, order, *terms, worst_price=stop.worst_price).run()

    def _amend(self, book: Book, request: Request, outcomes: list[Outcome]) -> None:
        order = self.orders.get(request.target)
        if order is None:
            outcomes.append(RequestProcessed(request.id, Result.OK if request.is_clear else Result.NOT_OPEN))
        elif lapse := order.lapse(request.time):
            # A cancel of a void order does just what it was sent for.
            is_as_asked = lapse is Result.CANCELLED and request.action is Action.CANCEL
            outcomes.append(RequestProcessed(request.id, Result.OK if is_as_asked else lapse))
            close_order(self.orders, order, lapse, outcomes)
        elif request.if_void:
            outcomes.append(RequestProcessed(request.id, Result.NOT_VOID))
        elif request.action not in MOVES:
            amount = request.amount if request.action is Action.REDUCE else order.amount
            self._reduce(order, amount, request, outcomes)
        elif isinstance(order, Stop):
            outcomes.append(RequestProcessed(request.id, Result.NOT_MOVABLE))
        elif request.size_change < 0 and (
            request.price == order.price or -request.size_change >= order.amount
        ):
            self._reduce(order, -request.size_change, request, outcomes)
        else:
            self._move(book, order, request, outcomes)

    def _reduce(self, order: Order, amount: int, request: Request, outcomes: list[Outcome]) -> None:
        """Takes an amount off an order, which keeps its place; or removes it, if that is all of it."""
        outcomes.append(RequestProcessed(request.id, Result.OK))
        if amount < order.amount:
            order.amount -= amount
            outcomes.append(OrderReduced(order.id, order.amount))
        else:
            close_order(self.orders, order, Result.CANCELLED, outcomes)

    def _move(self, book: Book, order: Order, request: Request, outcomes: list[Outcome]) -> None:
        """Sends a resting order in again at its new price and size, or leaves it as it is."""
        is_ask, result = order.level.side.is_ask, Result.OK
        amount, funds = order.amount + request.size_change, order.funds + request.funds
        is_post_only = request.action in POST_ONLY_MOVES and not book.in_auction
        if is_post_only and self._meets_maker(book.resting[not is_ask], request, outcomes):
            result = Result.WOULD_TAKE
        elif amount > MAX_LOTS * book.market.lot or (not is_ask and amount * request.price > funds):
            result = Result.UNDERFUNDED
        outcomes.append(RequestProcessed(request.id, result))
        if result is not Result.OK:
            return

        unlink_order(self.orders, order)
        if request.size_change:
            order.amount = amount
            outcomes.append(OrderResized(order.id, amount))
        if book.in_auction:
            outcomes.append(self._join_round(book, order, is_ask, request))
        else:
            terms = (Action.LIMIT, is_ask, request.price, funds)
            Taker(book, self.orders, outcomes, request.time, order, *terms).run()

    def _meets_maker(self, makers: Side, request: Request, outcomes: list[Outcome]) -> bool:
        """Whether a post-only move would take. First it removes the void and expired makers in its way."""
        while makers.best is not None and not makers.is_better(request.price, makers.best.price):
            maker = makers.best.head
            if not makers.book.market.moves_evict or not (lapse := maker.lapse(request.time)):
                return True
            close_order(self.orders, maker, lapse, outcomes)
        return False

    def _set_parameter(self, book: Book, request: Request, outcomes: list[Outcome]) -> None:
        outcomes.append(RequestProcessed(request.id, Result.OK))
        if request.rules is None:
            book.oracle_price, book.oracle_expiry = request.price, request.expiry
            outcomes.append(OraclePriceSet(request.market, request.price))
        else:
            book.configure(request.rules)
            outcomes.append(MarketConfigured(request.market, book.rules))

    def _void(self, request: Request) -> list[Outcome]:
        """Voids all of a trader's orders, or sets their switch."""
        trader, state = request.trader, self.voids.setdefault(request.trader, VoidState())
        outcomes: list[Outcome] = [RequestProcessed(request.id, Result.OK)]
        self._record_switch(trader, request, outcomes)
        if request.action is Action.VOID_ALL:
            # A round that ends in this very second ended before the request.
            self._record(OrdersVoided(trader, request.id, request.time + 1, with_stops=True), outcomes)
        else:
            outcomes.append(switch := SwitchSet(trader, request.expiry))
            state.apply(switch)
        return outcomes

    def _has_run_out(self, trader: str, time: int) -> bool:
        return (state := self.voids.get(trader)) is not None and state.has_run_out(time)

    def _record_switch(self, trader: str, request: Request, outcomes: list[Outcome]) -> None:
        """Makes a switch that has run out void the trader's orders so far, and none that come later."""
        if self._has_run_out(trader, request.time):
            deadline = self.voids[trader].deadline
            self._record(OrdersVoided(trader, request.id, deadline, with_stops=False), outcomes)

    def _record(self, voiding: OrdersVoided, outcomes: list[Outcome]) -> None:
        state = self.voids[voiding.trader]
        for book in self.books.values():
            if 0 < book.due_at < voiding.time:
                book.voided_late.setdefault(voiding.trader, state.resting_below)
        state.apply(voiding)
        outcomes.append(voiding)

"""The life of an incoming order: how far it may take, its sweep, and what becomes of the rest."""

from dataclasses import dataclass
from itertools import islice

from fairbook.engine.book import Book, Order, Side
from fairbook.engine.events import OrderClosed, OrderRested, Outcome, TakerFilled, Trade
from fairbook.engine.model import (
    BPS,
    MAX_LOTS,
    MAX_TICKS,
    RESTING,
    WITH_LIMIT,
    Action,
    Result,
    Stp,
)
from fairbook.units import div_up

FOK_MAX_MAKERS = 200


@dataclass(slots=True)
class Taker:
    """Matches one incoming order against a book. `price` and `funds` are as in `Request`."""

    book: Book
    orders: dict[int, Order]
    outcomes: list[Outcome]
    time: int
    order: Order
    action: Action
    is_ask: bool
    price: int
    funds: int
    levels: int = 0
    worst_price: int = 0

    def run(self) -> None:
        makers = self.book.resting[not self.is_ask]
        if self.action is Action.MARKET_BUDGET:
            self.order.amount = MAX_LOTS * self.book.market.lot
        if makers.best is None:
            return self._rest_or_close(Result.NO_LIQUIDITY if self.action is Action.OPPONENT else Result.OK)

        best = makers.best.price
        limit = self._own_limit(makers, best)
        if makers.is_better(limit, best):
            return self._rest_or_close(Result.OK)

        banded = False
        for edge in (self.worst_price or None, self._band_edge(best)):
            if edge is not None and makers.is_better(edge, limit):
                limit, banded = edge, True
        if self.action is Action.FOK and not self._can_fill_whole(makers, limit):
            return self._rest_or_close(Result.KILLED)

        result = self._sweep(makers, limit)
        if result is Result.OK and banded and (self.action in RESTING or makers.best is not None):
            result = Result.PRICE_BAND
        return self._rest_or_close(result)

    def _own_limit(self, makers: Side, best: int) -> int:
        if self.action is Action.OPPONENT:
            self.price = best
        elif self.action is Action.TOP_N:
            *_, last = islice(makers, self.levels)
            return last.price
        elif self.action not in WITH_LIMIT:
            return self.book.market.tick * (1 if self.is_ask else MAX_TICKS)
        return self.price

    def _band_edge(self, best: int) -> int | None:
        """The worst price that the band allows, rounded to a tick towards the reference price."""
        band = self.book.rules.band_bps
        if not band or self.action is Action.POST_ONLY:
            return None
        reference, tick = self.book.oracle_price or best, self.book.market.tick
        if self.is_ask:
            return div_up(reference * (BPS - band), BPS * tick) * tick
        return reference * (BPS + band) // (BPS * tick) * tick

    def _can_fill_whole(self, makers: Side, limit: int) -> bool:
        found = 0
        in_priority = (maker for level in makers for maker in level)
        for maker in islice(in_priority, FOK_MAX_MAKERS):
            if makers.is_better(limit, maker.level.price):
                break
            if maker.is_expired(self.time):
                continue
            if maker.trader != self.order.trader:
                found += maker.amount
            elif self.order.stp & Stp.CANCEL_TAKER:
                break
            if found >= self.order.amount:
                return True
        return False

    def _sweep(self, makers: Side, limit: int) -> Result:
        order = self.order
        before = order.amount
        result = self._match_makers(makers, limit)
        filled = before - order.amount
        if filled:
            # A budget order is whole once its money cannot buy another lot.
            if self.action is Action.MARKET_BUDGET and (result is Result.BUDGET_SPENT or not self.funds):
                order.amount = 0
            self.outcomes.append(TakerFilled(order.id, filled, not order.amount))
        return result

    def _match_makers(self, makers: Side, limit: int) -> Result:
        order, lot = self.order, self.book.market.lot
        while order.amount and makers.best is not None and not makers.is_better(limit, makers.best.price):
            maker, price = makers.best.head, makers.best.price
            affordable = self.funds if self.is_ask else self.funds // (price * lot) * lot
            if not affordable:
                return Result.BUDGET_SPENT

            if maker.is_expired(self.time):
                close_order(self.orders, maker, Result.EXPIRED, self.outcomes)
            elif self.action is Action.POST_ONLY:
                return Result.WOULD_TAKE
            elif maker.trader == order.trader:
                if order.stp & Stp.CANCEL_MAKER:
                    close_order(self.orders, maker, Result.SELF_TRADE, self.outcomes)
                if order.stp & Stp.CANCEL_TAKER:
                    return Result.SELF_TRADE
            else:
                self._trade(makers, maker, price, min(order.amount, maker.amount, affordable))
        return Result.OK

    def _trade(self, makers: Side, maker: Order, price: int, amount: int) -> None:
        order, book = self.order, self.book
        order.amount -= amount
        maker.amount -= amount
        self.funds -= amount if self.is_ask else amount * price
        book.last_price = price
        if not maker.amount:
            makers.unlink(maker)
            del self.orders[maker.id]
        self.outcomes.append(
            Trade(
                book.market.number,
                order.id,
                maker.id,
                order.trader,
                maker.trader,
                self.is_ask,
                price,
                amount,
                not maker.amount,
            )
        )

    def _rest_or_close(self, result: Result) -> None:
        """Rests what is left if the order may and nothing stopped it; else ends it."""
        order = self.order
        if not order.amount:
            return
        if result is Result.OK:
            if self.action not in RESTING:
                result = Result.KILLED if self.action is Action.FOK else Result.NO_LIQUIDITY
            elif self.is_ask or order.amount * self.price <= self.funds:
                self.orders[order.id] = order
                hint = self.book.resting[self.is_ask].link(order, self.price)
                self.outcomes.append(OrderRested(order.id, self.price, order.amount, hint))
                return
            else:
                result = Result.BUDGET_SPENT
        self.outcomes.append(OrderClosed(order.id, result))


def unlink_order(orders: dict[int, Order], order: Order) -> None:
    """Takes an order out of its level and the index."""
    order.level.side.unlink(order)
    del orders[order.id]


def close_order(orders: dict[int, Order], order: Order, result: Result, outcomes: list[Outcome]) -> None:
    unlink_order(orders, order)
    outcomes.append(OrderClosed(order.id, result))

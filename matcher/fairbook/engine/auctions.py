"""Clears a market's round: its one price, the fills at it, and the end of its immediate-or-cancel orders."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fairbook.engine.book import Book, Order, Side
from fairbook.engine.events import MarketConfigured, Outcome, RoundCleared, TakerFilled, Trade
from fairbook.engine.model import Result
from fairbook.engine.taking import close_order, unlink_order

Quote = tuple[int, int, int]
"""An order's price, amount and expiry (0 for none)."""

_NONE_LEFT = (0, 0)


class Clearing(NamedTuple):
    """The one price at which a round trades, and the amount. Both are 0 if nothing crosses."""

    price: int
    amount: int


def clearing_of(
    bids: Iterable[Quote], asks: Iterable[Quote], end_time: int, mark: int, tick: int
) -> Clearing:
    """Returns a round's price and amount, by pairing the orders while they cross.

    The orders come in priority order, and `mark` is 0 for none.

    It reads a bid before an ask, and neither side past the best live order that is left unfilled.
    """
    live_bids, live_asks = _live(bids, end_time), _live(asks, end_time)
    bid, bid_left = next(live_bids, _NONE_LEFT)
    ask, ask_left = next(live_asks, _NONE_LEFT)
    volume = last_bid = last_ask = 0
    while 0 < ask <= bid:
        amount = min(bid_left, ask_left)
        volume, last_bid, last_ask = volume + amount, bid, ask
        bid_left -= amount
        ask_left -= amount
        if not bid_left:
            bid, bid_left = next(live_bids, _NONE_LEFT)
        if not ask_left:
            ask, ask_left = next(live_asks, _NONE_LEFT)
    if not volume:
        return Clearing(0, 0)

    low, high = max(last_ask, bid), min(last_bid, ask or last_bid)
    ticks = (mark + (tick - 1) // 2) // tick if mark else (low + high) // (2 * tick)
    return Clearing(min(max(ticks * tick, low), high), volume)


def _live(orders: Iterable[Quote], end_time: int) -> Iterator[tuple[int, int]]:
    return ((price, amount) for price, amount, expiry in orders if not 0 < expiry <= end_time)


def indicative_clearing(book: Book) -> Clearing:
    """How the round that is due would clear if nothing more joined it."""
    return _price(book, [])


def needs_clearing(book: Book, orders: dict[int, Order]) -> bool:
    """Whether the round that is due is crossed, or holds an immediate-or-cancel order."""
    return book.is_crossed or any(order_id in orders for order_id in reversed(book.iocs))


def clear_round(book: Book, orders: dict[int, Order]) -> list[Outcome]:
    """Clears the round that is due: fills all that crosses at one price, and ends its ioc orders."""
    outcomes: list[Outcome] = []
    expired: list[Order] = []
    price, volume = _price(book, expired)
    for order in expired:
        close_order(orders, order, Result.EXPIRED, outcomes)
    outcomes.append(RoundCleared(book.market.number, book.due_at, price, volume))
    while volume:
        volume -= _pair_best(book, orders, price, outcomes)

    for ioc in filter(None, map(orders.get, book.iocs)):
        close_order(
            orders, ioc, Result.EXPIRED if ioc.is_expired(book.due_at) else Result.NO_LIQUIDITY, outcomes
        )
    book.due_at, book.iocs = 0, []
    if not book.market.auction_seconds:
        book.in_auction = False
        book.configure(book.continuous_rules)
        outcomes.append(MarketConfigured(book.market.number, book.rules))
    return outcomes


def _price(book: Book, expired: list[Order]) -> Clearing:
    """Returns how the book would clear, and adds to `expired` the orders passed over, in the order met."""
    if not book.is_crossed:
        return Clearing(0, 0)

    def quotes(side: Side) -> Iterator[Quote]:
        for level in side:
            for order in level:
                if order.is_expired(book.due_at):
                    expired.append(order)
                yield level.price, order.amount, order.expiry

    bids, asks = book.resting
    mark = book.mark_at(book.due_at) or book.last_price
    return clearing_of(quotes(bids), quotes(asks), book.due_at, mark, book.market.tick)


def _pair_best(book: Book, orders: dict[int, Order], price: int, outcomes: list[Outcome]) -> int:
    """Trades the best bid with the best ask, and returns the amount. The later order counts as the taker."""
    bids, asks = book.resting[0].best, book.resting[1].best
    assert bids is not None and asks is not None
    maker, taker = (bids.head, asks.head) if bids.head.id < asks.head.id else (asks.head, bids.head)
    amount, book.last_price = min(maker.amount, taker.amount), price
    for order in (maker, taker):
        order.amount -= amount
        if not order.amount:
            unlink_order(orders, order)
    parties = taker.id, maker.id, taker.trader, maker.trader, taker.level.side.is_ask
    outcomes.append(Trade(book.market.number, *parties, price, amount, not maker.amount))
    outcomes.append(TakerFilled(taker.id, amount, not taker.amount))
    return amount

"""Clears a market's round: one price, the fills at it, and the end of its immediate-or-cancel orders."""

from collections.abc import Iterator

from fairbook.engine.auction import Clearing, Quote, clearing_of
from fairbook.engine.book import Book, Order, Side
from fairbook.engine.events import MarketConfigured, Outcome, RoundCleared, TakerFilled, Trade
from fairbook.engine.model import Result
from fairbook.engine.taking import lift, remove


def indicative_clearing(book: Book) -> Clearing:
    """How the round that is due would clear if nothing more joined it."""
    return _price(book, [])


def needs_clearing(book: Book, orders: dict[int, Order]) -> bool:
    """Whether the round that is due is crossed, or holds an immediate-or-cancel order."""
    return book.is_crossed or any(order_id in orders for order_id in reversed(book.iocs))


def clear_round(book: Book, orders: dict[int, Order]) -> list[Outcome]:
    outcomes: list[Outcome] = []
    expired: list[Order] = []
    price, volume = _price(book, expired)
    for order in expired:
        remove(orders, order, Result.EXPIRED, outcomes)
    outcomes.append(RoundCleared(book.market.number, book.due_at, price, volume))
    while volume:
        volume -= _pair_best(book, orders, price, outcomes)

    for ioc in filter(None, map(orders.get, book.iocs)):
        remove(orders, ioc, Result.EXPIRED if ioc.is_expired(book.due_at) else Result.NO_LIQUIDITY, outcomes)
    book.due_at, book.iocs = 0, []
    if not book.market.auction_seconds:
        book.in_auction = False
        book.configure(book.continuous_rules)
        outcomes.append(MarketConfigured(book.market.number, book.rules))
    return outcomes


def _price(book: Book, expired: list[Order]) -> Clearing:
    """Adds to `expired` the orders that pairing passes over, in the order that it meets them."""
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
            lift(orders, order)
    parties = taker.id, maker.id, taker.trader, maker.trader, taker.level.side.is_ask
    outcomes.append(Trade(book.market.number, *parties, price, amount, not maker.amount))
    outcomes.append(TakerFilled(taker.id, amount, not taker.amount))
    return amount

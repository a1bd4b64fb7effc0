"""A copy of only as much of the books as some requests can reach, to try them out on."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from itertools import islice

from fairbook.engine.book import Book, Order, Side, Stop
from fairbook.engine.matching import Engine
from fairbook.engine.model import STOPS, Request


def excerpt(engine: Engine, requests: Sequence[Request], reach: int) -> Engine:
    """Returns an engine that holds only the orders which `requests` can reach.

    The requests get the same outcomes and hints from it as from `engine`, as long as they meet no more than
    `reach` orders of any one list. Its size does not depend on the depth of the books.
    """
    clone = Engine()
    by_market: dict[int, list[Request]] = defaultdict(list)
    for request in requests:
        if request.market:
            by_market[request.market].append(request)
    for number, own in by_market.items():
        book = engine.books[number]
        amended = {order.id: order for request in own if (order := engine.orders.get(request.target))}
        # A clearing ends these wherever they are, as an amendment may.
        iocs = list(islice(filter(None, map(engine.orders.get, book.iocs)), reach))
        amended |= {order.id: order for order in iocs}
        kept = {
            side: _take_unamended(_from_best(side), amended, reach) for side in (*book.resting, *book.stops)
        }
        stops = [order for side in book.stops for order in kept[side]]
        # An order that nothing amends keeps its level alive, and so no hint can lie before that level.
        for side, price in _places(book, own, stops):
            kept[side] += _take_unamended(_backwards_from(side, price), amended, 1)
        for order in amended.values():
            kept[order.level.side].append(order)

        clone.books[number] = cloned_book = book.without_orders()
        cloned_book.resting = _copy(clone, cloned_book, book.resting, kept)
        cloned_book.stops = _copy(clone, cloned_book, book.stops, kept)
    return clone


def _places(book: Book, requests: list[Request], stops: list[Order]) -> set[tuple[Side, int]]:
    """Where an order may come to rest or wait."""
    places = {(book.resting[request.is_ask], request.price) for request in requests}
    places |= {(book.stops[item.is_ask], item.stop_price) for item in requests if item.action in STOPS}
    places |= {(book.resting[stop.level.side.is_ask], stop.limit) for stop in stops if isinstance(stop, Stop)}
    return places


def _from_best(side: Side) -> Iterator[Order]:
    return (order for level in side for order in level)


def _backwards_from(side: Side, price: int) -> Iterator[Order]:
    level = side.level_at(side.hint_for(price))
    while level is not None:
        if not level.is_empty:
            yield from level
        level = level.before


def _take_unamended(orders: Iterable[Order], amended: dict[int, Order], count: int) -> list[Order]:
    """The first of `orders`, up to the `count`-th that is not amended."""
    taken = []
    for order in orders:
        taken.append(order)
        count -= order.id not in amended
        if not count:
            break
    return taken


def _copy(
    clone: Engine, book: Book, sides: tuple[Side, Side], kept: dict[Side, list[Order]]
) -> tuple[Side, Side]:
    buys, sells = (Side(book, side.is_ask, side.sign) for side in sides)
    for side, cloned_side in zip(sides, (buys, sells), strict=True):
        for order in kept[side]:
            if order.id not in clone.orders:
                clone.orders[order.id] = cloned_order = copy(order)
                cloned_side.link(cloned_order, order.level.price)
    return buys, sells

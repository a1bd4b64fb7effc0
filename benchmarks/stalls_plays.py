"""Runs of requests that leave the books as they found them, and so can be repeated for ever."""

from collections.abc import Callable, Iterator
from itertools import cycle, islice, product
from typing import NamedTuple

from benchmarks.stalls_books import (
    ACCOMPLICE,
    ATTACKER,
    MID,
    SHALLOW,
    SIZE,
    TICK,
    VOID_SYMBOL,
    DeepBooks,
    Sent,
    level_price,
)
from fairbook.engine.model import Action, Stp
from fairbook.protocol.instructions import Instruction, pair_id, replace_order, void_all

_MAX_LEVELS = 50


class Play(NamedTuple):
    """`size` requests of a kind, and what undoes them. Takers go in turn to `spread` sides of books."""

    kind: str
    size: int
    spread: int

    def __str__(self) -> str:
        sides = f" over {self.spread} sides" if self.kind in _SPREAD and self.spread > 1 else ""
        return f"{self.size} {self.kind}{sides}"

    def requests(self, books: DeepBooks, first_id: int) -> list[Sent]:
        return list(KINDS[self.kind](books, self, first_id))

    def places(self, books: DeepBooks) -> Iterator[tuple[bytes, bool]]:
        """Markets, and whether to sell. A buy meets the attacker's own orders."""
        return islice(cycle(islice(product(books.pairs, (False, True)), self.spread)), self.size)


def _killed_foks(books: DeepBooks, play: Play, _: int) -> Iterator[Sent]:
    for pair, is_ask in play.places(books):
        limit, amount = level_price(not is_ask, SHALLOW), SIZE * (SHALLOW if is_ask else 1)
        yield ATTACKER, Instruction(Action.FOK, pair, is_ask, limit, amount, stp=Stp.CANCEL_MAKER)


def _foks_on_void_makers(books: DeepBooks, play: Play, _: int) -> Iterator[Sent]:
    """A killed fok removes nothing, so the next finds the same void makers."""
    for _ in range(play.size):
        yield ATTACKER, Instruction(Action.FOK, pair_id(VOID_SYMBOL), False, level_price(True, SHALLOW), SIZE)


def _top_ns(books: DeepBooks, play: Play, _: int) -> Iterator[Sent]:
    """Each counts its levels and takes nothing: a sell for its worst price, a buy for its own order."""
    for pair, is_ask in play.places(books):
        order = Instruction(Action.TOP_N, pair, is_ask, amount=SIZE, levels=_MAX_LEVELS)
        terms = (
            order._replace(worst_price=MID) if is_ask else order._replace(price=MID * 2, stp=Stp.CANCEL_TAKER)
        )
        yield ATTACKER, terms


def _idle_iocs(books: DeepBooks, play: Play, _: int) -> Iterator[Sent]:
    for pair, is_ask in play.places(books):
        yield ATTACKER, Instruction(Action.IOC, pair, is_ask, MID, SIZE)


def _idle_cancels(books: DeepBooks, play: Play, _: int) -> Iterator[Sent]:
    for _ in range(play.size):
        yield ATTACKER, Instruction(Action.CANCEL, order_id=books.finished_id)


def _deep_moves(books: DeepBooks, play: Play, first_id: int) -> Iterator[Sent]:
    yield ATTACKER, Instruction(Action.LIMIT, books.pairs[0], False, _deep(books, 0), SIZE)
    for index in range(1, play.size + 1):
        yield ATTACKER, Instruction(Action.MOVE, price=_deep(books, index), order_id=first_id)
    yield ATTACKER, Instruction(Action.CANCEL, order_id=first_id)


def _deep_replaces(books: DeepBooks, play: Play, first_id: int) -> Iterator[Sent]:
    """Each is the cheapest kind to queue, a smaller ask, and opens a level of its own."""
    pair = books.pairs[0]
    yield ATTACKER, Instruction(Action.LIMIT, pair, True, MID, SIZE)
    for index in range(play.size):
        price = level_price(True, SHALLOW - 1 - index * 37 % (SHALLOW // 2)) + TICK
        yield ATTACKER, replace_order(pair, True, price, -SIZE // 100, order_id=first_id)
    yield ATTACKER, Instruction(Action.CANCEL, order_id=first_id)


def _voidings(books: DeepBooks, play: Play, _: int) -> Iterator[Sent]:
    """Each adds to the history of a trader who has no orders."""
    return ((ACCOMPLICE, void_all()) for _ in range(play.size))


def _evicted_makers(books: DeepBooks, play: Play, first_id: int) -> Iterator[Sent]:
    """Asks on levels of their own are voided. One post-only move then evicts them all."""
    pair, size = books.pairs[0], min(play.size, 90)
    yield ATTACKER, Instruction(Action.LIMIT, pair, False, MID - TICK, SIZE)
    for step in range(size):
        yield ACCOMPLICE, Instruction(Action.LIMIT, pair, True, MID + TICK * step, SIZE)
    yield ACCOMPLICE, void_all()
    yield ATTACKER, Instruction(Action.MOVE_POST_ONLY, price=MID + TICK * size, order_id=first_id)
    yield ATTACKER, Instruction(Action.CANCEL, order_id=first_id)


def _deep_stop_limits(books: DeepBooks, play: Play, first_id: int) -> Iterator[Sent]:
    """All fire on one trade, and each opens a level of its own."""
    pair = books.pairs[0]
    yield from _trade(pair, MID)
    for index in range(play.size):
        yield ATTACKER, Instruction(Action.STOP_LIMIT, pair, False, _deep(books, index), SIZE, MID + TICK)
    yield from _trade(pair, MID + TICK)
    for index in range(play.size):
        yield ATTACKER, Instruction(Action.CANCEL, order_id=first_id + 2 + index)


def _chained_stops(books: DeepBooks, play: Play, _: int) -> Iterator[Sent]:
    """Each stop's trade, inside the spread, fires the next."""
    pair, prices = books.pairs[0], [MID + TICK * step for step in range(1, min(play.size, 90) + 1)]
    yield from _trade(pair, MID)
    for price in prices:
        yield ATTACKER, Instruction(Action.STOP_MARKET, pair, False, 2 * MID, SIZE, price)
    for price in (*prices, prices[-1] + TICK):
        yield ACCOMPLICE, Instruction(Action.LIMIT, pair, True, price, SIZE)
    yield ATTACKER, Instruction(Action.IOC, pair, False, prices[0], SIZE)


def _trade(pair: bytes, price: int) -> Iterator[Sent]:
    yield ACCOMPLICE, Instruction(Action.LIMIT, pair, True, price, SIZE)
    yield ATTACKER, Instruction(Action.IOC, pair, False, price, SIZE)


def _deep(books: DeepBooks, index: int) -> int:
    """Between two bids of the ladder's far half, and far from the one before."""
    half = books.levels // 2
    return level_price(False, books.levels - 2 - index * 389 % half) - TICK


_Kind = Callable[[DeepBooks, Play, int], Iterator[Sent]]
_SPREAD: dict[str, _Kind] = {
    "killed foks": _killed_foks,
    "top_n of 50 levels": _top_ns,
    "iocs that meet nothing": _idle_iocs,
}
KINDS: dict[str, _Kind] = _SPREAD | {
    "no-op cancels": _idle_cancels,
    "deep moves": _deep_moves,
    "deep replaces": _deep_replaces,
    "voidings": _voidings,
    "foks on void makers": _foks_on_void_makers,
    "evicted void makers": _evicted_makers,
    "deep stop-limits": _deep_stop_limits,
    "chained stops": _chained_stops,
}

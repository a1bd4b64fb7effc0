"""One market's lists: levels sorted by price, each a FIFO list of orders."""

from collections.abc import Iterator
from typing import NamedTuple

from sortedcontainers import SortedList

from fairbook.engine.model import Action, Market, Rules, Stp


class Order:
    """An order in a level. It holds no more than it must: a book may have millions."""

    __slots__ = ("amount", "expiry", "id", "level", "next", "prev", "stp", "trader")

    level: "Level"
    prev: "Order | None"
    next: "Order | None"

    def __init__(self, order_id: int, trader: str, amount: int, expiry: int, stp: Stp) -> None:
        self.id = order_id
        self.trader = trader
        self.amount = amount
        self.expiry = expiry
        self.stp = stp

    def is_expired(self, time: int) -> bool:
        return 0 < self.expiry <= time

    @property
    def price(self) -> int:
        """The limit price, or the price that the order is funded for."""
        return self.level.price

    @property
    def funds(self) -> int:
        """What it has locked: an amount for an ask, a price times an amount for a bid."""
        return self.amount if self.level.side.is_ask else self.amount * self.price


class Stop(Order):
    """A waiting stop. Its level's price is its stop price."""

    __slots__ = ("becomes", "limit")

    def __init__(
        self, order_id: int, trader: str, amount: int, expiry: int, stp: Stp, becomes: Action, limit: int
    ) -> None:
        super().__init__(order_id, trader, amount, expiry, stp)
        self.becomes = becomes
        self.limit = limit

    @property
    def price(self) -> int:
        return self.limit


class Level:
    __slots__ = ("head", "price", "side", "tail")

    def __init__(self, side: "Side", price: int, first: Order) -> None:
        self.side = side
        self.price = price
        self.head = first
        self.tail = first

    def __iter__(self) -> Iterator[Order]:
        order: Order | None = self.head
        while order is not None:
            yield order
            order = order.next


class DepthLevel(NamedTuple):
    price: int
    amount: int
    orders: int


class Side:
    """Levels in the order that they trade or fire. A level's rank is its price times `sign`, lowest first."""

    __slots__ = ("_levels", "_ranks", "best", "book", "is_ask", "sign")

    def __init__(self, book: "Book", is_ask: bool, sign: int) -> None:
        self.book = book
        self.is_ask = is_ask
        self.sign = sign
        self.best: Level | None = None
        self._levels: dict[int, Level] = {}
        self._ranks: SortedList[int] = SortedList()

    def __iter__(self) -> Iterator[Level]:
        return (self._levels[rank * self.sign] for rank in self._ranks)

    def __len__(self) -> int:
        return len(self._levels)

    def ranks(self, price: int, other: int) -> bool:
        """Whether `price` comes strictly before `other`."""
        return price * self.sign < other * self.sign

    def hint_for(self, price: int) -> int:
        """The price of the level that an order at `price` would join or follow; 0 for the best end."""
        position = self._ranks.bisect_right(price * self.sign)
        return self._ranks[position - 1] * self.sign if position else 0

    def link(self, order: Order, price: int) -> int:
        """Adds `order` at the tail of its level, and returns the hint that finds that place."""
        order.next = None
        level = self._levels.get(price)
        if level is not None:
            order.level = level
            order.prev = level.tail
            level.tail.next = order
            level.tail = order
            return price

        order.prev = None
        order.level = self._levels[price] = Level(self, price, order)
        hint = self.hint_for(price)
        self._ranks.add(price * self.sign)
        if not hint:
            self.best = order.level
        return hint

    def unlink(self, order: Order) -> None:
        level, before, after = order.level, order.prev, order.next
        if before is not None:
            before.next = after
            if after is None:
                level.tail = before
            else:
                after.prev = before
        elif after is not None:
            level.head = after
            after.prev = None
        else:
            # Without this, the level and its last order would wait for the cycle collector.
            del level.head, level.tail, self._levels[level.price]
            self._ranks.remove(level.price * self.sign)
            if level is self.best:
                self.best = self._levels[self._ranks[0] * self.sign] if self._levels else None

    def depth(self) -> Iterator[DepthLevel]:
        for level in self:
            amounts = [order.amount for order in level]
            yield DepthLevel(level.price, sum(amounts), len(amounts))


class Book:
    """`resting` and `stops` are indexed by `is_ask`."""

    __slots__ = ("last_price", "market", "oracle_price", "resting", "rules", "stops")

    def __init__(self, market: Market, rules: Rules) -> None:
        self.market = market
        self.rules = rules
        self.resting = (Side(self, False, -1), Side(self, True, 1))
        self.stops = (Side(self, False, 1), Side(self, True, -1))
        self.last_price = 0
        self.oracle_price = 0

    @property
    def mark_price(self) -> int:
        """0 while there is neither a feed nor a trade."""
        return self.oracle_price or self.last_price

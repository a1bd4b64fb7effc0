"""One market's lists: levels sorted by price, each a FIFO list of orders."""

from collections.abc import Iterator
from typing import NamedTuple

from sortedcontainers import SortedList

from fairbook.engine.model import Action, Market, Rules, Stp

# This also bounds how many empty levels any one step walks over.
_MAX_EMPTY_LEVELS = 256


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

    __slots__ = ("becomes", "limit", "worst_price")

    def __init__(
        self,
        order_id: int,
        trader: str,
        amount: int,
        expiry: int,
        stp: Stp,
        becomes: Action,
        limit: int,
        worst_price: int = 0,
    ) -> None:
        super().__init__(order_id, trader, amount, expiry, stp)
        self.becomes = becomes
        self.limit = limit
        self.worst_price = worst_price

    @property
    def price(self) -> int:
        return self.limit


class Level:
    """The orders at one price, oldest first.

    `before` and `after` are its neighbours, empty or not. An empty level has no `head` or `tail`.
    """

    __slots__ = ("after", "before", "head", "is_empty", "price", "side", "tail")

    head: Order
    tail: Order

    def __init__(self, side: "Side", price: int, before: "Level | None", after: "Level | None") -> None:
        self.side = side
        self.price = price
        self.before = before
        self.after = after
        self.is_empty = True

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
    """Levels in the order that they trade or fire. A level's rank is its price times `sign`, lowest first.

    Real flow empties and refills the same few prices, so emptied levels stay until there are too many.
    """

    __slots__ = ("_emptied", "_levels", "_ranks", "best", "book", "is_ask", "sign")

    def __init__(self, book: "Book", is_ask: bool, sign: int) -> None:
        self.book = book
        self.is_ask = is_ask
        self.sign = sign
        self.best: Level | None = None
        self._levels: dict[int, Level] = {}
        self._ranks: SortedList[int] = SortedList()
        self._emptied: set[Level] = set()

    def __iter__(self) -> Iterator[Level]:
        level = self.best
        while level is not None:
            if not level.is_empty:
                yield level
            level = level.after

    def __len__(self) -> int:
        return len(self._levels) - len(self._emptied)

    def is_better(self, price: int, other: int) -> bool:
        """Whether `price` comes strictly before `other`."""
        return price * self.sign < other * self.sign

    def level_at(self, price: int) -> Level | None:
        """Returns the level at `price`, which may have emptied, or None."""
        return self._levels.get(price)

    def hint_for(self, price: int) -> int:
        """The price of the level that an order at `price` would join or follow; 0 for the best end."""
        level = self._at(self._ranks.bisect_right(price * self.sign) - 1)
        while level is not None and level.is_empty:
            level = level.before
        return level.price if level else 0

    def link(self, order: Order, price: int) -> int:
        """Adds `order` at the tail of its level, and returns the hint that finds that place."""
        order.level = level = self._levels.get(price) or self._add_level(price)
        order.next = None
        if not level.is_empty:
            order.prev = level.tail
            level.tail.next = order
            level.tail = order
            return price

        order.prev = None
        level.head = level.tail = order
        level.is_empty = False
        self._emptied.discard(level)
        if self.best is None or price * self.sign < self.best.price * self.sign:
            self.best = level
            return 0
        before = level.before
        while before is not None and before.is_empty:
            before = before.before
        return before.price if before else 0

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
            del level.head, level.tail
            level.is_empty = True
            if level is self.best:
                best = level.after
                while best is not None and best.is_empty:
                    best = best.after
                self.best = best
            self._emptied.add(level)
            if len(self._emptied) > _MAX_EMPTY_LEVELS:
                self._drop_emptied()

    def depth(self) -> Iterator[DepthLevel]:
        for level in self:
            amounts = [order.amount for order in level]
            yield DepthLevel(level.price, sum(amounts), len(amounts))

    def dismantle(self) -> None:
        """Cuts every cycle of references, so that the side is freed as soon as it is dropped."""
        for level in self._levels.values():
            level.before = level.after = None
            if not level.is_empty:
                for order in list(level):
                    order.prev = order.next = None
                del level.head, level.tail
        del self.book, self.best, self._levels, self._emptied

    def _at(self, position: int) -> Level | None:
        return self._levels[self._ranks[position] * self.sign] if 0 <= position < len(self._levels) else None

    def _add_level(self, price: int) -> Level:
        before = self._at(self._ranks.bisect_left(price * self.sign) - 1)
        after = before.after if before else self._at(0)
        level = self._levels[price] = Level(self, price, before, after)
        self._ranks.add(price * self.sign)
        if before:
            before.after = level
        if after:
            after.before = level
        return level

    def _drop_emptied(self) -> None:
        for level in self._emptied:
            del self._levels[level.price]
            self._ranks.remove(level.price * self.sign)
            if level.before:
                level.before.after = level.after
            if level.after:
                level.after.before = level.before
        self._emptied.clear()


class Book:
    """One market's resting orders, waiting stops and prices.

    `resting` and `stops` are indexed by `is_ask`, and `rules` are those in force.

    While `in_auction`, orders join the book unmatched. `due_at` is then the end of the round that waits to be
    cleared, or 0, and `iocs` has the ids of the immediate-or-cancel orders that joined it, finished or not.
    """

    __slots__ = (
        "continuous_rules",
        "due_at",
        "in_auction",
        "iocs",
        "last_price",
        "market",
        "oracle_expiry",
        "oracle_price",
        "resting",
        "rules",
        "stops",
    )

    def __init__(self, market: Market, rules: Rules) -> None:
        self.market = market
        self.in_auction = market.has_auctions
        self.due_at = market.opens_at
        self.iocs: list[int] = []
        self.configure(rules)
        self.resting = (Side(self, False, -1), Side(self, True, 1))
        self.stops = (Side(self, False, 1), Side(self, True, -1))
        self.last_price = 0
        self.oracle_price = 0
        self.oracle_expiry = 0

    def configure(self, rules: Rules) -> None:
        """Puts `rules` in force, or as much of them as an auction takes."""
        self.continuous_rules = rules
        self.rules = rules.for_auction() if self.in_auction else rules

    def without_orders(self) -> "Book":
        clone = Book(self.market, self.continuous_rules)
        clone.in_auction, clone.due_at, clone.iocs = self.in_auction, self.due_at, self.iocs.copy()
        clone.rules, clone.last_price = self.rules, self.last_price
        clone.oracle_price, clone.oracle_expiry = self.oracle_price, self.oracle_expiry
        return clone

    @property
    def is_crossed(self) -> bool:
        """Whether the best bid reaches the best ask. Expired orders count, until something removes them."""
        bid, ask = self.resting[0].best, self.resting[1].best
        return bid is not None and ask is not None and bid.price >= ask.price

    @property
    def mark_price(self) -> int:
        """The oracle's price, or else the last trade's; 0 while there is neither."""
        return self.oracle_price or self.last_price

    def is_price_expired(self, time: int) -> bool:
        return 0 < self.oracle_expiry <= time

    def mark_at(self, time: int) -> int:
        """The price that stops go by, or 0. The last trade never stands in for an expired oracle price."""
        return 0 if self.is_price_expired(time) else self.mark_price

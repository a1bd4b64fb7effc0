"""What a client has placed, amended and seen of the trader's orders.

A move takes its market and side from here, and a replace the size from which it counts its change. A fresh
look at the chain would not do: after a reorg it shows another order under the same id, and it shows fills
that the trader has yet to learn of.
"""

from dataclasses import dataclass, field

from fairbook.engine.model import MOVES, POST_ONLY_MOVES, REPLACES, Action, Request, Result
from fairbook.protocol.spot.views import OrderView

_MAX_ORDERS = 100_000
_MAX_CHANGES = 200


@dataclass(eq=False, slots=True)
class Change:
    """A reduce, a move or a replace. `amount` is what it adds, and `price` is 0 if it keeps the price.

    It `is_being_sent` while its call runs. If it has no `request_id` after that, it may be queued or never
    be, until the time `valid_until`. If it was given out in a bundle, which was signed at block `sent_in`,
    `bundle` has that bundle's digest and size, and the change's place in it.
    """

    amount: int
    price: int
    post_only: bool
    is_being_sent: bool = False
    request_id: int = 0
    queued_in: int = 0
    processed_in: int = 0
    bundle: tuple[bytes, int, int] | None = None
    sent_in: int = 0
    valid_until: int = 0

    @property
    def is_in_doubt(self) -> bool:
        return not (self.request_id or self.is_being_sent)


@dataclass(eq=False, slots=True)
class KnownOrder:
    """An order as this client knows it. `id` is 0 while it is only signed.

    `size` and `price` are as of the end of `block`, when the requests before `queue_head` were processed.
    `fills`, by id with their blocks and amounts, and `changes` count from there. `size` is None if the client
    knows only which order this is, and `client_id` if it does not know whether there is one.
    """

    id: int
    pair: bytes
    is_ask: bool
    client_id: int | None = None
    size: int | None = None
    price: int = 0
    block: int = 0
    queue_head: int = 0
    has_finished: bool = False
    fills: dict[str, tuple[int, int]] = field(default_factory=dict)
    changes: list[Change] = field(default_factory=list)

    def is_of(self, pair: bytes, is_ask: bool) -> bool:
        return (self.pair, self.is_ask) == (pair, is_ask)

    @property
    def remaining(self) -> int:
        """What remains once its changes are processed. In doubt it is the larger, so that less is added."""
        changed = sum(max(each.amount, 0) if each.is_in_doubt else each.amount for each in self.changes)
        return max((self.size or 0) + changed - sum(amount for _, amount in self.fills.values()), 0)

    @property
    def last_move(self) -> Change | None:
        return next((each for each in reversed(self.changes) if each.price and not each.is_in_doubt), None)

    @property
    def last_price(self) -> int:
        return move.price if (move := self.last_move) else self.price

    def add(self, change: Change) -> None:
        self.changes.append(change)
        if len(self.changes) > _MAX_CHANGES and (
            old := next((c for c in self.changes if c.request_id), None)
        ):
            self.changes.remove(old)
            self.size = None if self.size is None else self.size + old.amount
            self.price, self.queue_head = old.price or self.price, old.request_id + 1

    def drop(self, change: Change) -> None:
        self.changes = [each for each in self.changes if each is not change]

    def drop_lost(self, now: int) -> None:
        """Drops the changes whose calls failed so long ago that they have happened by now, or never will."""
        self.changes = [c for c in self.changes if not c.is_in_doubt or c.bundle or now <= c.valid_until]

    def note_queued(self, change: Change, request_id: int, block: int) -> None:
        """Gives a change its id. A stream may have given that id to another change of the same terms."""
        for other in self.changes:
            if other is not change and other.request_id == request_id:
                other.request_id, other.queued_in = change.request_id, change.queued_in
                if other.is_in_doubt and not other.valid_until:
                    self.drop(other)
        change.request_id, change.queued_in, change.is_being_sent = request_id, block, False
        self._drop_counted()

    def note_request(self, request: Request, block: int) -> None:
        """Notes a queued amendment, which another program may have sent."""
        if request.action is Action.CANCEL or request.id < self.queue_head or block <= self.block:
            return
        if any(each.request_id == request.id for each in self.changes):
            return
        amount = -request.amount if request.action is Action.REDUCE else 0
        amount = request.size_change if request.action in REPLACES else amount
        price = request.price if request.action in MOVES else 0
        alike = (c for c in self.changes if not c.request_id and (c.amount, c.price) == (amount, price))
        if (change := next(alike, None)) is None:
            self.add(change := Change(amount, price, request.action in POST_ONLY_MOVES))
        change.request_id, change.queued_in = request.id, block

    def note_result(self, request_id: int, result: Result, block: int) -> None:
        for change in self.changes:
            if change.request_id == request_id:
                change.processed_in = block
                if result is not Result.OK:
                    self.drop(change)
        self._drop_counted()

    def note_fill(self, fill_id: str, amount: int, block: int) -> None:
        if block > self.block:
            self.fills[fill_id] = block, amount

    def note_state(self, remaining: int, price: int, block: int, queue_head: int | None = None) -> None:
        """Counts from the order's state at `block`, unless it is unclear which changes that includes."""
        if queue_head is None:
            is_clear = all(each.processed_in for each in self.changes)
            is_clear &= not self.queue_head or block > self.block
        else:
            is_clear = queue_head >= self.queue_head
            is_clear &= not any(each.is_being_sent and not each.request_id for each in self.changes)
        if self.size is None or (is_clear and block >= self.block):
            self.size, self.price, self.block = remaining, price, block
            self.queue_head = queue_head or self.queue_head
            self.fills = {key: fill for key, fill in self.fills.items() if fill[0] > block}
            self._drop_counted()

    def undo_after(self, block: int) -> None:
        """Forgets the order's size if a reorg to `block` may have changed it."""
        blocks = [self.block, *(mined for mined, _ in self.fills.values())]
        if max(blocks + [max(each.queued_in, each.processed_in) for each in self.changes]) > block:
            self.size, self.block, self.queue_head, self.has_finished, self.fills = None, 0, 0, False, {}
            self.changes = [each for each in self.changes if each.queued_in <= block]
            for change in self.changes:
                change.processed_in = 0

    def _drop_counted(self) -> None:
        self.changes = [
            each
            for each in self.changes
            if not (0 < each.request_id < self.queue_head or 0 < each.processed_in <= self.block)
        ]


class KnownOrders:
    """The orders that a client knows, by id and by the number of their client id."""

    def __init__(self) -> None:
        self._by_id: dict[int, KnownOrder] = {}
        self._by_client_id: dict[int, KnownOrder] = {}

    def find(self, order_id: int, client_id: int = 0) -> KnownOrder | None:
        return self._by_client_id.get(client_id) if client_id else self._by_id.get(order_id)

    def add(self, order: KnownOrder) -> None:
        """Makes this the order that its id and its client id name."""
        for index, key in ((self._by_id, order.id), (self._by_client_id, order.client_id)):
            if key:
                _put(index, key, order)

    def add_placed(self, order: KnownOrder) -> None:
        """Adds an order that the client has just queued. A stream may have been quicker to show its fills."""
        seen = self._by_id.get(order.id)
        if seen and seen.is_of(order.pair, order.is_ask) and seen.block == order.block:
            order.fills, order.has_finished = seen.fills, seen.has_finished
        self.add(order)

    def see(self, order_id: int, pair: bytes, is_ask: bool, client_id: int | None = None) -> KnownOrder:
        """Returns the record of an order that the trader is shown. It replaces another under that id."""
        order = self._by_id.get(order_id)
        is_same = order and order.is_of(pair, is_ask)
        if not (order and is_same and (None in (client_id, order.client_id) or client_id == order.client_id)):
            _put(self._by_id, order_id, order := KnownOrder(order_id, pair, is_ask))
        if client_id is not None:
            order.client_id = client_id
        # A look at an old order does not take its client id back from a later one.
        if client_id and ((last := self._by_client_id.get(client_id)) is None or last.id <= order_id):
            _put(self._by_client_id, client_id, order)
        return order

    def see_open(self, view: OrderView, client_id: int | None, block: int, queue_head: int) -> KnownOrder:
        """Notes an order that is unfinished at `block`, and so holds its client id."""
        order = self.see(view.id, view.pair, view.is_ask, client_id)
        order.note_state(view.remaining, view.price, block, queue_head)
        last = self._by_client_id.get(order.client_id or 0)
        if last and last.block < block:
            self.add(order)
        return order

    def undo_after(self, block: int) -> None:
        for order in {*self._by_id.copy().values(), *self._by_client_id.copy().values()}:
            order.undo_after(block)


def _put(index: dict[int, KnownOrder], key: int, order: KnownOrder) -> None:
    index.pop(key, None)
    index[key] = order
    if len(index) > _MAX_ORDERS:
        del index[next(iter(index))]

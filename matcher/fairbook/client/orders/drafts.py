"""One call's requests on their way to the queue, and what the client must remember of them."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Self

from fairbook.client.connection.api import RelayUnavailable
from fairbook.client.connection.session import Session
from fairbook.client.orders.known_orders import Change, KnownOrder
from fairbook.client.orders.moves import MoveTarget
from fairbook.client.orders.reference_prices import ReferencePrices
from fairbook.client.orders.requests import (
    Amendment,
    AnyRequest,
    CancelAfter,
    Move,
    NewOrder,
    Replace,
    amendment_instruction,
    switch_seconds,
)
from fairbook.client.orders.signing import Signer
from fairbook.client.orders.worst_prices import protected_order
from fairbook.client.tracking.handles import AsyncHandle
from fairbook.engine.model import MOVES, POST_ONLY_MOVES, REPLACES, WITH_LIMIT, Action
from fairbook.node.errors import NodeError
from fairbook.protocol.bundles import Bundle
from fairbook.protocol.errors import Refused
from fairbook.protocol.instructions import Instruction, cancel_after, size_change
from fairbook.protocol.wallet import RECEIPT_SECONDS, NotMined


class Draft:
    """Turns a call's requests into `instructions`, and keeps the client's known orders in step with them.

    Use it as a context manager around the whole call. A change of size counts from when it is drafted, so
    that a call which runs beside this one does not make it again.
    """

    def __init__(self, session: Session, on_send: Callable[[], object] | None = None) -> None:
        self.instructions: list[Instruction] = []
        self._session = session
        self._on_send = on_send
        self._prices = ReferencePrices(session)
        self._ends: list[int] = []
        # Both by the index of the instruction.
        self._placed: dict[int, KnownOrder] = {}
        self._changes: dict[int, tuple[KnownOrder, Change]] = {}
        self._may_have_left = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        is_in_doubt = self._may_have_left and not _sent_nothing(error)
        for order, change in self._changes.values():
            change.is_being_sent = False
            if change.is_in_doubt and not change.bundle:
                change.valid_until = int(time.time()) + RECEIPT_SECONDS
                if not is_in_doubt:
                    order.drop(change)
        if error and is_in_doubt:
            self._note_unqueued_orders()

    async def add(self, requests: Iterable[AnyRequest]) -> None:
        for request in requests:
            if isinstance(request, NewOrder):
                await self._add_order(request)
            elif isinstance(request, CancelAfter):
                self.instructions.append(await self._switch(request))
            else:
                await self._add_amendment(request)
            self._ends.append(len(self.instructions))
        self.instructions = list(self._session.exchange.version.adapt_instructions(self.instructions))

    def on_send(self) -> None:
        """Call it before the instructions may leave."""
        if self._on_send:
            self._on_send()
        self._may_have_left = True

    def note_queued(self, handles: Sequence[AsyncHandle]) -> list[AsyncHandle]:
        """Takes the handle of each instruction, and returns that of each request: of its last instruction."""
        for index, order in self._placed.items():
            if handles[index].id:
                order.id, order.block = handles[index].id, handles[index].block - 1
                self._session.known_orders.add_placed(order)
        for index, (order, change) in self._changes.items():
            if handles[index].id:
                order.note_queued(change, handles[index].id, handles[index].block)
            else:
                order.drop(change)
        return [handles[end - 1] for end in self._ends]

    async def sign(self, signer: Signer, valid_for: int) -> Bundle:
        """Returns the instructions as a bundle to give out, which anyone may relay or not."""
        head = await self._session.head()
        bundle = await signer.sign(self.instructions, valid_for, head)
        digest = signer.domain.digest(bundle) if self._changes else b""
        for index, (_, change) in self._changes.items():
            change.bundle = digest, len(self.instructions), index
            change.sent_in, change.valid_until = head.number, bundle.deadline
        self._note_unqueued_orders()
        return bundle

    def _note_unqueued_orders(self) -> None:
        for order in self._placed.values():
            self._session.known_orders.add(KnownOrder(0, order.pair, order.is_ask, order.client_id))

    async def _add_order(self, request: NewOrder) -> None:
        item = await protected_order(self._session, self._prices, request, self.instructions)
        item = await self._named(request, item)
        price = item.price if item.action in WITH_LIMIT else 0
        order = KnownOrder(0, item.pair, item.is_ask, item.client_id, item.amount, price)
        self._placed[len(self.instructions)] = order
        self.instructions.append(item)

    async def _add_amendment(self, request: Amendment) -> None:
        item = await self._named(request, amendment_instruction(request))
        namesakes = (order for order in reversed(self._placed.values()) if order.client_id == item.client_id)
        placed = next(namesakes, None) if item.client_id else None
        if isinstance(request, Move | Replace):
            target = MoveTarget(self._session, request, item)
            await target.bind(placed)
            items = await target.instructions([change for _, change in self._changes.values()])
            order = target.order
        else:
            items, order = [item], placed or self._session.known_orders.find(item.order_id, item.client_id)
        for each in items:
            if order and each.action is not Action.CANCEL:
                order.add(change := _change_of(each))
                self._changes[len(self.instructions)] = order, change
            self.instructions.append(each)

    async def _switch(self, request: CancelAfter) -> Instruction:
        if not (seconds := switch_seconds(request)):
            return cancel_after(0)
        # By the chain's clock alone: this machine's, if it ran ahead, would keep the quotes live for longer.
        head = await self._session.head()
        return cancel_after((await self._session.rpc.pending_time(head) or head.timestamp) + seconds)

    async def _named(self, request: NewOrder | Amendment, item: Instruction) -> Instruction:
        if request.client_id is None:
            return item
        session = self._session
        return item._replace(client_id=await session.client_ids.number(session.trader, request.client_id))


def _change_of(item: Instruction) -> Change:
    amount = size_change(item) if item.action in REPLACES else -item.amount
    price = item.price if item.action in MOVES else 0
    return Change(amount, price, item.action in POST_ONLY_MOVES, is_being_sent=True)


def _sent_nothing(error: BaseException | None) -> bool:
    if isinstance(error, RelayUnavailable):
        return not error.outcome_unknown
    return isinstance(error, Refused | NodeError) and not isinstance(error, NotMined)

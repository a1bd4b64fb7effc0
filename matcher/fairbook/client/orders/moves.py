"""Turns a move or a replace into instructions that can reach only the order that the trader means."""

from collections.abc import Sequence

from fairbook.client.connection.session import Session
from fairbook.client.orders.changes import catch_up, note_open, wait_for_opposite
from fairbook.client.orders.known_orders import Change, KnownOrder
from fairbook.client.orders.requests import Move, Replace, is_sell, named_change, new_amount
from fairbook.engine.model import Action, Market
from fairbook.protocol.errors import InvalidOrder, OrderNotFound
from fairbook.protocol.instructions import Instruction, replace_order


class MoveTarget:
    """The order that one move or replace names. `item` is its instruction, with no market or side yet.

    `order` is what the client knows of it, and None for an order that had finished when it was looked up.
    """

    def __init__(self, session: Session, request: Move | Replace, item: Instruction) -> None:
        self.order: KnownOrder | None = None
        self._session = session
        self._request = request
        self._item = item

    async def bind(self, placed: KnownOrder | None) -> None:
        """Gives the move its market and side. `placed` is an order that the same call places ahead of it."""
        session, request, item = self._session, self._request, self._item
        pair = None if request.market is None else (await session.catalog.market(request.market)).pair
        is_ask = None if request.side is None else is_sell(request.side)
        can_bind = session.exchange.version.bound_moves

        known = placed or session.known_orders.find(item.order_id, item.client_id)
        if known and (pair in (None, known.pair) and is_ask in (None, known.is_ask)):
            self.order, pair, is_ask = known, known.pair, known.is_ask
        elif placed:
            raise self._mismatch()

        needs_size = isinstance(request, Replace) and (request.amount is not None or request.price is None)
        lacks_size = needs_size and (self.order is None or self.order.size is None)
        if not placed and (pair is None or is_ask is None or lacks_size or not can_bind):
            await self._look_up(pair, is_ask)
        if self.order:
            pair, is_ask = self.order.pair, self.order.is_ask
        # The contracts check neither for an order that has finished, and a signature must name some market.
        pair = pair or next(iter(session.catalog.views))
        self._item = self._item._replace(pair=pair, is_ask=bool(is_ask))

    async def instructions(self, own_changes: Sequence[Change]) -> list[Instruction]:
        """Returns what to send. `own_changes` are those of the same call.

        Nothing is awaited once the size is read, so the caller can note the change before another reads it.
        """
        request, order, item = self._request, self.order, self._item
        market = self._session.catalog.views[item.pair].market
        if isinstance(request, Replace) and request.to_size is not None and order:
            return self._resizing(order, named_change(request, market), request.post_only)
        if isinstance(request, Move) or (request.amount is None and item.price):
            return [item]
        amount = new_amount(request, market)
        if order is None or order.size is None or order.has_finished:
            return [self._to_no_effect(market)]
        await wait_for_opposite(order, amount, own_changes)
        await catch_up(self._session, order)
        return self._resizing(order, amount - order.remaining, request.post_only)

    def _resizing(self, order: KnownOrder, change: int, post_only: bool) -> list[Instruction]:
        item, version = self._item, self._session.exchange.version
        reduce = Instruction(Action.REDUCE, amount=-change, order_id=item.order_id, client_id=item.client_id)
        if change < 0 and not item.price:
            return [reduce]
        if not item.price:
            if not order.last_price:
                raise InvalidOrder("this order has no limit price, so it can only be made smaller")
            # If the move to that price is refused because it would take, this must not take in its place.
            post_only |= bool((last := order.last_move) and last.post_only and not last.processed_in)
            action = Action.MOVE_POST_ONLY if post_only else Action.MOVE
            item = item._replace(action=action, price=order.last_price)
        if not change:
            return [item]
        if version.replace:
            names = {"order_id": item.order_id, "client_id": item.client_id}
            return [replace_order(item.pair, item.is_ask, item.price, change, **names, post_only=post_only)]
        if change > 0:
            raise InvalidOrder(
                f"version {version.number} contracts cannot make an order larger: place another",
                "ReplaceUnsupported",
            )
        return [reduce] if item.price == order.last_price else [reduce, item]

    def _to_no_effect(self, market: Market) -> Instruction:
        """Returns the amendment of a finished order. It ends as NOT_OPEN, and lets the rest of a call by."""
        item = self._item
        if self.order and self.order.id:
            # Its client id may have passed to another order.
            item = item._replace(order_id=self.order.id, client_id=0)
        if item.price:
            return item
        return Instruction(Action.REDUCE, amount=market.lot, order_id=item.order_id, client_id=item.client_id)

    async def _look_up(self, pair: bytes | None, is_ask: bool | None) -> None:
        """Reads the order from the contracts, and refuses the move if it is of another market or side."""
        session, exchange, item = self._session, self._session.exchange, self._item
        block, order_id = await session.block(), item.order_id
        if item.client_id:
            (order_id,) = await exchange.order_ids(session.trader, [item.client_id], block)
            if not order_id:
                raise OrderNotFound(f"no order has client id {self._request.client_id}", "UnknownClientId")
        view = next(iter(await exchange.orders([order_id], block)), None)
        if view is None:
            # An id that is not taken yet could be any order by the time that the move arrives.
            if not 0 < order_id < (await exchange.queue_bounds(block)).stop:
                raise OrderNotFound(f"there is no order {order_id}", "UnknownOrder")
            self.order = None
            self._item = item._replace(order_id=order_id, client_id=0)
            return
        if pair not in (None, view.pair) or is_ask not in (None, view.is_ask):
            raise self._mismatch()
        await session.catalog.market(view.pair)
        if view.trader != session.trader:
            # The contracts refuse it, in their own words.
            self.order = KnownOrder(view.id, view.pair, view.is_ask)
        elif self.order is None or self.order.size is None or self.order.id != view.id:
            await note_open(session, [view], {view.id: item.client_id} if item.client_id else {}, block)
            self.order = session.known_orders.find(view.id)

    def _mismatch(self) -> InvalidOrder:
        request = self._request
        name = f"order {request.order_id}" if request.client_id is None else f"client id {request.client_id}"
        message = f"{name} now names an order of another market or side than the one meant"
        return InvalidOrder(message, "OrderMismatch")

"""Follows one trader's orders through the logs."""

from collections.abc import Iterator
from typing import Self

from fairbook.client.connection.session import Session
from fairbook.client.markets.books import limit_of, read_client_ids, read_own_orders
from fairbook.client.orders.changes import read_waiting_amendments
from fairbook.client.tracking.openings import Openings
from fairbook.client.tracking.order_following import FollowedOrder, block_times
from fairbook.client.tracking.reports import new_rules, note_seen
from fairbook.client.tracking.request_history import Entries, log_position
from fairbook.client.types import AmendmentResult, OrderUpdate, side_of
from fairbook.engine import events
from fairbook.engine.model import MOVES, ORDERS, VOIDINGS, Request, Result, Rules
from fairbook.engine.reports import Progress, orders_of
from fairbook.node.blocks import Log
from fairbook.protocol.events import ClientIdAssigned, Event
from fairbook.units import to_decimal


class OwnOrders:
    """The trader's unfinished orders and waiting amendments, kept up to date from the logs.

    `rules` are those in force, by market.
    """

    def __init__(self, session: Session, rules: dict[int, Rules], openings: Openings) -> None:
        self._session = session
        self._orders: dict[int, FollowedOrder] = {}
        self._amendments: dict[int, Request] = {}
        self._rules = rules
        self._openings = openings
        self._client_ids: dict[int, int] = {}
        self._times: dict[int, int] = {}

    @classmethod
    async def at(cls, session: Session, block: int) -> Self:
        exchange = session.exchange
        orders, views = await read_own_orders(session, block), await exchange.markets(block)
        markets = {view.market.number: view.market for view in views}
        rules = {view.market.number: view.rules for view in views}
        own = cls(session, rules, await Openings.at(exchange, markets.values(), block))
        client_ids = await read_client_ids(session, orders, block)
        for order in orders:
            progress = Progress(order.id, order.price, order.remaining, order.status)
            market = session.catalog.views[order.pair].market
            terms = order.is_ask, limit_of(order), client_ids.get(order.id)
            own.follow(FollowedOrder(progress, market, *terms), block)
        for request in await read_waiting_amendments(session, block) if orders else ():
            own.follow_amendment(request)
        return own

    def follow(self, order: FollowedOrder, block: int) -> None:
        """Follows an order from its state at `block`.

        The trader is not shown it here, so it does not replace what the client knows under its id.
        """
        progress, known_orders = order.progress, self._session.known_orders
        self._orders[progress.id] = order
        if known_orders.find(progress.id) is None:
            is_taken = order.client_id and known_orders.find(0, order.client_id)
            names = progress.id, order.market.pair, order.is_ask, None if is_taken else order.client_id
            known_orders.see(*names).note_state(progress.remaining, order.limit, block)

    def follow_amendment(self, request: Request) -> None:
        """Follows a request that is no order, if it is the trader's own and names an order.

        A stranger's removal of a void order is queued in its owner's name.
        """
        if not (request.action in ORDERS or request.action in VOIDINGS or request.if_void):
            self._amendments[request.id] = request

    async def prepare(self, entries: Entries) -> None:
        """Reads what `apply` needs for these events. It may be tried again after a failure."""
        trader = self._session.trader
        trades = (log for log, e in entries if isinstance(e, events.Trade) and trader in (e.taker, e.maker))
        self._times = await block_times(self._session, trades)
        # A client id's log comes after that of its order.
        self._client_ids = {e.order_id: e.client_id for _, e in entries if isinstance(e, ClientIdAssigned)}

    def apply(self, log: Log, event: Event) -> Iterator[OrderUpdate | AmendmentResult]:
        """Yields what an event means to the trader. The client knows of each as it is yielded, not before."""
        session, (block, _) = self._session, log_position(log)
        self._rules |= new_rules(event)
        self._openings.apply(event)
        if isinstance(event, Request):
            if event.trader == session.trader and event.action in ORDERS:
                order = FollowedOrder.of(session, event, self._client_ids.get(event.id, 0))
                self._orders[event.id] = order
                if (known := note_seen(session, order, [])).size is None:
                    known.note_state(event.amount, order.limit, block - 1)
                yield self._update(event.id, log, None)
            elif event.trader == session.trader:
                self.follow_amendment(event)
                if event.id in self._amendments and (target := session.known_orders.find(event.target)):
                    target.note_request(event, block)
        elif isinstance(event, events.RequestProcessed):
            if amendment := self._amendments.pop(event.request_id, None):
                yield self._result(amendment, event.result, block)
        elif isinstance(event, events.Outcome) and _is_news(event):
            yield from (self._update(n, log, event) for n in orders_of(event) if n in self._orders)

    def _result(self, amendment: Request, result: Result, block: int) -> AmendmentResult:
        if result is Result.OK and amendment.action in MOVES and amendment.target in self._orders:
            self._orders[amendment.target].limit = amendment.price
        if known := self._session.known_orders.find(amendment.target):
            known.note_result(amendment.id, result, block)
        return AmendmentResult(amendment.id, amendment.target, result, block)

    def _update(self, order_id: int, log: Log, outcome: events.Outcome | None) -> OrderUpdate:
        session, order, (block, _) = self._session, self._orders[order_id], log_position(log)
        terms = self._rules[order.market.number], self._openings, self._times.get(block, 0)
        fill = order.apply(session, outcome, log, *terms) if outcome else None
        note_seen(session, order, [fill] if fill else [])
        progress = order.progress
        if progress.result is not None:
            del self._orders[order_id]
        return OrderUpdate(
            order_id=order_id,
            market=session.catalog.symbols[order.market.pair],
            status=progress.status,
            result=progress.result,
            remaining=to_decimal(progress.remaining),
            fill=fill,
            block=block,
            client_id=session.client_ids.name(order.client_id or 0),
            side=side_of(order.is_ask),
            price=to_decimal(order.limit) or None,
        )


def _is_news(outcome: events.Outcome) -> bool:
    """Whether an outcome is worth an update. The sum of a taker's fills is only if it ends the order."""
    if isinstance(outcome, events.TakerFilled):
        return outcome.is_complete
    return not isinstance(outcome, events.StopTriggered)

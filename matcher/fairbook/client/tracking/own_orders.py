"""Follows one trader's orders through the logs."""

from fairbook.client.connection.session import Session
from fairbook.client.markets.books import read_own_orders
from fairbook.client.tracking.openings import Openings
from fairbook.client.tracking.reports import follow, new_rules
from fairbook.client.types import (
    AmendmentResult,
    OrderUpdate,
)
from fairbook.engine import events
from fairbook.engine.model import ORDERS, Market, Request, Rules
from fairbook.engine.reports import Progress, orders_of
from fairbook.node.blocks import Log
from fairbook.protocol.events import Event
from fairbook.units import to_decimal


class OwnOrders:
    """The trader's unfinished orders and waiting amendments, kept up to date from the logs."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._orders: dict[int, tuple[Progress, Market, bool]] = {}
        self._amendments: dict[int, int] = {}
        self._rules: dict[int, Rules] = {}
        self._openings = Openings()

    @classmethod
    async def at(cls, session: Session, block: int) -> "OwnOrders":
        own = cls(session)
        for order in await read_own_orders(session, block):
            progress = Progress(order.id, order.price, order.remaining, order.status)
            own._orders[order.id] = progress, session.catalog.views[order.pair].market, order.is_ask
        views = await session.exchange.markets(block)
        own._rules = {view.market.number: view.rules for view in views}
        own._openings = await Openings.at(session.exchange, (view.market for view in views), block)
        return own

    def apply(self, log: Log, event: Event) -> list[OrderUpdate | AmendmentResult]:
        block = int(log["blockNumber"], 16)
        self._rules |= new_rules(event)
        self._openings.apply(event)
        if isinstance(event, Request) and event.trader == self._session.trader:
            if event.action not in ORDERS:
                self._amendments[event.id] = event.target
                return []
            self._orders[event.id] = (
                Progress.of(event),
                self._session.decoder().markets[event.market],
                event.is_ask,
            )
            return [self._update(event.id, log, None)]
        if isinstance(event, events.RequestProcessed) and event.request_id in self._amendments:
            return [
                AmendmentResult(event.request_id, self._amendments.pop(event.request_id), event.result, block)
            ]
        # The sum of a taker's fills is news only if it ends the order.
        is_partial_sum = isinstance(event, events.TakerFilled) and not event.is_complete
        if not isinstance(event, events.Outcome) or is_partial_sum or isinstance(event, events.StopTriggered):
            return []
        return [
            self._update(order_id, log, event) for order_id in orders_of(event) if order_id in self._orders
        ]

    def _update(self, order_id: int, log: Log, outcome: events.Outcome | None) -> OrderUpdate:
        progress, market, is_ask = self._orders[order_id]
        rules = self._rules[market.number]
        fill = follow(progress, outcome, log, market, rules, is_ask, self._openings) if outcome else None
        if progress.result is not None:
            del self._orders[order_id]
        state = progress.status, progress.result, to_decimal(progress.remaining)
        return OrderUpdate(
            order_id, self._session.catalog.symbols[market.pair], *state, fill, int(log["blockNumber"], 16)
        )

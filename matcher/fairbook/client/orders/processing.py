"""Processes the queue from the client's own wallet, in bounded calls, with no matcher."""

from fairbook.client.connection.session import Session
from fairbook.engine.reports import Status
from fairbook.protocol import steps
from fairbook.protocol.abi import Invocation
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.hints.waiting_requests import Hint, read_hints
from fairbook.protocol.versions.adapter import BatchPlan

REQUESTS_PER_CALL = 100
STEPS_PER_CALL = 3_000
"""About 3,000,000 gas. Version 1 contracts take no such bound."""

_ATTEMPTS = 3


async def process_until(session: Session, end_id: int) -> None:
    """Processes the queue until every request before `end_id` is finished, whoever does the work."""
    exchange, plan, failures = session.exchange, None, 0
    while True:
        waiting = await exchange.queue_bounds(block := await session.block())
        if not waiting or (head := waiting.start) >= end_id:
            return
        if plan is None or head not in plan.ids:
            plan = await read_hints(exchange, end_id, _hints_per_call(), block)
            continue
        if plan.is_reusable:
            plan.hints = await _unused(exchange, plan.hints, head)
        hints = plan.hints[: _hints_per_call()] if plan.is_reusable else plan.hints
        end = min(plan.ids.stop, head + REQUESTS_PER_CALL)
        if len(hints) < len(plan.hints):
            # Should a rival do these first, the call must not go on to requests that it has no hints for.
            end = min(end, hints[-1].request_id + 1)
        try:
            await session.transact(_call(session, range(head, end), hints))
            failures = 0
        except Refused as refusal:
            # After a rival's call, ours may meet dearer work than its gas was estimated for.
            failures += 1
            if refusal.code or failures == _ATTEMPTS:
                raise
        if not plan.is_reusable:
            plan = None


async def _unused(exchange: Exchange, hints: list[Hint], head: int) -> list[Hint]:
    """Drops the hints of finished requests, and of the stops that the head request has rested already."""
    hints = [hint for hint in hints if hint.request_id >= head]
    ids = [hint.order_id for hint in hints if hint.request_id == head]
    if len(ids) < 2:
        return hints
    unfired = {order.id for order in await exchange.orders(ids) if order.status is Status.WAITING}
    first = next((index for index, order_id in enumerate(ids) if order_id in unfired), len(ids))
    # The order before the first that waits may still be in hand.
    return hints[max(first - 1, 0) :]


def _call(session: Session, ids: range, hints: list[Hint]) -> Invocation:
    hints = [hint for hint in hints if hint.request_id in ids]
    first_of = {hint.request_id: hint.price for hint in reversed(hints) if hint.price}
    prices, keyed = [first_of.get(request_id, 0) for request_id in ids], [hint.keyed for hint in hints]
    return session.exchange.keeper.process_bounded(BatchPlan(ids.start, prices, STEPS_PER_CALL, keyed))


def _hints_per_call() -> int:
    """Returns the most hints that one call can use: to fire a stop or open a level takes over 50 steps."""
    return (STEPS_PER_CALL + steps.MARKET) // 50 + 1

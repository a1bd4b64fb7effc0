"""Turns what the engine predicts for a request into the keyed hints that bounded calls take."""

from collections.abc import Iterable

from fairbook.chain.hints import new_request_hint, request_hint, stop_hint
from fairbook.engine.events import OrderRested, Outcome, StopWaiting
from fairbook.engine.model import Request


def keyed_hints(request: Request, outcomes: Iterable[Outcome], index: int | None = None) -> list[int]:
    """One for each order that opens a level, in the order of use. `outcomes` must be the engine's.

    Give `index` for a request that the call itself queues: its place among those, from 0. For a paused
    request, the outcomes that are not logged yet are enough.
    """
    hints = []
    for outcome in outcomes:
        if not isinstance(outcome, OrderRested | StopWaiting) or not outcome.opens_level:
            continue
        if outcome.order_id not in (request.id, request.target):
            hints.append(stop_hint(outcome.order_id, outcome.hint))
        elif index is None:
            hints.append(request_hint(request.id, outcome.hint))
        else:
            hints.append(new_request_hint(index, outcome.hint))
    return hints

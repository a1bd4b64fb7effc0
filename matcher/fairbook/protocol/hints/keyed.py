"""Builds the keyed hints that bounded calls take. `contracts/interfaces/IOrderBook.sol` gives the format."""

from collections.abc import Iterable

from fairbook.engine.events import OrderRested, Outcome, StopWaiting
from fairbook.engine.model import Request

_FIRED_STOP = 1 << 40
_NEW_REQUEST = 2 << 40


def request_hint(request_id: int, price: int) -> int:
    """Returns the hint for the order that a waiting request places or moves."""
    return request_id << 128 | price


def stop_hint(order_id: int, price: int) -> int:
    """Returns the hint for a waiting stop-limit order that fires and rests."""
    return (_FIRED_STOP | order_id) << 128 | price


def new_request_hint(index: int, price: int) -> int:
    """Returns the hint for a request that the same call queues, by its place among them from 0."""
    return (_NEW_REQUEST | index) << 128 | price


def keyed_hints(request: Request, outcomes: Iterable[Outcome], index: int | None = None) -> list[int]:
    """Returns a hint for each order that opens a level, in the order of use. `outcomes` must be the engine's.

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

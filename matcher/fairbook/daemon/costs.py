"""What a batch will cost in steps and in gas, worked out from its predicted outcomes.

Both are upper bounds. The steps follow `contracts/libraries/Steps.sol`: a batch within the allowance finishes
in one call, so that the next can be sent before it is mined. The gas is before refunds, as a limit must be.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field

from fairbook.engine.events import (
    OrderClosed,
    OrderReduced,
    OrderRested,
    Outcome,
    StopTriggered,
    StopWaiting,
    TakerFilled,
    Trade,
)
from fairbook.engine.model import MOVES, Action, Request, Result
from fairbook.engine.taking import FOK_MAX_MAKERS

MAX_REQUESTS = 256
RING_SIZE = 128
STEPS_PER_CALL = 13_500
MARKET_STEPS = 125
# A call pays the steps of any later market each time that it enters it.
LAST_REMEMBERED_MARKET = 255

_REQUEST_STEPS, _TAKER_STEPS, _MAKER_STEPS = 20, 32, 52
_UNLINK_STEPS, _LINK_STEPS, _STOP_STEPS, _WALK_STEPS = 22, 60, 30, 3

_READ, _WRITE, _FRESH = 2_100, 5_000, 22_100
_WALK = _READ + 700
_UNLINK = 3 * _WRITE + 1_500

CALL_GAS = 62_000
MARKET_GAS = 2 * _READ + _FRESH + 2_000


@dataclass(slots=True)
class Cost:
    """`shared` holds the gas of storage that a batch pays for once, however many requests touch it.

    `exact` is False if the contracts will have to search for a level, at a cost that only they know.
    """

    steps: int = _REQUEST_STEPS
    gas: int = 2 * _READ + 5_500
    shared: dict[Hashable, int] = field(default_factory=dict)
    hint: int = 0
    exact: bool = True


def cost_of(request: Request, outcomes: list[Outcome], overflowed: bool) -> Cost:
    """`overflowed` says that the request waits outside the queue's ring, in a slot that gets cleared."""
    cost = Cost()
    if overflowed:
        cost.gas += _WRITE - _READ
    _add_request(cost, request, outcomes)

    searches = 0
    for outcome in outcomes:
        if isinstance(outcome, OrderRested | StopWaiting):
            searches += _add_link(cost, request, outcome, searches)
        else:
            _add_outcome(cost, request, outcome)
    # A request carries one hint.
    cost.exact = searches <= 1
    return cost


def _add_request(cost: Cost, request: Request, outcomes: list[Outcome]) -> None:
    action = request.action
    if action is Action.TOP_N:
        _add_walk(cost, request.levels)
    elif action is Action.FOK:
        killed = outcomes[0] == OrderClosed(request.id, Result.KILLED)
        _add_walk(cost, 2 * (FOK_MAX_MAKERS + 1 if killed else len(outcomes)))
    elif action in MOVES:
        cost.steps += _UNLINK_STEPS
        cost.gas += _UNLINK + 2 * _WRITE
    elif action >= Action.PRICE_UPDATE:
        cost.steps += _STOP_STEPS
        cost.gas += _FRESH + 8_000
    elif action >= Action.CANCEL:
        cost.gas += _READ + 1_500


def _add_walk(cost: Cost, reads: int) -> None:
    cost.steps += reads * _WALK_STEPS
    cost.gas += reads * _WALK


def _add_link(cost: Cost, request: Request, link: OrderRested | StopWaiting, searches: int) -> bool:
    """Returns whether the order opens a level, which takes a search."""
    price = link.price if isinstance(link, OrderRested) else link.stop_price
    cost.steps += _LINK_STEPS
    cost.gas += (_FRESH if link.order_id == request.id else _WRITE) + 4_500
    if isinstance(link, StopWaiting):
        cost.steps += _STOP_STEPS
        cost.gas += _FRESH
    if not searches:
        cost.hint = link.hint
    cost.gas += 2 * _WRITE if link.hint == price else _FRESH + 2 * _WRITE + 3_000
    return link.hint != price


def _add_outcome(cost: Cost, request: Request, outcome: Outcome) -> None:
    market = request.market
    if isinstance(outcome, Trade):
        cost.steps += _MAKER_STEPS
        cost.gas += _WRITE + 9_500
        cost.shared[market, outcome.taker_is_ask, outcome.price] = _WRITE + 2_500
        # Each side's balance of the token that it receives may be a fresh slot.
        cost.shared[market, outcome.maker, not outcome.taker_is_ask] = _READ + _WRITE + _FRESH
        cost.shared[market, outcome.taker, outcome.taker_is_ask] = _READ + _WRITE + _FRESH
        # The two tokens' fees, and the matcher's share of each.
        cost.shared[market] = 4 * _FRESH + 12_000
    elif isinstance(outcome, TakerFilled):
        cost.steps += _TAKER_STEPS
        cost.gas += 8_000
    elif isinstance(outcome, OrderClosed):
        cost.gas += _WRITE + 3_500
        if outcome.order_id != request.id:
            cost.steps += _UNLINK_STEPS if outcome.result is Result.CANCELLED else _MAKER_STEPS
            cost.gas += _UNLINK + 2 * _WRITE
    elif isinstance(outcome, OrderReduced):
        cost.steps += _UNLINK_STEPS
        cost.gas += 3 * _WRITE + _READ + 3_000
    elif isinstance(outcome, StopTriggered):
        cost.steps += _STOP_STEPS + _UNLINK_STEPS
        cost.gas += _UNLINK + 3 * _WRITE + 6_000

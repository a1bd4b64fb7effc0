"""What a batch will cost in steps and in gas, worked out from its predicted outcomes.

Both are upper bounds. The steps follow `contracts/book/Steps.sol`: a batch within the allowance finishes
in one call, so that the next can be sent before it is mined. The gas is before refunds, as a limit must be.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from fairbook.engine.book import Stop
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
from fairbook.engine.matching import Engine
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
# A level can return to the value that the transaction found, and then its next write costs in full again.
_REWRITE = _WRITE - _READ

CALL_GAS = 62_000
MARKET_GAS = 2 * _READ + _FRESH + 2_000


@dataclass(slots=True)
class Cost:
    """`shared` holds the gas of storage that a batch pays for once, however many requests touch it.

    `exact` is False if the contracts will have to search for a level, at a cost that only they know.
    """

    steps: int = _REQUEST_STEPS
    gas: int = 2 * _READ + 3_000
    shared: dict[Hashable, int] = field(default_factory=dict)
    hint: int = 0
    exact: bool = True


class Site(NamedTuple):
    """The place where a request rests, cancels or reduces, before it does: so only real writes are charged.

    `orders` are those whose links change. `levels` is how many other levels' do, if this one is emptied.
    `is_written` says that the level has held orders, and so its slot is not a fresh one.
    """

    price: int
    is_ask: bool
    orders: tuple[int, ...] = ()
    levels: int = 0
    is_written: bool = True


def survey(engine: Engine, request: Request) -> Site | None:
    """None for the rarer requests, which are charged the worst case."""
    action = request.action
    if action is Action.LIMIT or action is Action.POST_ONLY:
        level = engine.books[request.market].resting[request.is_ask].level_at(request.price)
        tail = () if level is None or level.is_empty else (level.tail.id,)
        return Site(request.price, request.is_ask, tail, is_written=level is not None)
    order = engine.orders.get(request.target) if action is Action.CANCEL or action is Action.REDUCE else None
    if order is None or isinstance(order, Stop):
        return None
    level, side = order.level, order.level.side
    if order.prev and order.next:
        return Site(level.price, side.is_ask, (order.prev.id, order.next.id))
    return Site(level.price, side.is_ask, levels=0 if order.prev or order.next or level is side.best else 2)


def cost_of(request: Request, site: Site | None, outcomes: list[Outcome], overflowed: bool) -> Cost:
    """`overflowed` says that the request waits outside the queue's ring, in a slot that gets cleared."""
    cost = Cost()
    if overflowed:
        cost.gas += _WRITE - _READ
    _add_request(cost, request, outcomes)

    searches = 0
    for outcome in outcomes:
        if isinstance(outcome, OrderRested | StopWaiting):
            price = outcome.price if isinstance(outcome, OrderRested) else outcome.stop_price
            opens_level = outcome.hint != price
            if not searches:
                cost.hint = outcome.hint
            searches += opens_level
            cost.steps += _LINK_STEPS
            if site and outcome.order_id == request.id:
                _add_rest(cost, request, site, outcome.hint)
            else:
                _add_any_link(cost, request, outcome, opens_level)
        elif site and isinstance(outcome, OrderClosed | OrderReduced) and outcome.order_id == request.target:
            _add_removal(cost, request, site, whole=isinstance(outcome, OrderClosed))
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
        # It alone can put orders' links back as they were, so that they cost in full again.
        cost.gas += _UNLINK + 2 * _WRITE + 4 * _REWRITE
    elif action >= Action.PRICE_UPDATE:
        cost.steps += _STOP_STEPS
        cost.gas += _FRESH + 20_000
    elif action >= Action.CANCEL:
        cost.gas += _READ + 1_500
    if action not in (Action.LIMIT, Action.CANCEL):
        cost.gas += 2_500


def _add_walk(cost: Cost, reads: int) -> None:
    cost.steps += reads * _WALK_STEPS
    cost.gas += reads * _WALK


def _add_rest(cost: Cost, request: Request, site: Site, hint: int) -> None:
    cost.gas += _FRESH + _REWRITE + 5_000
    cost.shared["order", request.id] = 0
    cost.shared["level", request.market, site.is_ask, site.price] = _READ
    for order_id in site.orders:
        cost.shared["order", order_id] = _WRITE
    if hint != site.price:
        cost.gas += (2 if hint else 1) * _WRITE + 3_000 + (0 if site.is_written else _FRESH - _WRITE)


def _add_removal(cost: Cost, request: Request, site: Site, whole: bool) -> None:
    cost.steps += _UNLINK_STEPS
    cost.gas += _REWRITE + 5_000
    cost.shared["order", request.target] = _REWRITE
    cost.shared["level", request.market, site.is_ask, site.price] = _READ
    cost.shared["balance", request.market, request.trader, site.is_ask] = _WRITE
    if whole:
        cost.gas += site.levels * (_WRITE + 500)
        for order_id in site.orders:
            cost.shared["order", order_id] = _WRITE


def _add_any_link(cost: Cost, request: Request, link: OrderRested | StopWaiting, opens_level: bool) -> None:
    cost.gas += (_FRESH if link.order_id == request.id else _WRITE) + 5_000
    cost.gas += _FRESH + 2 * _WRITE + 3_000 if opens_level else 2 * _WRITE
    if isinstance(link, StopWaiting):
        cost.steps += _STOP_STEPS
        cost.gas += _FRESH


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
        cost.gas += 10_500
    elif isinstance(outcome, OrderClosed):
        cost.gas += _WRITE + 5_000
        if outcome.order_id != request.id:
            cost.steps += _UNLINK_STEPS if outcome.result is Result.CANCELLED else _MAKER_STEPS
            cost.gas += _UNLINK + 2 * _WRITE
    elif isinstance(outcome, OrderReduced):
        cost.steps += _UNLINK_STEPS
        cost.gas += 3 * _WRITE + _READ + 3_000
    elif isinstance(outcome, StopTriggered):
        cost.steps += _STOP_STEPS + _UNLINK_STEPS
        cost.gas += _UNLINK + 3 * _WRITE + 6_000

"""What a batch will cost in steps and in gas, worked out from its predicted outcomes.

Both are upper bounds. A batch within a call's allowance of steps finishes in that call, so the next can be
sent before it is mined. The gas is before refunds, as a limit must be.

The named prices of storage are Ethereum's (EIP-2929 and EIP-2200), times the slots that the contracts touch.
The bare numbers are allowances for computation, logs and calldata, fitted to Anvil's figures and rounded up.
`tests/daemon/test_gas_limits.py` holds the sums between 1 and 1.6 times the node's estimate, and the
differential test sends planned batches with just their planned gas.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from fairbook.engine.book import Book, Stop
from fairbook.engine.events import (
    MarketConfigured,
    OrderClosed,
    OrderReduced,
    OrderResized,
    OrderRested,
    OrdersVoided,
    Outcome,
    StopTriggered,
    StopWaiting,
    SwitchSet,
    TakerFilled,
    Trade,
)
from fairbook.engine.matching import Engine
from fairbook.engine.model import (
    AMENDMENTS,
    MOVES,
    PARAMETERS,
    POST_ONLY_MOVES,
    REPLACES,
    Action,
    Request,
    Result,
)
from fairbook.engine.reports import orders_of
from fairbook.engine.taking import FOK_MAX_MAKERS
from fairbook.protocol import steps
from fairbook.protocol.hints.keyed import keyed_hints
from fairbook.protocol.steps import VersionSteps
from fairbook.protocol.versions import LATEST

MAX_REQUESTS = steps.MAX_REQUESTS
RING_SIZE = 128
# A call pays the steps of any later market each time that it enters it.
LAST_REMEMBERED_MARKET = 255

# A slot that the transaction has not touched yet: read, overwritten, or written where it held zero.
_READ, _WRITE, _FRESH = 2_100, 5_000, 22_100
_WALK = _READ + 700
_UNLINK = 3 * _WRITE + 1_500
# A level can return to the value that the transaction found, and then its next write costs in full again.
_REWRITE = _WRITE - _READ
_IOCS_A_SLOT = 6

CALL_GAS = 62_000
MARKET_GAS = 2 * _READ + _FRESH + 2_000
# Leaving a market books its fees and the matcher's share of them.
MARKET_SWITCH_GAS = 14_000
# Someone's bounded call may begin the batch first, and leave ten slots of progress to be read.
RESUME_GAS = 10 * _READ + _WRITE
HINT_GAS = 1_200


def min_batch_gas(step_costs: VersionSteps) -> int:
    """Returns the gas for the largest work that cannot pause: a fill-or-kill's check of a maker a level."""
    # Before it, the order may record that its trader's switch has run out.
    record = steps.VOID if step_costs.void_check else 0
    return steps.gas_for(
        1, steps.REQUEST + record + (FOK_MAX_MAKERS + 1) * (steps.WALK + step_costs.fok_maker)
    )


MIN_BATCH_GAS = min_batch_gas(LATEST.step_costs)


@dataclass(slots=True)
class Cost:
    """One request's steps, gas and hints.

    `shared` holds the gas of storage that a batch pays for once, however many requests touch it.

    `hint` is for a call that takes one for each request, and `keyed_hints` for a bounded call.
    `opening_steps` are those that the request takes before it can first pause. If it has a round cleared,
    the first `clearing_outcomes` of its outcomes are the clearing's, and the request begins after those.
    """

    steps: int = steps.REQUEST
    gas: int = 2 * _READ + 3_000
    shared: dict[Hashable, int] = field(default_factory=dict)
    hint: int = 0
    keyed_hints: list[int] = field(default_factory=list)
    opening_steps: int = 0
    clearing_outcomes: int = 0

    @property
    def exact(self) -> bool:
        """Whether `hint` spares the contracts every search for a level, whose cost only they know."""
        return len(self.keyed_hints) <= 1


class TouchedSlots(NamedTuple):
    """The place where a request rests, cancels or reduces, before it does: so only real writes are charged.

    `orders` are those whose links change. `levels` is how many other levels' do, if this one is emptied.
    `is_written` says that the level has held orders, and so its slot is not a fresh one.
    """

    price: int
    is_ask: bool
    orders: tuple[int, ...] = ()
    levels: int = 0
    is_written: bool = True


def touched_slots(engine: Engine, request: Request) -> TouchedSlots | None:
    """Returns the slots that a request will write; or None for a rarer one, which pays the worst case."""
    action = request.action
    joins_round = action is Action.IOC and engine.books[request.market].in_auction
    if action is Action.LIMIT or action is Action.POST_ONLY or joins_round:
        level = engine.books[request.market].resting[request.is_ask].level_at(request.price)
        tail = () if level is None or level.is_empty else (level.tail.id,)
        return TouchedSlots(request.price, request.is_ask, tail, is_written=level is not None)
    order = engine.orders.get(request.target) if action is Action.CANCEL or action is Action.REDUCE else None
    if order is None or isinstance(order, Stop):
        return None
    level, side = order.level, order.level.side
    if order.prev and order.next:
        return TouchedSlots(level.price, side.is_ask, (order.prev.id, order.next.id))
    return TouchedSlots(
        level.price, side.is_ask, levels=0 if order.prev or order.next or level is side.best else 2
    )


def cost_of(
    request: Request,
    slots: TouchedSlots | None,
    outcomes: list[Outcome],
    overflowed: bool,
    step_costs: VersionSteps,
) -> Cost:
    """Returns what it costs to process a request that has these outcomes.

    `overflowed` says that the request waits outside the queue's ring, in a slot that gets cleared.
    """
    cost = Cost(hint=first_hint(outcomes), keyed_hints=keyed_hints(request, outcomes))
    if overflowed:
        cost.gas += _WRITE - _READ
    _add_request(cost, request, outcomes, step_costs)
    cost.opening_steps = cost.steps + steps.VOID * isinstance(outcomes[0], OrdersVoided)

    for outcome in outcomes:
        if isinstance(outcome, OrderRested | StopWaiting):
            cost.steps += steps.LINK
            if slots and outcome.order_id == request.id:
                _add_rest(cost, request, slots, outcome.hint)
            else:
                _add_any_link(cost, request, outcome)
        elif slots and isinstance(outcome, OrderClosed | OrderReduced) and outcome.order_id == request.target:
            _add_removal(cost, request, slots, whole=isinstance(outcome, OrderClosed))
        else:
            _add_outcome(cost, request, outcome)
    return cost


def add_joining(cost: Cost, request: Request, book: Book) -> None:
    """Adds the cost of joining an auction's round. The engine must have processed the request."""
    cost.gas += 2_000
    cost.shared["due", request.market] = _REWRITE
    if request.action is Action.IOC:
        cost.steps += steps.STOP
        cost.opening_steps += steps.STOP
        cost.gas += _FRESH // _IOCS_A_SLOT + 1_500
        # The round's count of them, and a slot of their list that the batch may only begin.
        cost.shared["iocs", request.market, book.due_at] = 2 * _FRESH


def add_clearing(cost: Cost, request: Request, outcomes: list[Outcome], iocs: int) -> None:
    """Adds the cost of clearing a round ahead of a request. `iocs` is how many joined, finished or not."""
    market = request.market
    cost.clearing_outcomes = len(outcomes)
    cost.steps += steps.ROUND
    # It starts from storage and books its own fees, as if the batch left the market twice.
    cost.gas += 3 * _WRITE + 2 * MARKET_SWITCH_GAS + 15_000
    _add_walk(cost, 2 * iocs)
    filled: set[int] = set()
    for outcome in outcomes:
        if isinstance(outcome, Trade):
            cost.steps += steps.PAIRING
            cost.gas += 10_000
            filled |= {outcome.maker_id, outcome.taker_id}
            _add_balances(cost, outcome)
        elif isinstance(outcome, OrderClosed):
            _add_walk(cost, 2)
            _add_outcome(cost, request, outcome, in_clearing=True)
        elif isinstance(outcome, MarketConfigured):
            cost.gas += 3 * _WRITE + 15_000
    # Pricing reads each order and its level, and filling writes them.
    cost.steps += len(filled) * (2 * steps.WALK + steps.MAKER)
    cost.gas += len(filled) * (2 * _WRITE + 7_000)
    # The Auctioneer's account, the oracle's price, and the best orders that are left.
    cost.shared["auctioneer", market] = 8 * _READ


def add_void_checks(
    cost: Cost, request: Request, clearing: list[Outcome], voided_late: bool, step_costs: VersionSteps
) -> None:
    """Adds what a clearing spends on finding which of its orders were void when the round ended.

    An order that has been voided takes a search of its trader's voidings. It can be live in the round all
    the same only if someone `voided_late`.
    """
    closed = [outcome for outcome in clearing if isinstance(outcome, OrderClosed)]
    filled = {
        order_id for outcome in clearing if isinstance(outcome, Trade) for order_id in orders_of(outcome)
    }
    # Pricing also judges the best order that is left on each side.
    checks = len(closed) + len(filled) + 2
    searches = checks if voided_late else sum(outcome.result is Result.CANCELLED for outcome in closed)
    # No request records more than two voidings of one trader.
    reads = checks + searches * (1 + (2 * request.id).bit_length())
    if step_costs.void_check:
        _add_walk(cost, reads)


def first_hint(outcomes: list[Outcome]) -> int:
    """Returns the hint of the first order to open a level, or 0. One that joins a level needs none."""
    for outcome in outcomes:
        if isinstance(outcome, OrderRested | StopWaiting) and outcome.opens_level:
            return outcome.hint
    return 0


def _add_request(cost: Cost, request: Request, outcomes: list[Outcome], step_costs: VersionSteps) -> None:
    action = request.action
    if step_costs.void_check:
        cost.gas += 500
        cost.shared["voids", request.trader] = _READ
    if action is Action.TOP_N:
        _add_walk(cost, request.levels)
    elif action is Action.FOK:
        killed = OrderClosed(request.id, Result.KILLED) in outcomes[:2]
        makers = FOK_MAX_MAKERS + 1 if killed else min(FOK_MAX_MAKERS + 1, len(outcomes))
        _add_walk(cost, makers * (1 + step_costs.fok_maker // steps.WALK))
    elif action in MOVES:
        cost.steps += steps.UNLINK
        # It alone can put orders' links back as they were, so that they cost in full again.
        cost.gas += _UNLINK + 2 * _WRITE + 4 * _REWRITE
        if action in POST_ONLY_MOVES and step_costs.void_check:
            # It reads the maker in its way, to see whether that is live.
            _add_walk(cost, 4)
        if action in REPLACES:
            # A top-up that is too large for the request's word has a slot of its own.
            cost.gas += _WRITE + 3_000
    elif action in PARAMETERS:
        cost.steps += steps.STOP
        cost.gas += _FRESH + 20_000
    elif action in AMENDMENTS:
        cost.gas += _READ + 1_500
    if action not in (Action.LIMIT, Action.CANCEL):
        cost.gas += 2_500


def _add_walk(cost: Cost, reads: int) -> None:
    cost.steps += reads * steps.WALK
    cost.gas += reads * _WALK


def _add_rest(cost: Cost, request: Request, slots: TouchedSlots, hint: int) -> None:
    cost.gas += _FRESH + _REWRITE + 5_000
    cost.shared["order", request.id] = 0
    cost.shared["level", request.market, slots.is_ask, slots.price] = _READ
    for order_id in slots.orders:
        cost.shared["order", order_id] = _WRITE
    if hint != slots.price:
        cost.gas += (2 if hint else 1) * _WRITE + 3_000 + (0 if slots.is_written else _FRESH - _WRITE)


def _add_removal(cost: Cost, request: Request, slots: TouchedSlots, whole: bool) -> None:
    cost.steps += steps.UNLINK
    cost.gas += _REWRITE + 5_000
    cost.shared["order", request.target] = _REWRITE
    cost.shared["level", request.market, slots.is_ask, slots.price] = _READ
    cost.shared["balance", request.market, request.trader, slots.is_ask] = _WRITE
    if whole:
        cost.gas += slots.levels * (_WRITE + 500)
        for order_id in slots.orders:
            cost.shared["order", order_id] = _WRITE


def _add_any_link(cost: Cost, request: Request, link: OrderRested | StopWaiting) -> None:
    cost.gas += (_FRESH if link.order_id == request.id else _WRITE) + 5_000
    cost.gas += _FRESH + 2 * _WRITE + 3_000 if link.opens_level else 2 * _WRITE
    if isinstance(link, StopWaiting):
        cost.steps += steps.STOP
        cost.gas += _FRESH


def _add_balances(cost: Cost, trade: Trade) -> None:
    # Each side's balance of the token that it receives may be a fresh slot.
    cost.shared[trade.market, trade.maker, not trade.taker_is_ask] = _READ + _WRITE + _FRESH
    cost.shared[trade.market, trade.taker, trade.taker_is_ask] = _READ + _WRITE + _FRESH
    # The two tokens' fees, and the matcher's share of each.
    cost.shared[trade.market] = 4 * _FRESH + 12_000


def _add_outcome(cost: Cost, request: Request, outcome: Outcome, in_clearing: bool = False) -> None:
    market = request.market
    if isinstance(outcome, Trade):
        cost.steps += steps.MAKER
        cost.gas += _WRITE + 9_500
        cost.shared[market, outcome.taker_is_ask, outcome.price] = _WRITE + 2_500
        _add_balances(cost, outcome)
    elif isinstance(outcome, TakerFilled):
        cost.steps += steps.TAKER
        cost.gas += 10_500
    elif isinstance(outcome, OrderClosed):
        cost.gas += _WRITE + 5_000
        if outcome.order_id != request.id:
            is_cancel = outcome.result is Result.CANCELLED and outcome.order_id == request.target
            cost.steps += steps.UNLINK if is_cancel and not in_clearing else steps.MAKER
            cost.gas += _UNLINK + 2 * _WRITE
    elif isinstance(outcome, OrderReduced):
        cost.steps += steps.UNLINK
        cost.gas += 3 * _WRITE + _READ + 3_000
    elif isinstance(outcome, StopTriggered):
        cost.steps += steps.STOP + steps.UNLINK
        cost.gas += _UNLINK + 3 * _WRITE + 6_000
        if outcome.survives:
            cost.steps += steps.STOP
            cost.gas += _FRESH + 1_000
    elif isinstance(outcome, OrdersVoided):
        cost.steps += steps.VOID
        # The trader's state, and a new entry in their history of voidings with its length.
        cost.gas += _WRITE + 2 * _FRESH + 5_000
    elif isinstance(outcome, SwitchSet):
        cost.gas += _REWRITE + 1_500
    elif isinstance(outcome, OrderResized):
        cost.gas += 2_500

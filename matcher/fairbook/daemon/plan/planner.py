"""Simulates each waiting request once, and cuts batches from the results."""

from collections import deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import islice

from fairbook.daemon.plan import costs
from fairbook.daemon.plan.costs import Cost
from fairbook.engine.events import Outcome
from fairbook.engine.matching import Engine
from fairbook.engine.model import Request
from fairbook.protocol import steps
from fairbook.protocol.abi import Invocation
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.hints.keyed import keyed_hints
from fairbook.protocol.versions.adapter import BatchPlan

# Fewer would spend most of each call's gas on resuming.
_MIN_CLEARING_STEPS = 200


@dataclass(slots=True)
class Planned:
    """A waiting request, with its predicted outcomes and cost.

    `seen_at` is when this matcher learnt of the request, on the monotonic clock.
    """

    request: Request
    outcomes: list[Outcome]
    cost: Cost
    seen_at: float


@dataclass(frozen=True, slots=True)
class Batch:
    """One call. Unless it `finishes`, it holds one request, which may need more calls.

    `gas` is None where the node must estimate it. `is_full` says that waiting longer would add nothing.
    `hints` has one for each request. With `max_steps` the call is a bounded one, and takes `keyed_hints`.
    """

    requests: list[Planned]
    gas: int | None
    is_full: bool
    hints: list[int]
    finishes: bool = True
    max_steps: int = 0
    keyed_hints: Sequence[int] = ()

    @property
    def first_id(self) -> int:
        return self.requests[0].request.id

    @property
    def end_id(self) -> int:
        return self.first_id + len(self.requests)

    @property
    def outcomes(self) -> list[Outcome]:
        return [outcome for planned in self.requests for outcome in planned.outcomes]

    def call(self, exchange: Exchange) -> Invocation:
        if not self.max_steps:
            return exchange.process(self.first_id, self.hints)
        plan = BatchPlan(self.first_id, self.hints, self.max_steps, self.keyed_hints)
        return exchange.keeper.process_bounded(plan)


class Planner:
    """Predicts the waiting requests' outcomes, and groups them into batches.

    `engine` runs ahead of the chain, to the end of the queue.

    The queue alone decides every outcome, so a plan holds whoever processes it, short of a reorg. While the
    head request is `paused`, `outcomes_seen` of its outcomes are logged already.
    """

    def __init__(self, engine: Engine, head_id: int) -> None:
        self.engine = engine
        self.head_id = head_id
        self.paused = False
        self.outcomes_seen = 0
        self.waiting: deque[Planned] = deque()

    @property
    def next_id(self) -> int:
        return self.head_id + len(self.waiting)

    def add(self, request: Request, now: float) -> None:
        book = self.engine.books.get(request.market)
        iocs = len(book.iocs) if book else 0
        clearing = self.engine.clear_before(request)
        slots = costs.touched_slots(self.engine, request)
        outcomes = self.engine.process(request)
        cost = costs.cost_of(request, slots, outcomes, overflowed=len(self.waiting) >= costs.RING_SIZE)
        if book and book.in_auction:
            costs.add_joining(cost, request, book)
        if clearing:
            costs.add_clearing(cost, request, clearing, iocs)
            outcomes = clearing + outcomes
        self.waiting.append(Planned(request, outcomes, cost, now))

    def finish_until(self, head_id: int) -> list[Outcome]:
        """Drops the requests before `head_id`, and returns what was predicted for them."""
        outcomes = []
        while self.head_id < head_id:
            outcomes += self.waiting.popleft().outcomes
            self.head_id += 1
        return outcomes

    def next_batch(
        self, first_id: int, max_requests: int, max_gas: int, bounded: bool = False
    ) -> Batch | None:
        """Returns the largest batch from `first_id` within these limits, or None if nothing waits.

        `bounded` says that the contracts take bounded calls. Then send the batch by `Batch.call`.
        """
        start = first_id - self.head_id
        requests: list[Planned] = []
        shared: set[Hashable] = set()
        markets: set[int] = set()
        spent, gas = 0, costs.CALL_GAS + (costs.RESUME_GAS if bounded else 0)
        for planned in islice(self.waiting, start, start + max_requests):
            cost, market = planned.cost, planned.request.market
            spent += cost.steps
            more = cost.gas + sum(price for slot, price in cost.shared.items() if slot not in shared)
            if bounded:
                spent, more = spent + len(cost.keyed_hints), more + len(cost.keyed_hints) * costs.HINT_GAS
            if market not in markets:
                spent, more = spent + steps.MARKET, more + costs.MARKET_GAS
            elif market != requests[-1].request.market:
                more += costs.MARKET_SWITCH_GAS
                spent += steps.MARKET if market > costs.LAST_REMEMBERED_MARKET else 0

            begun = self.paused and planned.request.id == self.head_id
            is_predicted = (bounded or cost.exact) and not begun and spent < steps.PER_CALL
            if not is_predicted or gas + more > max_gas:
                if requests:
                    return _whole(requests, gas, True)
                return _part(planned, self.outcomes_seen if begun else None, max_gas, bounded)
            requests.append(planned)
            shared.update(cost.shared)
            markets.add(market)
            gas += more
        return _whole(requests, gas, len(requests) == max_requests) if requests else None


def _whole(requests: list[Planned], gas: int, is_full: bool) -> Batch:
    hints = [planned.cost.hint for planned in requests]
    if all(planned.cost.exact for planned in requests):
        return Batch(requests, gas, is_full, hints)
    keyed = [hint for planned in requests for hint in planned.cost.keyed_hints]
    return Batch(requests, gas, is_full, hints, max_steps=steps.PER_CALL, keyed_hints=keyed)


def _part(planned: Planned, outcomes_seen: int | None, max_gas: int, bounded: bool) -> Batch:
    """Returns as much of one request as a call can do. `outcomes_seen` is None if it has not begun."""
    to_come = planned.outcomes[outcomes_seen:]
    hints = [costs.first_hint(to_come)]
    if not bounded:
        return Batch([planned], None, True, hints, finishes=False)
    cost = planned.cost
    max_steps = min(steps.affordable(max_gas), cost.steps)
    if cost.clearing_outcomes and (outcomes_seen or 0) <= cost.clearing_outcomes:
        # A clearing may end on a call's last step, and the request then begins all the same.
        beyond = steps.ROUND + cost.opening_steps
        max_steps = min(max_steps, max(steps.affordable(max_gas) - beyond, _MIN_CLEARING_STEPS))
        gas = steps.gas_for(max_steps + beyond)
    else:
        gas = steps.gas_for(max_steps, cost.opening_steps if outcomes_seen is None else 0)
    in_reach = keyed_hints(planned.request, to_come)[: (max_steps + steps.MARKET) // steps.LINK + 1]
    return Batch([planned], gas if gas <= max_gas else None, True, hints, False, max_steps, in_reach)

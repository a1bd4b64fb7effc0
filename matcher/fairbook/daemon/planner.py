"""Simulates each waiting request once, and cuts batches from the results."""

from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import islice

from fairbook.daemon.costs import (
    CALL_GAS,
    LAST_REMEMBERED_MARKET,
    MARKET_GAS,
    MARKET_STEPS,
    RING_SIZE,
    STEPS_PER_CALL,
    Cost,
    cost_of,
    survey,
)
from fairbook.engine.events import Outcome
from fairbook.engine.matching import Engine
from fairbook.engine.model import Request

# Leaving a market books its fees and the matcher's share of them.
_MARKET_SWITCH_GAS = 14_000


@dataclass(slots=True)
class Planned:
    """`seen_at` is when this matcher learnt of the request, on the monotonic clock."""

    request: Request
    outcomes: list[Outcome]
    cost: Cost
    seen_at: float


@dataclass(frozen=True, slots=True)
class Batch:
    """`gas` is None where the plan cannot bound the work: then one call may not finish the batch.

    `is_full` says that waiting longer would add nothing to it.
    """

    requests: list[Planned]
    gas: int | None
    is_full: bool

    @property
    def first_id(self) -> int:
        return self.requests[0].request.id

    @property
    def end_id(self) -> int:
        return self.first_id + len(self.requests)

    @property
    def hints(self) -> list[int]:
        return [planned.cost.hint for planned in self.requests]

    @property
    def outcomes(self) -> list[Outcome]:
        return [outcome for planned in self.requests for outcome in planned.outcomes]


class Planner:
    """`engine` runs ahead of the chain, to the end of the queue.

    The queue alone decides every outcome, so a plan holds whoever processes it, short of a reorg.
    """

    def __init__(self, engine: Engine, head_id: int) -> None:
        self.engine = engine
        self.head_id = head_id
        self.paused = False
        self.waiting: deque[Planned] = deque()

    @property
    def next_id(self) -> int:
        return self.head_id + len(self.waiting)

    def add(self, request: Request, now: float) -> None:
        site = survey(self.engine, request)
        outcomes = self.engine.process(request)
        cost = cost_of(request, site, outcomes, overflowed=len(self.waiting) >= RING_SIZE)
        self.waiting.append(Planned(request, outcomes, cost, now))

    def finish_until(self, head_id: int) -> list[Outcome]:
        """Drops the requests before `head_id`, and returns what was predicted for them."""
        outcomes = []
        while self.head_id < head_id:
            outcomes += self.waiting.popleft().outcomes
            self.head_id += 1
        return outcomes

    def next_batch(self, first_id: int, max_requests: int, max_gas: int) -> Batch | None:
        start = first_id - self.head_id
        requests: list[Planned] = []
        shared: set[Hashable] = set()
        markets: set[int] = set()
        steps, gas = 0, CALL_GAS
        for planned in islice(self.waiting, start, start + max_requests):
            cost, market = planned.cost, planned.request.market
            steps += cost.steps
            more = cost.gas + sum(price for slot, price in cost.shared.items() if slot not in shared)
            if market not in markets:
                steps, more = steps + MARKET_STEPS, more + MARKET_GAS
            elif market != requests[-1].request.market:
                more += _MARKET_SWITCH_GAS
                steps += MARKET_STEPS if market > LAST_REMEMBERED_MARKET else 0

            begun = self.paused and planned.request.id == self.head_id
            bounded = cost.exact and not begun and steps < STEPS_PER_CALL
            if not requests and not bounded:
                return Batch([planned], None, True)
            if requests and (not bounded or gas + more > max_gas):
                return Batch(requests, gas, True)
            requests.append(planned)
            shared.update(cost.shared)
            markets.add(market)
            gas += more
        return Batch(requests, gas, len(requests) == max_requests) if requests else None

"""Works out what each bundle of a mined transaction cost, with the processing that it left to a matcher."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from fairbook.daemon.plan.costs import CALL_GAS, MARKET_GAS
from fairbook.daemon.plan.planner import Planned
from fairbook.engine.events import StopTriggered
from fairbook.server.relay.estimates import Estimate

# These only weigh one bundle against another.
_BUNDLE_WEIGHT, _REQUEST_WEIGHT = 20_000, 25_000


class Work(NamedTuple):
    """What a transaction did for one bundle of `size` instructions.

    `done` and `left` are the matcher's bounds on the gas of processing: that which the transaction did, and
    that which it left. It `serves_others` if it had a round cleared, or fired other orders' stops.
    """

    digest: str
    size: int
    done: int = 0
    left: int = 0
    serves_others: bool = False


class Bill(NamedTuple):
    """A bundle's gas: what its account is charged, and what only the ceiling counts."""

    own: int
    overhead: int


def work_of(digest: str, size: int, requests: Sequence[Planned], head_id: int) -> Work:
    """Sums a bundle's queued requests. The transaction finished those before `head_id`."""
    done = [planned for planned in requests if planned.request.id < head_id]
    serves_others = any(
        planned.cost.clearing_outcomes
        or any(isinstance(o, StopTriggered) and o.order_id != planned.request.id for o in planned.outcomes)
        for planned in requests
    )
    return Work(digest, size, _processing_gas(done), _processing_gas(requests[len(done) :]), serves_others)


def bills(gas_used: int, bundles: Sequence[tuple[Work, Estimate]]) -> list[Bill]:
    """Shares a transaction's gas among its bundles, skipped ones too, by the work that each caused."""
    weights = [
        _BUNDLE_WEIGHT + _REQUEST_WEIGHT * work.size + work.done + estimate.signature_gas
        for work, estimate in bundles
    ]
    total, unfinished = sum(weights), sum(bool(work.left) for work, _ in bundles)
    found = []
    for (work, estimate), weight in zip(bundles, weights, strict=True):
        gas = gas_used * weight // total + estimate.later_gas
        if work.left:
            gas += work.left + (CALL_GAS + MARKET_GAS) // unfinished
        own = min(gas, estimate.gas) if work.serves_others else gas
        found.append(Bill(own, gas - own))
    return found


def _processing_gas(requests: Sequence[Planned]) -> int:
    shared: dict[Hashable, int] = {}
    for planned in reversed(requests):
        shared |= planned.cost.shared
    return sum(planned.cost.gas for planned in requests) + sum(shared.values())

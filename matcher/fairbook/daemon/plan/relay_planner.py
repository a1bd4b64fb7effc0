"""Makes the transaction that relays some bundles: its entry, its hints, and its bounds on steps and gas."""

import logging
import time
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from fairbook.daemon.follow.mirror import Mirror
from fairbook.daemon.plan.costs import LAST_REMEMBERED_MARKET
from fairbook.daemon.plan.gas_budget import GasBudget
from fairbook.daemon.plan.planner import Batch, Planner
from fairbook.engine.excerpt import excerpt
from fairbook.engine.model import Request
from fairbook.engine.taking import FOK_MAX_MAKERS
from fairbook.node.errors import NodeError
from fairbook.node.sender import Sender
from fairbook.node.transactions import with_margin
from fairbook.protocol import steps
from fairbook.protocol.abi import Invocation
from fairbook.protocol.bundles import ACCOUNT_GAS, Bundle
from fairbook.protocol.calls import estimate_gas
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.hints.keyed import keyed_hints
from fairbook.protocol.versions.adapter import BatchPlan

# The most that queueing one instruction costs: a market buy with a client id, outside the queue's ring.
_INSTRUCTION_GAS = 250_000
# The most orders of one list that a call can meet: all that it removes, and then a fill-or-kill's check.
_REACH = steps.PER_CALL // steps.MAKER + FOK_MAX_MAKERS + 2
_PRICE_OF_HINT = (1 << 128) - 1

log = logging.getLogger(__name__)


class Transaction(NamedTuple):
    call: Invocation
    gas: int


class RelayPlanner:
    def __init__(self, exchange: Exchange, mirror: Mirror, sender: Sender, budget: GasBudget) -> None:
        self._exchange = exchange
        self._mirror = mirror
        self._sender = sender
        self._budget = budget
        self._is_bounded = exchange.version.bounded_calls
        self._could_simulate = True

    async def plan(self, bundles: Sequence[Bundle], process: bool) -> Transaction | None:
        """Returns the transaction for these bundles, or None if several are too much for one.

        One alone gets the gas to be queued. `process` says that the queue is empty. What cannot be predicted
        or bounded is left to a matcher.
        """
        is_alone, bounded = len(bundles) == 1, self._is_bounded
        queueing = self._exchange.signed.relay_cheaply(bundles)
        if self._sender.gas_limits.is_charged_whole:
            # Gas kept for processing, or to spare, would be paid for.
            needed = await estimate_gas(self._exchange.rpc, queueing, self._sender.address)
            fits = is_alone or needed <= self._budget.max_gas
            return Transaction(queueing, self._budget.limit_for(needed)) if fits else None
        by_accounts = await self._signed_by_accounts(bundles)
        # An account may be cheap or refuse in the estimate, and then burn its gas or accept in the block.
        spare = _INSTRUCTION_GAS * sum(len(bundle.instructions) for bundle in by_accounts)
        spare += 0 if bounded else ACCOUNT_GAS * len(by_accounts)
        # That would also shift the others' hints, and only a bound on steps keeps the walk from failing all.
        if (
            process
            and (bounded or is_alone or not by_accounts)
            and (requests := await self._simulate(queueing, min(bundle.deadline for bundle in bundles)))
        ):
            # An instruction that is refused now may be funded by then.
            spare += _INSTRUCTION_GAS * (sum(len(bundle.instructions) for bundle in bundles) - len(requests))
            if transaction := await self._processing(bundles, requests, spare):
                return transaction
            if not is_alone:
                return None

        needed = await estimate_gas(self._exchange.rpc, queueing, self._sender.address)
        wanted = with_margin(needed) + spare
        if wanted > self._budget.max_gas and not is_alone:
            return None
        return Transaction(
            queueing,
            min(wanted, self._budget.max_gas) if needed <= self._budget.max_gas else with_margin(needed),
        )

    async def _signed_by_accounts(self, bundles: Sequence[Bundle]) -> list[Bundle]:
        signers = list({bundle.signer for bundle in bundles})
        codes = await self._exchange.rpc.codes(signers)
        accounts = {signer for signer, code in zip(signers, codes, strict=True) if code}
        return [bundle for bundle in bundles if bundle.signer in accounts]

    async def _simulate(self, queueing: Invocation, deadline: int) -> list[Request]:
        """Returns the requests as the contracts would admit and fund them; none if that cannot be known."""
        mirror = self._mirror
        now = await self._next_block_time(deadline)
        try:
            logs = await self._exchange.rpc.simulate(queueing, self._sender.address, now)
        except NodeError as error:
            if self._could_simulate:
                log.warning("the relay cannot simulate, so it only queues", extra={"cause": str(error)})
            self._could_simulate = False
            return []
        self._could_simulate = True
        try:
            requests = [event for event in mirror.decoder.decode(logs or []) if isinstance(event, Request)]
        except KeyError:
            # The node has a market that the mirror has yet to hear of.
            return []
        is_next = requests and not mirror.planner.waiting and requests[0].id == mirror.planner.next_id
        return requests if is_next else []

    async def _next_block_time(self, deadline: int) -> int:
        """Returns the next block's time by the node, or else by this machine, but not past `deadline`."""
        tip = self._mirror.tip
        pending = await self._exchange.rpc.pending_time(tip) if tip else None
        return max(tip.timestamp + 1 if tip else 0, pending or min(int(time.time()), deadline))

    async def _processing(
        self, bundles: Sequence[Bundle], requests: list[Request], spare: int
    ) -> Transaction | None:
        """Returns a transaction that also finishes the requests, or None if the limit on gas forbids that."""
        batch = self._batch(requests)
        if batch is None or not batch.finishes or batch.gas is None or len(batch.requests) < len(requests):
            return None
        plan = BatchPlan(batch.first_id, batch.hints, _steps(batch), _hints(batch))
        call = self._exchange.signed.relay_and_process(bundles, plan, batch.gas)
        # If others queue first, a bounded call's steps go on other work. Running out of gas would waste it.
        unplanned = steps.gas_for(plan.max_steps) - batch.gas if self._is_bounded else 0
        needed = await estimate_gas(self._exchange.rpc, call, self._sender.address)
        wanted = with_margin(needed) + spare
        if (needed if len(bundles) == 1 else wanted) > self._budget.max_gas:
            return None
        return Transaction(call, min(max(wanted, needed + spare + unplanned), self._budget.max_gas))

    def _batch(self, requests: list[Request]) -> Batch | None:
        first_id = requests[0].id
        trial = Planner(
            excerpt(self._mirror.planner.engine, requests, _REACH), first_id, self._exchange.version
        )
        for request in requests:
            trial.add(request, 0)
        return trial.next_batch(first_id, steps.MAX_REQUESTS, self._budget.max_gas, self._is_bounded)


def _steps(batch: Batch) -> int:
    """Returns the steps that a batch takes and no more, so that a stale hint buys no long walk."""
    entered = [market for market, _ in groupby(p.request.market for p in batch.requests if p.request.market)]
    remembered = {market for market in entered if market <= LAST_REMEMBERED_MARKET}
    entries = len(remembered) + sum(market not in remembered for market in entered)
    work = sum(planned.cost.steps for planned in batch.requests)
    # The first market is free.
    return work + steps.MARKET * max(entries - 1, 0)


def _hints(batch: Batch) -> list[int]:
    hints = [
        hint
        for index, planned in enumerate(batch.requests)
        for hint in keyed_hints(planned.request, planned.outcomes, index)
    ]
    # No hint means the best end. Saying so pays only where it saves a search through the hints that follow.
    while hints and not hints[-1] & _PRICE_OF_HINT:
        hints.pop()
    return hints

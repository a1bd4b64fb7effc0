"""The exchange's state, rebuilt from its logs."""

import gc
import logging
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import NamedTuple

from fairbook.daemon.plan.planner import Planned, Planner
from fairbook.engine.events import Outcome
from fairbook.engine.model import Request
from fairbook.engine.state import ExchangeState, copy_engine
from fairbook.node.blocks import Header
from fairbook.protocol.abi import Contract
from fairbook.protocol.events import BatchProcessed, Event, FeesPaidOut, MarketListed, Transfer
from fairbook.protocol.logs import LogDecoder
from fairbook.protocol.request_words import UNKNOWN_FUNDS
from fairbook.sync.follower import Advance
from fairbook.sync.gaps import LogsMissing, Totals

log = logging.getLogger(__name__)

_Input = Request | MarketListed | Transfer | FeesPaidOut | BatchProcessed


@dataclass(slots=True)
class Checkpoint:
    """The state after `header`'s block; with no header, before the deployment.

    A paused request counts as not begun, and `outcomes_seen` is how many of its outcomes are logged already.
    """

    header: Header | None = None
    state: ExchangeState = field(default_factory=ExchangeState)
    paused: bool = False
    outcomes_seen: int = 0


class _RecentBlock(NamedTuple):
    number: int
    inputs: list[_Input]
    paused: bool
    outcomes_seen: int


class Mirror:
    """Keeps the state at the final block, and what happened since. A reorg drops some of the latter.

    Outcomes are not applied but checked: the engine derives them from the requests, and each logged one must
    be the next that it predicted. `waits` has the seconds waited by each request of the last advance,
    and `planned` the requests that it queued.
    """

    def __init__(self, contracts: Iterable[Contract], final: Checkpoint | None = None) -> None:
        self._contracts = tuple(contracts)
        self.mismatches = 0
        self.waits: list[float] = []
        self.planned: list[Planned] = []
        self._readers = 0
        self.restart(final or Checkpoint())

    def restart(self, final: Checkpoint) -> None:
        self.final = final
        self.tip = self._final_due = final.header
        self._recent: deque[_RecentBlock] = deque()
        self._rebuild()

    def advance(self, update: Advance) -> list[Event]:
        """Applies new blocks, and returns their events. After `LogsMissing` only `final` is whole."""
        events: list[Event] = []
        now, self.waits, self.planned = time.monotonic(), [], []
        for block in update.blocks:
            try:
                decoded = self.decoder.decode(block.logs)
            except KeyError:
                raise LogsMissing(f"block {block.number} names a market that no log registered") from None
            except (IndexError, ValueError, TypeError, AttributeError):
                raise LogsMissing(f"block {block.number} has a malformed log") from None
            self._recent.append(self._apply(block.number, decoded, now))
            events += decoded
        self.tip, self._final_due = update.tip, update.final
        self._finalize()
        return events

    def rewind(self, tip: Header) -> None:
        self.tip = tip
        if self._recent and self._recent[-1].number > tip.number:
            self._recent = deque(block for block in self._recent if block.number <= tip.number)
            self._rebuild()

    def current(self) -> ExchangeState:
        """Returns a copy of the state at the tip. It takes time in proportion to the book."""
        return _state_after(self.final.state, self._recent)

    def totals(self) -> Totals:
        assert self.tip is not None
        planner, state = self.planner, self.final.state
        markets = [book.market for book in planner.engine.books.values()]
        owed = Counter({token: 0 for market in markets for token in (market.base, market.quote)})
        owed.update(state.fees)
        for (_, token), amount in state.totals.items():
            owed[token] += amount
        for event in (event for block in self._recent for event in block.inputs):
            if isinstance(event, Transfer | FeesPaidOut):
                owed[event.token] += event.amount if isinstance(event, Transfer) else -event.amount
        return Totals(self.tip, len(markets), range(planner.head_id, planner.next_id), owed)

    @contextmanager
    def holding_final(self) -> Iterator[Checkpoint]:
        """Yields the final checkpoint, kept still for another thread to read while the mirror moves on."""
        self._finalize()
        self._readers += 1
        try:
            yield self.final
        finally:
            self._readers -= 1

    @contextmanager
    def holding_tip(self) -> Iterator[Callable[[], ExchangeState]]:
        """Yields a function that another thread can call for a copy of the state as it is now."""
        with self.holding_final() as final:
            yield partial(_state_after, final.state, list(self._recent))

    def _apply(self, number: int, events: list[Event], now: float) -> _RecentBlock:
        inputs: list[_Input] = []
        logged: list[Outcome] = []
        for event in events:
            if isinstance(event, Outcome):
                logged.append(event)
            elif isinstance(event, BatchProcessed):
                self._check(logged, event, now)
                logged = []
                inputs.append(event)
            elif isinstance(event, _Input):
                self._plan(event, now)
                inputs.append(event)
                if isinstance(event, Request):
                    self.planned.append(self.planner.waiting[-1])
        return _RecentBlock(number, inputs, self.planner.paused, self.planner.outcomes_seen)

    def _plan(self, event: _Input, now: float) -> None:
        if isinstance(event, Request):
            if event.id != self.planner.next_id:
                raise LogsMissing(f"the logs give request {event.id} where {self.planner.next_id} is due")
            if self.decoder.version.lacks_worst_price(event):
                raise LogsMissing(f"the logs lack the worst price of order {event.id}")
            if event.funds == UNKNOWN_FUNDS:
                raise LogsMissing(f"the logs lack what request {event.id} has locked")
            self.planner.add(event, now)
        elif isinstance(event, MarketListed):
            self.planner.engine.add_market(event.market, event.continuous_rules)

    def _check(self, logged: list[Outcome], batch: BatchProcessed, now: float) -> None:
        planner, start = self.planner, self.planner.outcomes_seen
        if batch.head_id + batch.paused > planner.next_id:
            raise LogsMissing(f"the logs process request {planner.next_id}, which none of them queued")
        done = islice(planner.waiting, max(0, batch.head_id - planner.head_id))
        self.waits += [now - planned.seen_at for planned in done]
        finished = planner.finish_until(batch.head_id)
        planner.paused = batch.paused
        planner.outcomes_seen = max(0, start + len(logged) - len(finished)) if batch.paused else 0
        begun = planner.waiting[0].outcomes[: planner.outcomes_seen] if batch.paused else []
        if logged != (finished + begun)[start:]:
            self.mismatches += 1
            log.error("the chain's outcomes differ from the plan", extra={"before_request": batch.head_id})

    def _finalize(self) -> None:
        if self._readers or self._final_due is None:
            return
        self.final.header = self._final_due
        while self._recent and self._recent[0].number <= self._final_due.number:
            block = self._recent.popleft()
            _replay(self.final.state, block.inputs)
            self.final.paused, self.final.outcomes_seen = block.paused, block.outcomes_seen

    def _rebuild(self) -> None:
        state, now = self.final.state, time.monotonic()
        self.decoder = LogDecoder(self._contracts, (book.market for book in state.engine.books.values()))
        with _collector_paused():
            self.planner = Planner(copy_engine(state.engine), state.head_id, self.decoder.version)
        for request in state.queue:
            self.planner.add(request, now)
        for block in self._recent:
            for event in block.inputs:
                self._plan(event, now)
                if isinstance(event, MarketListed):
                    self.decoder.add_market(event.market)
                elif isinstance(event, BatchProcessed):
                    self.planner.finish_until(event.head_id)
        last = self._recent[-1] if self._recent else self.final
        self.planner.paused, self.planner.outcomes_seen = last.paused, last.outcomes_seen


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pauses the garbage collector.

    Copying a large book sets off full collections, which free nothing and take longer than the copy.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _state_after(final: ExchangeState, blocks: Iterable[_RecentBlock]) -> ExchangeState:
    state = final.copy()
    for block in blocks:
        _replay(state, block.inputs)
    return state


def _replay(state: ExchangeState, inputs: list[_Input]) -> None:
    for event in inputs:
        if isinstance(event, Request):
            state.queue.append(event)
        elif isinstance(event, BatchProcessed):
            state.process_until(event.head_id)
        elif isinstance(event, Transfer):
            state.totals[event.trader, event.token] += event.amount
        elif isinstance(event, FeesPaidOut):
            state.fees[event.token] -= event.amount
        else:
            state.engine.add_market(event.market, event.continuous_rules)

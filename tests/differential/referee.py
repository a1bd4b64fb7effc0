"""Mines each block, and holds what it logs and stores against the engine."""

from collections import Counter, deque
from dataclasses import dataclass, field, replace
from itertools import islice

from fairbook.daemon.follow.mirror import Mirror
from fairbook.daemon.monitoring.audit import audit
from fairbook.engine.events import (
    MarketConfigured,
    OrderClosed,
    OrderRested,
    OrdersVoided,
    Outcome,
    RequestProcessed,
    StopTriggered,
    TakerFilled,
    Trade,
)
from fairbook.engine.fees import settle
from fairbook.engine.matching import Engine
from fairbook.engine.model import BPS, POST_ONLY_MOVES, STOPS, Result
from fairbook.node.blocks import Header
from fairbook.node.transactions import TRANSACTION_GAS_CAP
from fairbook.protocol.calls import read_all
from fairbook.protocol.events import BatchProcessed, BundleQueued, RewardEarned, Skipped
from fairbook.protocol.hints.keyed import keyed_hints
from fairbook.sync.follower import Advance, Block
from tests.differential.world import POOR, START

_ABOUT_THE_ROUTE = BatchProcessed | RewardEarned | BundleQueued | Skipped
_OUTCOMES_HINTED = 600


@dataclass
class Tally:
    """`seen` counts what the history reached, by kind and name. `overruns` are plans that did not hold."""

    requests: int = 0
    trades: int = 0
    seen: Counter = field(default_factory=Counter)
    overruns: list[str] = field(default_factory=list)

    def names(self, kind):
        return {name for seen_kind, name in +self.seen if seen_kind == kind}


class Referee:
    """`engine` is fed the requests that were asked for, and `mirror` the logs. `tails` are true claims.

    While `progress_file` is a list, it gets each block's time, sendings, gas limit and receipts.
    """

    def __init__(self, world):
        self._world = world
        self.tally = Tally()
        self.now = START
        self.engine = Engine()
        self.mirror = Mirror(world.exchange.emitters)
        self.tails = {}
        self.progress_file = None
        self._expected = deque()
        self._rules = {}
        self._unpaid_share = Counter()
        self._trades_booked = 0
        self._block = 0

    async def start(self, setup_logs):
        self._follow(await self._world.chain.rpc.block_number(), setup_logs)
        for number, book in self.mirror.planner.engine.books.items():
            self.engine.add_market(book.market, book.continuous_rules)
            self._rules[number] = book.rules

    def expect(self, request):
        book = self.engine.books.get(request.market)
        if book and book.due_at:
            self._note_round(request, book)
        voided_late = set(book.voided_late) if book else set()
        outcomes = self.engine.process(request)
        self._note_voids(request, outcomes, voided_late)
        if request.action in STOPS:
            self._note_stop(request)
        self._expected += [(request, outcome) for outcome in outcomes]
        self.tally.requests += 1
        self.tally.seen["action", request.action] += 1
        if len(outcomes) == 1 and isinstance(outcomes[0], OrderRested):
            before = self.engine.orders[request.id].prev
            self.tails[request.id] = before.id if before else 0

    def hints(self, first_new_id=None):
        """The right ones for all that is still to happen, if the call queues the requests from that id on."""
        hints = []
        for request, outcome in islice(self._expected, _OUTCOMES_HINTED):
            is_new = first_new_id is not None and request.id >= first_new_id
            hints += keyed_hints(request, [outcome], request.id - first_new_id if is_new else None)
        return hints

    def traders_logs(self, logs):
        """The bytes of every log but those about a batch, its matcher or a bundle."""
        decoded = self.mirror.decoder.decode_each(logs)
        others = {id(log) for log, event in decoded if isinstance(event, _ABOUT_THE_ROUTE)}
        return [(log["address"], log["topics"], log["data"]) for log in logs if id(log) not in others]

    async def mine(self, sendings, gas=TRANSACTION_GAS_CAP):
        """One block at `now`. Returns each transaction's receipt and events, for `judge`."""
        chain, time = self._world.chain, self.now
        self.now += 1
        if not sendings:
            # An empty block would cost the audited one its state.
            return []
        await chain.rpc.call("evm_setNextBlockTimestamp", time)
        receipts = await chain.mine(sendings, gas)
        if self.progress_file is not None:
            self.progress_file.append((time, sendings, gas, receipts))
        return [(receipt, self.mirror.decoder.decode(receipt["logs"])) for receipt in receipts]

    def judge(self, mined):
        for _, events in mined:
            for event in events:
                self._check(event)
        if mined:
            self._follow(int(mined[-1][0]["blockNumber"], 16), [log for r, _ in mined for log in r["logs"]])
        assert not self.mirror.mismatches

    async def audit(self):
        """Books, queue, balances and solvency. A half-processed request has no counterpart in the engine."""
        if self.mirror.planner.paused:
            return
        state, exchange = self.mirror.current(), self._world.exchange
        differences = await audit(exchange, state, self._block)
        assert not differences, "\n".join(differences)

        for book in state.engine.books.values():
            for side in book.resting:
                where = book.market.pair, side.is_ask
                calls = [
                    exchange.order_book("getBestPrice", *where),
                    exchange.order_book("getOrderBookSnapshot", *where, 5),
                ]
                best, (prices, volumes) = await read_all(exchange.rpc, calls)
                depth = [(level.price, level.amount) for level in side.depth()][:5]
                assert list(zip(prices, volumes, strict=True)) == depth
                assert best == (depth[0][0] if depth else 0)
            bids, asks = (side.best for side in book.resting)
            is_crossed = bool(bids and asks) and bids.price >= asks.price
            assert not is_crossed or book.due_at, "the book is crossed, and no round is due"
            self.tally.seen["rule", "a crossed book is audited"] += is_crossed
        self.tally.seen["check", "audit"] += 1

    def _check(self, event):
        if isinstance(event, BatchProcessed):
            self.tally.seen["batch", "paused" if event.paused else "finished"] += 1
            if event.paused and self._expected:
                self.tally.seen["pause before", type(self._expected[0][1])] += 1
            assert not self._expected or self._expected[0][0].id >= event.head_id, self._expected[0]
            # Each booking of a share rounds down by less than a unit.
            assert all(0 <= rest < BPS * (1 + self._trades_booked) for rest in self._unpaid_share.values())
            self._unpaid_share.clear()
            self._trades_booked = 0
        elif isinstance(event, RewardEarned):
            self._unpaid_share[event.token] -= event.amount * BPS
        elif isinstance(event, Outcome):
            assert self._expected, f"the chain logged {event}, and the engine nothing"
            request, outcome = self._expected.popleft()
            assert event == outcome, f"for {request} the chain logged {event}, and the engine {outcome}"
            self.tails.pop(request.id, None)
            self._count(outcome)
            if outcome == RequestProcessed(request.id, Result.UNDERFUNDED):
                assert request.trader == POOR.address, f"{request} is underfunded, and its trader is not"

    def _note_round(self, request, book):
        seen, end = self.tally.seen, book.due_at
        seen["rule", "a request comes in a round's last second"] += request.time == end - 1
        seen["rule", "a request comes as a round ends"] += request.time == end
        if request.time >= end and book.is_crossed:
            seen["cleared by", request.action] += 1
            mark = "last trade" if book.last_price else "none"
            if book.oracle_price:
                mark = "expired oracle" if book.is_price_expired(end) else "oracle"
            seen["clearing's mark", mark] += 1

    def _note_voids(self, request, outcomes, voided_late):
        seen = self.tally.seen
        if request.action in POST_ONLY_MOVES:
            seen["rule", "a post-only move evicts"] += isinstance(outcomes[0], OrderClosed)
        for outcome in outcomes:
            if isinstance(outcome, StopTriggered):
                seen["rule", "a stop survives a switch"] += outcome.survives
            elif isinstance(outcome, OrdersVoided):
                seen["rule", "a request comes as a switch runs out"] += outcome.time == request.time
            elif isinstance(outcome, Trade):
                seen["rule", "an order trades in the round before its voiding"] += (
                    outcome.maker in voided_late
                )

    def _note_stop(self, request):
        expiry = self.engine.books[request.market].oracle_expiry
        self.tally.seen["rule", "a stop comes in a price's last second"] += request.time == expiry - 1
        self.tally.seen["rule", "a stop comes as a price expires"] += request.time == expiry

    def _count(self, outcome):
        seen = self.tally.seen
        seen["outcome", type(outcome)] += 1
        if isinstance(outcome, Trade):
            self.tally.trades += 1
            self._owe_share(outcome)
        elif isinstance(outcome, MarketConfigured):
            self._rules[outcome.market] = outcome.rules
        elif isinstance(outcome, TakerFilled):
            seen["result", Result.FILLED] += outcome.is_complete
        elif hasattr(outcome, "result"):
            seen["result", outcome.result] += 1

    def _owe_share(self, trade):
        rules = self._rules[trade.market]
        market = self.engine.books[trade.market].market
        settlement = settle(market, rules, trade)
        uncapped = settle(replace(market, capped_fees=False), rules, trade)
        self.tally.seen["rule", "a taker's fee is capped"] += settlement.taker_fee < uncapped.taker_fee
        self.tally.seen["rule", "a maker's fee is capped"] += settlement.maker_fee < uncapped.maker_fee
        self._unpaid_share[settlement.bought_token] += (
            settlement.taker_fee - settlement.rebate
        ) * rules.matcher_share_bps
        self._unpaid_share[settlement.paid_token] += settlement.maker_fee * rules.matcher_share_bps
        self._trades_booked += 1

    def _follow(self, number, logs):
        self._block = number
        tip, final = Header(number, "", "", 0), Header(number - 2, "", "", 0)
        self.mirror.advance(Advance([Block(number, logs)], tip, final, caught_up=True))

"""Processes the queue as matchers good, careless and hostile would."""

from itertools import cycle, islice

from fairbook.daemon.plan.costs import MAX_REQUESTS, MIN_BATCH_GAS
from fairbook.engine.events import Trade
from fairbook.node.transactions import TRANSACTION_GAS_CAP, gas_used, succeeded
from fairbook.protocol.calls import read_all
from fairbook.protocol.exchange import NO_ADDRESS
from tests.differential.enqueuing import function_of
from tests.differential.hints import any_bound, any_hints
from tests.differential.world import MATCHERS, MID_TICKS

_BATCH_GAS = MIN_BATCH_GAS, 4_000_000, 15_000_000, 15_000_000
_MATCH_CALLS = "matchOrders", "matchMarketOrders", "matchAll"


class Processor:
    def __init__(self, world, referee):
        self._world = world
        self._book = world.exchange.order_book
        self._referee = referee
        self._match_calls = cycle(_MATCH_CALLS)

    @property
    def _planner(self):
        return self._referee.mirror.planner

    async def process(self, random, until_id):
        """Goes on until the head is at `until_id` or beyond. Returns the logs."""
        logs = []
        while self._planner.head_id < until_id:
            ways = [*[self._planned, self._careless, self._bounded] * 2, self._one]
            if self._planner.paused:
                ways += [self._resume] * 5
            logs += await random.choice(ways)(random)
        return logs

    async def drain_as_planned(self, random):
        """As one matcher with one `batch_gas` would."""
        batch_gas = random.choice(_BATCH_GAS[:2])
        while self._planner.waiting:
            await self._planned(random, batch_gas)

    async def overreach(self):
        """The largest batches, until one pauses: the next requests then queue behind half a request."""
        while waiting := self._planner.waiting:
            hints = [0] * min(len(waiting), MAX_REQUESTS)
            await self._call(MATCHERS[0], self._world.exchange.process(self._planner.head_id, hints))
            if self._planner.paused:
                return

    async def crawl(self):
        """By the smallest bound, so that it pauses wherever it can."""
        while self._planner.waiting:
            call = self._book("processBounded", self._planner.head_id, 1, 1, [], NO_ADDRESS)
            await self._call(MATCHERS[0], call)

    async def drain_twice(self, random, holdings):
        """Once by a late matcher with the largest batches and no hints, then again from the same state."""
        chain, exchange = self._world.chain, self._world.exchange
        snapshot = await chain.rpc.call("evm_snapshot")
        await chain.rpc.call("evm_setNextBlockTimestamp", self._referee.now + 86_400)
        late = []
        while waiting := await exchange.queue_bounds():
            call = exchange.process(waiting.start, [0] * min(len(waiting), MAX_REQUESTS))
            (receipt,) = await chain.mine([(MATCHERS[1], call)], TRANSACTION_GAS_CAP)
            assert succeeded(receipt), "the queue is jammed"
            late += receipt["logs"]
        balances = await exchange.balances(holdings)
        await chain.rpc.call("evm_revert", snapshot)

        prompt = await self.process(random, self._planner.next_id)
        assert self._referee.traders_logs(prompt) == self._referee.traders_logs(late)
        assert await exchange.balances(holdings) == balances
        self._referee.tally.seen["check", "two batchings"] += 1

    async def _planned(self, random, batch_gas=None):
        """The planner's gas must be enough, and a batch that it means to finish must do so in one call."""
        size = MAX_REQUESTS if batch_gas else random.choice((1, 1, 2, 5, 20, 100, MAX_REQUESTS))
        most = batch_gas or random.choice(_BATCH_GAS)
        batch = self._planner.next_batch(self._planner.head_id, size, most, bounded=True)
        call, referee = batch.call(self._world.exchange), self._referee
        # A clearing with a fill-or-kill's check behind it can have no bound, and must fit all the same.
        assert batch.gas <= most if batch.gas else batch.requests[0].cost.clearing_outcomes

        mined = await referee.mine([(random.choice(MATCHERS), call)], batch.gas or most)
        referee.judge(mined)
        referee.tally.seen["check", "planned gas"] += 1
        referee.tally.seen["plan", "part" if not batch.finishes else function_of(call, self._book)] += 1
        ((receipt, _),) = mined
        if not succeeded(receipt) or (batch.finishes and self._planner.head_id != batch.end_id):
            fate = f"stopped at {self._planner.head_id}" if succeeded(receipt) else "ran out of gas"
            referee.tally.overruns.append(
                f"requests {batch.first_id} to {batch.end_id - 1} {fate}, with {batch.gas} gas planned: "
                + ", ".join(planned.request.action.name for planned in batch.requests[:8])
            )
            return receipt["logs"] + await self._call(MATCHERS[0], call)
        return receipt["logs"]

    async def _bounded(self, random):
        """Any bound, with any hints."""
        planner, max_steps = self._planner, any_bound(random)
        done = min(planner.head_id - 1, random.choice((0, 0, 1, 7)))
        count, hints = random.choice((1, 5, 40, 400, 2**200)), any_hints(random, self._referee.hints())
        matcher = random.choice((NO_ADDRESS, MATCHERS[0].address))
        call = self._book("processBounded", planner.head_id - done, done + count, max_steps, hints, matcher)
        return await self._call(random.choice(MATCHERS), call)

    async def _careless(self, random):
        """Starts among ids that a rival has processed, and gives hints of every kind."""
        planner, matcher = self._planner, random.choice(MATCHERS)
        done = min(planner.head_id - 1, random.choice((0, 0, 1, 7)))
        waiting = list(islice(planner.waiting, random.choice((2, 10, 40, 150, 400))))
        hints = [0] * done + [self._hint(random, planned) for planned in waiting]
        first_id = planner.head_id - done
        if random.randrange(3) == 0:
            return await self._call(matcher, self._book("processQueue", first_id, hints, matcher.address))
        ids = list(range(first_id, first_id + len(hints)))
        tails = [self._referee.tails.get(request_id, 0) for request_id in ids]
        return await self._call(matcher, self._book("batchProcessRequests", ids, hints, tails))

    async def _one(self, random):
        head, matcher = self._planner.waiting[0], random.choice(MATCHERS)
        request_id, hint = head.request.id, self._hint(random, head)
        tail = self._referee.tails.get(request_id)
        if tail is None:
            return await self._call(matcher, self._book("insertMarketOrder", request_id))
        if not self._planner.paused:
            lie = self._book("insertOrder", request_id, hint, tail + 1)
            ((receipt, _),) = mined = await self._referee.mine([(matcher, lie)])
            self._referee.judge(mined)
            assert not succeeded(receipt), "a false claim about a level's tail was accepted"
        return await self._call(matcher, self._book("insertOrder", request_id, hint, tail))

    async def _resume(self, random):
        logs = []
        for _ in _MATCH_CALLS:
            if self._planner.paused:
                logs += await self._match(random)
        return logs

    async def _match(self, random):
        market = self._world.markets[self._planner.waiting[0].request.market - 1]
        name, iterations = next(self._match_calls), random.choice((1, 1, 1, 2, 2, 5, 30, 1000))
        call = self._book(name, market.pair, iterations)
        (promised,) = await read_all(self._world.chain.rpc, [call])
        logs = await self._call(random.choice(MATCHERS), call)
        trades = sum(isinstance(event, Trade) for event in self._referee.mirror.decoder.decode(logs))
        assert trades == (sum(promised) if name == "matchAll" else promised) <= iterations
        return logs

    def _hint(self, random, planned):
        tick = self._world.markets[planned.request.market - 1].tick
        near = (MID_TICKS + random.randint(-15, 15)) * tick
        return random.choice((planned.cost.hint, planned.request.price, 0, near, near, near + 1, 2**256 - 1))

    async def _call(self, matcher, call):
        mined = await self._referee.mine([(matcher, call)])
        ((receipt, _),) = mined
        assert succeeded(receipt), f"request {self._planner.head_id} jams, at {gas_used(receipt)} gas"
        self._referee.judge(mined)
        self._referee.tally.seen["function", function_of(call, self._book)] += 1
        return receipt["logs"]

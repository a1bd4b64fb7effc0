"""Nobody trades at a price that they did not accept, whatever others put before and after their order."""

from collections import Counter
from random import Random

import pytest

from fairbook import NewOrder
from fairbook.deploy.deployer import create
from fairbook.engine.events import OrderClosed, Trade
from fairbook.engine.model import ONE, ORDERS, STOPS, WITH_LIMIT, Action, Request, Result, Stp
from fairbook.node.transactions import TRANSACTION_GAS_CAP, succeeded
from fairbook.protocol import steps
from fairbook.protocol.bundles import pack_bundles
from fairbook.protocol.exchange import NO_ADDRESS
from fairbook.protocol.instructions import Instruction
from fairbook.units import to_decimal
from tests.support.matching import signed
from tests.support.venue import ALICE, BOB, CAROL, DAVE, SYMBOL

VICTIM, HONEST, HOSTILE = ALICE, BOB, (CAROL, DAVE)

TICK = ONE // 100
MID = 2000 * ONE
BEST = {"buy": MID + ONE, "sell": MID - ONE}
STOP = {"buy": MID + 20 * ONE, "sell": MID - 20 * ONE}
HONEST_LEVELS = 3

ORDERS_WITHOUT_LIMIT = [
    *((kind, side) for kind in ("market", "top_n", "opponent", "stop_market") for side in ("buy", "sell")),
    ("market_budget", "buy"),
]


class Trial:
    """The victim decides on a quiet book. Then one block holds its order among whatever the hostile send."""

    def __init__(self, venue, random, feed, side):
        self.venue, self.random, self.feed, self.side = venue, random, feed, side
        self.exchange, self.pair = venue.exchange, venue.market.pair
        self.victim_sells = side == "sell"
        self.outward = -1 if self.victim_sells else 1

    async def decide(self, victim, kind, bound):
        """The victim's bundle, and the worst price that the victim takes it to have."""
        reference = STOP[self.side] if kind == "stop_market" else BEST[self.side]
        terms = {"type": kind}
        terms |= {"stop_price": to_decimal(reference)} if kind == "stop_market" else {}
        terms |= {"levels": self.random.randint(1, 50)} if kind == "top_n" else {}
        self.worst = reference + self.outward * reference // 10
        if bound == "named":
            self.worst = reference + self.outward * self.random.randint(0, 30_000) * TICK
            terms["worst_price"] = to_decimal(self.worst)
        elif bound == "none":
            terms["slippage"] = None
        if kind == "market" and not self.victim_sells and self.random.random() < 0.5:
            terms["budget_price"] = 50_000
        bundle = await victim.sign(
            [NewOrder(SYMBOL, self.side, 20_000 if kind == "market_budget" else 8, **terms)]
        )
        if bound == "on-chain":
            return signed(self.exchange, VICTIM, bundle.instructions[0]._replace(worst_price=0))
        return bundle

    async def play(self, bundle, route):
        """The victim's order's fills and its result."""
        relayed = self.exchange.gateway("relayPacked", pack_bundles([bundle]), 0, 0, [])
        own = (
            (HOSTILE[0], relayed)
            if route == "signed"
            else (VICTIM, self.exchange.enqueue(*bundle.instructions))
        )
        before = [*self.noise(), *self.ambush(), *self.noise()]
        after = [*self.noise(), *self.ambush(), *self.move_the_mark(), *self.noise(), self.process()]
        receipts = await self.venue.chain.mine([*before, own, *after], TRANSACTION_GAS_CAP // 8)
        assert succeeded(receipts[-1])
        events = (await self.exchange.decoder()).decode(log for each in receipts for log in each["logs"])
        ids = {event.id for event in events if isinstance(event, Request) and event.trader == VICTIM.address}
        fills = [e.price for e in events if isinstance(e, Trade) and VICTIM.address in (e.taker, e.maker)]
        return fills, [e.result for e in events if isinstance(e, OrderClosed) and e.order_id in ids]

    def ambush(self):
        """Mostly clears the side that the victim takes from, and offers there near and past its bound."""
        random, key = self.random, self.random.choice(HOSTILE)
        if random.random() < 0.8:
            yield self.send(key, Action.IOC, self.victim_sells, MID + self.outward * MID // 2, 20 * ONE)
        for _ in range(random.randint(1, 3)):
            yield self.send(key, Action.LIMIT, not self.victim_sells, self.price(), self.amount())
        beyond = self.worst + self.outward * random.choice((TICK, 100 * ONE, 1500 * ONE))
        yield self.send(key, Action.LIMIT, not self.victim_sells, beyond // TICK * TICK, 10 * ONE)
        if random.random() < 0.7:
            yield self.process()

    def move_the_mark(self):
        """To past the victim's stop price: by a trade between the hostile, or by the owner's own feed."""
        price = STOP[self.side] + self.outward * self.random.randint(0, 50) * ONE
        if self.feed:
            owner = self.venue.chain.owner.key
            yield owner, self.feed("setAnswer", self.random.choice((price, self.worst + self.outward * ONE)))
            yield owner, self.exchange.sequencer("setOracle", self.pair, self.feed.address, 3600)
        else:
            yield self.send(HOSTILE[0], Action.LIMIT, not self.victim_sells, price, ONE // 100)
            yield self.send(HOSTILE[1], Action.IOC, self.victim_sells, price, ONE // 100)

    def noise(self):
        """Any requests at all. Those that the contracts refuse just revert."""
        random = self.random
        for _ in range(random.randint(0, 2)):
            key, action = random.choice(HOSTILE), Action(random.randint(0, Action.MOVE_POST_ONLY))
            if action in ORDERS:
                is_ask = random.random() < 0.5 and action is not Action.MARKET_BUDGET
                amount = self.amount() * (2000 if action is Action.MARKET_BUDGET else 1)
                terms = {
                    "stop_price": self.price() if action in STOPS else 0,
                    "levels": random.randint(1, 50) if action is Action.TOP_N else 0,
                    "stp": random.choice(list(Stp)),
                }
                yield self.send(
                    key, action, is_ask, self.price() if action in WITH_LIMIT else 0, amount, **terms
                )
            else:
                change = Instruction(action, order_id=random.randint(1, 2 * HONEST_LEVELS + 12))
                change = change._replace(price=self.price()) if action >= Action.MOVE else change
                change = change._replace(amount=self.amount()) if action is Action.REDUCE else change
                yield key, self.exchange.enqueue(change)

    def price(self):
        near = self.worst // TICK * TICK + self.random.randint(-2, 2) * TICK
        within = self.random.randint(*sorted((MID // TICK, self.worst // TICK))) * TICK
        return self.random.choice((near, near, within, within, self.random.randint(10, 20_000) * ONE))

    def amount(self):
        return self.random.randint(1, 30) * ONE // 10

    def send(self, key, action, is_ask, price, amount, **terms):
        return key, self.exchange.enqueue(Instruction(action, self.pair, is_ask, price, amount, **terms))

    def process(self):
        return HOSTILE[0], self.exchange.order_book(
            "processBounded", 1, 10**6, steps.PER_CALL, [], NO_ADDRESS
        )

    def is_past(self, price):
        return (price - self.worst) * self.outward > 0


async def trials(venue, victim, seed, market, cases):
    """Plays each case from the same start, and yields its trial, fills and results."""
    exchange, rpc, owner, random = venue.exchange, venue.chain.rpc, venue.chain.owner, Random(seed)
    if "band" in market:
        await owner.transact(exchange.sequencer("setPriceBand", venue.market.pair, 500))
    feed = await create(owner, "MockFeed", 8, MID) if "feed" in market else None
    quotes = [
        (side, 2000 + step * n)
        for side, step in (("buy", -1), ("sell", 1))
        for n in range(1, HONEST_LEVELS + 1)
    ]
    await venue.enqueue(HONEST, *(venue.order(side, price, 1) for side, price in quotes))
    await venue.drain()
    for kind, side, route, bound in cases:
        snapshot = await rpc.call("evm_snapshot")
        trial = Trial(venue, random, feed, side)
        yield trial, *await trial.play(await trial.decide(victim, kind, bound), route)
        await rpc.call("evm_revert", snapshot)


@pytest.mark.parametrize(("seed", "market"), list(enumerate(["plain", "band", "feed", "band and feed"])))
async def test_the_victim_never_trades_past_their_worst_price(venue, connect, seed, market):
    random = Random(seed)
    cases = [
        (kind, side, route, random.choice(("default", "named")))
        for kind, side in ORDERS_WITHOUT_LIMIT
        for route in ("wallet", "signed")
    ]
    cases += [
        ("stop_market", side, random.choice(("wallet", "signed")), "on-chain") for side in ("buy", "sell")
    ]
    seen = Counter()
    async for trial, fills, results in trials(venue, await connect(VICTIM), seed, market, cases):
        assert not any(map(trial.is_past, fills)), (cases[seen["trials"]], fills, trial.worst)
        seen.update(trials=1, traded=bool(fills), stopped=Result.PRICE_BAND in results)
    assert min(seen["traded"], seen["stopped"]) >= len(cases) // 4, seen


async def test_the_same_attacks_rob_an_order_that_accepts_any_price(venue, connect):
    cases = [("market", side, "wallet", "none") for side in ("buy", "sell") * 3]
    played = trials(venue, await connect(VICTIM), 0, "plain", cases)
    robbed = {trial.side async for trial, fills, _ in played if any(map(trial.is_past, fills))}
    assert robbed == {"buy", "sell"}

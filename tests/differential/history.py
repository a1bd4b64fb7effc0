"""A history is a list of rounds. Each fills one block with requests, and processes some of the queue."""

from itertools import count
from random import Random
from typing import NamedTuple

from fairbook.engine.model import Action
from fairbook.protocol.abi import erc20
from fairbook.protocol.calls import read, read_all
from fairbook.protocol.instructions import Instruction
from tests.differential.admission import Admission
from tests.differential.compaction import forget_empty_slots
from tests.differential.enqueuing import Enqueuer, Transaction
from tests.differential.processing import Processor
from tests.differential.referee import Referee
from tests.differential.routes import Routes, Turn
from tests.differential.surroundings import MAX_AGE, Surroundings
from tests.differential.void_flow import VoidFlow
from tests.differential.world import DELEGATES, MATCHERS, OWNER_KEY, ROUND_SECONDS, TRADERS, start_world

SCENES = (
    *("mixed", "requote", "chains", "whipsaw", "rounding", "crumbs", "volley", "wall", "cascade"),
    *("lapse", "maximum", "halt", "nudges", "routes", "switch", "resizes"),
)
_AUCTION_SCENES = (
    *("rush", "mixed", "late", "edge", "crawl", "routes", "mixed"),
    *("stale", "edge", "halt", "chains", "crawl"),
)
ENDINGS = "leave", "some", "all", "twice", "overreach", "planned"

# The rounds of each cycle that are staged, by their place in it. The others are mixed.
_SPECIAL_SCENES = {
    0: "rounding",
    1: "volley",
    2: "chains",
    3: "routes",
    4: "switch",
    5: "requote",
    6: "cascade",
    7: "whipsaw",
    8: "resizes",
    9: "lapse",
    11: "maximum",
    13: "requote",
    14: "halt",
    15: "crumbs",
    16: "routes",
    18: "wall",
    19: "nudges",
    20: "volley",
    21: "chains",
}
_SPECIAL_ENDINGS = {
    "volley": ("planned",),
    "cascade": ("planned", "overreach"),
    "wall": ("planned", "overreach", "twice"),
}
_TURNS_BY_EVERY_ROUTE = 12
_CYCLE = 24
_SWITCH_SECONDS = 60
_PROCESSORS = *MATCHERS, *TRADERS, *DELEGATES.values()
_ROUNDS_PER_COMPACTION = 30


class Round(NamedTuple):
    """`wait` is the seconds that pass first, and `ending` says what the matchers do afterwards."""

    scene: str
    size: int
    wait: int
    ending: str
    seed: int


class History:
    def __init__(self, world):
        self._world = world
        self._referee = referee = Referee(world)
        self._admission = admission = Admission(world, referee.tally.seen)
        self._enqueuer = Enqueuer(world, admission, referee)
        self._surroundings = Surroundings(world, admission, referee)
        self._processor = Processor(world, referee)
        self._holdings = [(trader.address, token) for trader in TRADERS for token in world.pocket_money]
        self._routes = Routes(world, referee, self._holdings)
        self.tally = referee.tally

    async def play(self, rounds):
        """Plays the rounds, and then winds the exchange down."""
        await self._referee.start(self._world.setup_logs)
        for number, round_ in enumerate(rounds, start=1):
            if number % _ROUNDS_PER_COMPACTION == 0:
                await forget_empty_slots(self._world.chain.rpc)
            await self._play(round_)
        await self._cancel_everything()
        await self._withdraw_everything()
        return self.tally

    async def _play(self, round_):
        random, admission, referee = Random(round_.seed), self._admission, self._referee
        referee.now += round_.wait
        await self._stage(random, round_.scene, round_.size)

        if round_.ending == "some":
            await self._processor.process(random, random.randint(admission.head_id, admission.next_id))
        elif round_.ending == "all":
            await self._processor.process(random, admission.next_id)
        elif round_.ending == "twice":
            await self._processor.drain_twice(random, self._holdings)
        elif round_.ending == "planned":
            await self._processor.drain_as_planned(random)
        elif round_.ending == "overreach":
            await self._processor.overreach()
        await referee.audit()

    async def _stage(self, random, scene, size):
        surroundings = self._surroundings
        if scene == "lapse":
            await self._let_prices_lapse(random, size)
        elif scene == "maximum":
            await self._enqueue(random, "large_asks", 0, surroundings.lift_restrictions)
            await self._processor.process(random, self._admission.next_id)
            await self._enqueue(random, "typing_errors", size, surroundings.maximum_notionals)
        elif scene == "routes":
            await self._processor.process(random, self._admission.next_id)
            await self._routes.compare(lambda: self._take_turns(random))
        elif scene == "crumbs":
            await self._enqueue(random, scene, size, surroundings.lift_restrictions, surroundings.steep_fees)
        elif scene in ("requote", "chains"):
            await self._enqueue(
                random, scene, size, surroundings.lift_restrictions, surroundings.pocket_money
            )
        elif scene == "nudges":
            # An instant call leaves some moves in the queue, and the next call's moves follow them.
            await self._enqueue(random, "mixed", 0, surroundings.lift_restrictions)
            for _ in range(6):
                await self._enqueue(random, scene, 10, percent_instant=100)
        elif scene == "switch":
            await self._let_a_switch_run_out(random, size)
        elif scene == "late":
            await self._void_as_a_round_ends(random)
        elif scene == "edge":
            await self._straddle_an_end(random, size)
        elif scene == "crawl":
            await self._enqueue(random, "rush", 15, surroundings.lift_restrictions)
            await self._processor.process(random, self._admission.next_id)
            self._referee.now += ROUND_SECONDS
            await self._enqueue(random, "mixed", 0, surroundings.clear_requests)
            await self._processor.crawl()
        elif scene == "stale":
            await self._let_prices_lapse_as_a_round_ends(random)
        elif scene == "halt":
            await self._enqueue(random, "mixed", 30 + size, surroundings.halt)
        elif scene == "mixed":
            await self._enqueue(random, scene, size, surroundings.changes)
        else:
            await self._enqueue(random, scene, size, surroundings.lift_restrictions)

    async def _enqueue(self, random, scene, size, *changes, **options):
        """One block: the changes to the surroundings, and then a scene of the flow."""
        await self._admission.refresh(self._referee.now, self._holdings)
        transactions = [transaction for change in changes for transaction in change(random)]
        flow = getattr(VoidFlow(random, self._admission, self._referee.engine), scene)(size)
        await self._enqueuer.send(transactions + self._enqueuer.transactions(random, flow, **options))

    async def _let_prices_lapse(self, random, size):
        """Stops come in the last second of the oracle's prices, and the next. New prices end their wait."""
        await self._enqueue(random, "mixed", 0, self._surroundings.fresh_prices)
        self._referee.now = self._referee.engine.books[1].oracle_expiry - 1
        await self._enqueue(random, "reached_stops", 0)
        await self._enqueue(random, "reached_stops", size)
        await self._enqueue(random, "mixed", 0, self._surroundings.fresh_prices)

    async def _let_prices_lapse_as_a_round_ends(self, random):
        """A price expires just as the first market's round ends, and then another a second later."""
        referee, market = self._referee, self._world.markets[0]
        for spare in (0, 1):
            end = market.round_end(referee.now + MAX_AGE + 1)
            referee.now = end + spare - MAX_AGE - 1
            await self._enqueue(random, "mixed", 0, self._surroundings.prices_between_ticks)
            referee.now = end - 1
            await self._enqueue(random, "gaps", 0)

    async def _let_a_switch_run_out(self, random, size):
        """Two makers have one deadline, and one's renewal is still in the queue when it comes."""
        referee, admission = self._referee, self._admission
        await self._processor.process(random, admission.next_id)
        deadline = referee.now + _SWITCH_SECONDS
        await self._enqueue(random, "guarded_quotes", deadline, self._surroundings.lift_restrictions)
        await self._processor.process(random, admission.next_id)
        referee.now = max(referee.now, deadline - 1)
        await self._enqueue(random, "renewal", 0, percent_instant=0)
        await self._enqueue(random, "after_the_deadline", 0, percent_instant=0)
        await self._processor.crawl()
        await referee.audit()
        await self._enqueue(random, "mixed", size)

    async def _void_as_a_round_ends(self, random):
        """Orders are voided in a round's last second and in the next, and it is cleared only afterwards."""
        referee, market = self._referee, self._world.markets[0]
        referee.now = market.round_end(referee.now + 1) - 1
        await self._enqueue(random, "voids_in_time", 0, self._surroundings.lift_restrictions)
        await self._enqueue(random, "voids_too_late", 0)
        await self._processor.process(random, self._admission.next_id)
        await referee.audit()
        await self._enqueue(random, "mixed", 0, self._surroundings.clear_requests)

    async def _straddle_an_end(self, random, size):
        """Requests come in the last second of a round, and the next."""
        ends = [market.round_end(self._referee.now) for market in self._world.markets]
        self._referee.now = random.choice(sorted(filter(None, ends))[:3]) - 1
        await self._enqueue(random, "rush", size, self._surroundings.changes)
        await self._enqueue(random, "mixed", 20)

    async def _take_turns(self, random):
        turns = []
        for _ in range(_TURNS_BY_EVERY_ROUTE):
            time = self._referee.now
            await self._enqueue(random, "run", random.choice((1, 1, 3, 12)), percent_instant=65)
            if accepted := self._enqueuer.accepted:
                turns.append(Turn(time, accepted[0][0], [item for _, item in accepted]))
            await self._processor.process(random, self._admission.next_id)
        return turns

    async def _cancel_everything(self):
        random, admission, referee = Random(0), self._admission, self._referee
        await self._processor.process(random, admission.next_id)
        await admission.refresh(referee.now, self._holdings)
        cancels = [
            (trader, Instruction(Action.CANCEL, order_id=order.id))
            for trader in TRADERS
            for order in referee.engine.orders.values()
            if order.trader == trader.address
        ]
        await self._enqueuer.send(self._enqueuer.transactions(random, cancels))
        await self._processor.process(random, admission.next_id)
        await referee.audit()

    async def _withdraw_everything(self):
        rpc, vault = self._world.chain.rpc, self._world.exchange.account
        keys = {trader.address: trader for trader in TRADERS}
        balances = await self._world.exchange.balances(self._holdings)
        assert not any(balance.locked for balance in balances), "a lock is stranded"
        await self._enqueuer.send(
            [
                Transaction(keys[trader], vault("withdraw", token, balance.available))
                for (trader, token), balance in zip(self._holdings, balances, strict=True)
                if balance.available
            ]
        )

        fees = self._referee.mirror.current().fees
        for token in self._world.pocket_money:
            holdings = erc20(token)("balanceOf", vault.address)
            assert await read(rpc, holdings) == fees[token], "the vault holds other than the fees"
            rewards = await read_all(rpc, [vault("getReward", key.address, token) for key in _PROCESSORS])
            payouts = [
                Transaction(key, vault("claimReward", token))
                for key, reward in zip(_PROCESSORS, rewards, strict=True)
                if reward
            ]
            if rest := fees[token] - sum(rewards):
                payouts.append(Transaction(OWNER_KEY, vault("withdrawFees", token, OWNER_KEY.address, rest)))
            await self._enqueuer.send(payouts)
            assert await read(rpc, holdings) == 0, "the fees cannot all be paid out"


async def play_seeded(requests, seed, on_round=lambda tally: None, auctions=False):
    """One history that queues at least so many requests."""
    random = Random(seed)

    def rounds(tally):
        for number in count():
            if tally.requests >= requests:
                return
            scene = _SPECIAL_SCENES.get(number % _CYCLE, "mixed")
            size, wait = random.choice((5, 40, 100, 200)), random.choice((0, 0, 0, 0, 5, 60))
            if auctions:
                scene, wait = _AUCTION_SCENES[number % len(_AUCTION_SCENES)], min(wait, 9)
            endings = _SPECIAL_ENDINGS.get(scene, ENDINGS)
            yield Round(scene, size, wait, random.choice(endings), random.getrandbits(32))
            on_round(tally)

    async with start_world(auctions) as world:
        history = History(world)
        return await history.play(rounds(history.tally))

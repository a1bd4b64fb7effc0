"""The relay's allowances on a simulated clock, with attackers and honest traders. It needs no chain."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from heapq import merge
from itertools import count
from typing import NamedTuple

from fairbook.engine.model import Action
from fairbook.protocol.instructions import Instruction
from fairbook.server.relay.allowance import (
    BACKED_BY_FUNDS,
    HOUR,
    UNIT,
    Demand,
    Policy,
    Source,
    Spent,
    Standing,
    Usage,
    first_minute,
)
from fairbook.server.relay.estimates import estimate


class Requests(NamedTuple):
    """A kind of request, and the gas that one is charged. A test holds these figures against the chain's."""

    action: Action
    gas: int
    cancels_live_orders: bool = False


BUNDLE_GAS = 100_000
KINDS = {
    "orders": Requests(Action.LIMIT, 90_000),
    "no-op cancels": Requests(Action.CANCEL, 20_000),
    "cancels of live orders": Requests(Action.CANCEL, 30_000, True),
    "killed foks": Requests(Action.FOK, 2_500_000),
    "moves": Requests(Action.MOVE, 40_000),
}


class Attack(NamedTuple):
    """Each `pace` seconds, the next of `accounts` sends a bundle of `size` requests.

    They divide `capital` units, or if it `hops`, each has it all in turn. With none, each has dust.
    """

    kind: str
    size: int
    pace: int
    accounts: int
    capital: int
    hops: bool

    def __str__(self) -> str:
        funds = f"{self.capital:,} units, {'moved' if self.hops else 'divided'}" if self.capital else "dust"
        return f"{self.size} {self.kind} every {self.pace} s from {self.accounts:,} account(s) with {funds}"


class Maker(NamedTuple):
    """Moves `quotes` every `pace` seconds, and each minute is credited with `fees` millionths of a unit."""

    funds: int = 30_000
    quotes: int = 10
    pace: int = 5
    fees: int = UNIT // 10


NEWCOMER_FUNDS = 1_000
NEWCOMER_SECONDS = 600


class Outcome(NamedTuple):
    """`gas` is the attackers' in their dearest hour. The others count honest bundles that were refused."""

    gas: int
    newcomers: int
    maker: int
    cancels: int


class Model:
    """What the server keeps in its database, in memory."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.standings: defaultdict[str, Standing] = defaultdict(Standing)
        self._own: defaultdict[str, Counter[tuple[int, Source]]] = defaultdict(Counter)
        self._everyone: Counter[tuple[int, Source]] = Counter()
        # The last hour's gas on funds, by minute and in sum; and the part of that which is unbacked.
        self._on_funds: defaultdict[int, Counter[tuple[str, Source]]] = defaultdict(Counter)
        self._sums: defaultdict[str, Counter[Source]] = defaultdict(Counter)
        self._unbacked: dict[str, Counter[Source]] = {}
        self._all_unbacked: Counter[Source] = Counter()

    def set_funds(self, trader: str, funds: int, now: int) -> None:
        self.standings[trader] = self.standings[trader].with_funds(funds, now)
        self._revalue(trader)

    def credit(self, trader: str, gas: int) -> None:
        self.standings[trader] = self.standings[trader]._replace(credit=self.standings[trader].credit + gas)

    def send(self, trader: str, kind: str, size: int, now: int) -> int:
        """Returns the gas that a bundle cost, or 0 if it was refused."""
        self._forget(now)
        requests = KINDS[kind]
        estimated = estimate([Instruction(requests.action)] * size).gas
        demand = Demand(trader, estimated, requests.cancels_live_orders)
        usage = Usage(_rows(self._own[trader]), _rows(self._everyone), self._all_unbacked)
        source = self.policy.choose(demand, self.standings[trader], usage, now)
        if not isinstance(source, Source):
            return 0
        gas = BUNDLE_GAS + size * requests.gas
        self._own[trader][now // 60, source] += gas
        self._everyone[now // 60, source] += gas
        if source is Source.FEES:
            self.credit(trader, -gas)
        elif source in BACKED_BY_FUNDS:
            self._on_funds[now // 60][trader, source] += gas
            self._sums[trader][source] += gas
            self._revalue(trader)
        return gas

    def _forget(self, now: int) -> None:
        for minute in [minute for minute in self._on_funds if minute < first_minute(now)]:
            for (trader, source), gas in self._on_funds.pop(minute).items():
                self._sums[trader][source] -= gas
                self._revalue(trader)

    def _revalue(self, trader: str) -> None:
        funds = self.standings[trader].funds
        self._all_unbacked.subtract(self._unbacked.get(trader, {}))
        self._unbacked[trader] = self.policy.unbacked((*drawn, funds) for drawn in self._sums[trader].items())
        self._all_unbacked.update(self._unbacked[trader])


def play(policy: Policy, attack: Attack, maker: Maker, seconds: int) -> Outcome:
    """Runs an attack beside a maker, and newcomers who each deposit, order at once, and later cancel."""
    model, spent, refused = Model(policy), Counter[int](), Counter[str]()
    model.set_funds("maker", maker.funds * UNIT, 0)

    def every(pace: int, start: int, name: str) -> Iterator[tuple[int, str, int]]:
        return ((now, name, turn) for now, turn in zip(range(start, seconds, pace), count()))

    for now, name, turn in merge(
        every(attack.pace, 0, "attack"),
        every(maker.pace, 0, "maker"),
        every(60, 30, "fill"),
        every(NEWCOMER_SECONDS, NEWCOMER_SECONDS // 2, "newcomers"),
        every(NEWCOMER_SECONDS, NEWCOMER_SECONDS - 1, "cancels"),
    ):
        if name == "attack":
            spent[now // 60] += _attack_once(model, attack, turn, now)
        elif name == "fill":
            model.credit("maker", policy.credit_for(maker.fees))
        elif name == "maker":
            refused[name] += not model.send("maker", "moves", maker.quotes, now)
        elif name == "newcomers":
            model.set_funds(f"new {turn}", NEWCOMER_FUNDS * UNIT, now)
            refused[name] += not model.send(f"new {turn}", "orders", 1, now)
        else:
            refused[name] += not model.send(f"new {turn}", "cancels of live orders", 1, now)
    hours = (sum(spent[minute] for minute in range(first, first + HOUR // 60)) for first in list(spent))
    return Outcome(max(hours), refused["newcomers"], refused["maker"], refused["cancels"])


def _attack_once(model: Model, attack: Attack, turn: int, now: int) -> int:
    trader = f"attacker {turn % attack.accounts}"
    if attack.hops:
        model.set_funds(f"attacker {(turn - 1) % attack.accounts}", 0, now)
    model.set_funds(trader, max(attack.capital * UNIT // (1 if attack.hops else attack.accounts), 1), now)
    return model.send(trader, attack.kind, attack.size, now)


def _rows(gas: Counter[tuple[int, Source]]) -> list[Spent]:
    return [Spent(*key, amount) for key, amount in gas.items()]

"""Decides whose gas the relay pays: each account's allowances, and the shares of the ceiling behind them.

It has no I/O and no clock. Funds and fees are values as `valuation` gives them, and times are in seconds.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, StrEnum
from typing import NamedTuple

HOUR = 3_600
UNIT = 10**6
"""The value of a market's smallest order."""

# The rates below are for this ceiling or a lower one, and grow in step with a higher one.
_RATED_CEILING = 500_000_000
# Under a low ceiling no limit is cut to less than a few orders, or under a very low one to less than one.
_FEW_ORDERS, _ONE_ORDER = 1_500_000, 250_000
# In thousandths of the ceiling. Heavy use stops first, so that busy accounts never lock out the quiet ones.
_HEAVY_USE, _ALL_BUT_CANCELS, _CANCELS, _CANCELS_OF_ONE = 800, 900, 100, 25
# Each live order locks about a unit or more, so this pays for cancelling all that an account can have.
_CANCEL_GAS_PER_UNIT = 100_000
_DUST = 10 * UNIT
_RETRY_SECONDS = 5, 15, 30


class Source(StrEnum):
    """The allowance that a bundle's gas is drawn from. The values are stored in the database."""

    FUNDS = "funds"
    STARTER = "starter"
    FEES = "fees"
    BACKSTOP = "backstop"
    BASIC = "basic"
    TRUSTED = "trusted"
    CANCELS = "cancels"
    OVERHEAD = "overhead"
    """Work that is no one account's, such as clearing a round. Only the ceiling counts it."""


class _Share(NamedTuple):
    """A free allowance: the thousandths of the ceiling for all accounts and for one, and what funds earn."""

    everyone: int
    each: int
    gas_per_unit: int = 0


# Each has a share of its own, so using one up takes nothing from the next. `BASIC` asks for no funds, and a
# swarm can have it. `STARTER` asks for little, and `BACKSTOP` for so much that a swarm would need capital.
_SHARES = {
    Source.FUNDS: _Share(300, 250, 5_000),
    Source.STARTER: _Share(100, 8, 50_000),
    Source.BACKSTOP: _Share(50, 4, 1_000),
    Source.BASIC: _Share(50, 4),
}
BACKED_BY_FUNDS = tuple(source for source, share in _SHARES.items() if share.gas_per_unit)


class Shortfall(Enum):
    """The limit that keeps a bundle out."""

    ALLOWANCE = "the account's own"
    SHARE = "that of all new accounts together"
    CEILING = "the relay's"


class Standing(NamedTuple):
    """An account's funds in the vault at the time `at`, and the gas that its fees have bought.

    `held` is the part of the funds that counts as having stayed. It catches up with them in an hour.
    """

    funds: int = 0
    held: int = 0
    at: int = 0
    credit: int = 0

    def held_at(self, now: int) -> int:
        return min(self.funds, self.held + self.funds * max(now - self.at, 0) // HOUR)

    def with_funds(self, funds: int, now: int) -> "Standing":
        return self._replace(funds=funds, held=min(self.held_at(now), funds), at=now)


class Spent(NamedTuple):
    minute: int
    source: Source
    gas: int


class Usage(NamedTuple):
    """The gas of one account and of everyone, pending bundles included. See `Policy.unbacked`."""

    own: Sequence[Spent]
    everyone: Sequence[Spent]
    unbacked: Mapping[Source, int]


class Demand(NamedTuple):
    """A bundle's estimated gas. `cancels_live_orders` opens the reserve for cancels to it.

    One that `only_renews` a dead man's switch may use half of that reserve: it takes no order away, so it
    could be sent for ever.
    """

    trader: str
    gas: int
    cancels_live_orders: bool = False
    only_renews: bool = False


def first_minute(now: int) -> int:
    """Returns the oldest minute whose gas still counts."""
    return (now - HOUR) // 60


@dataclass(frozen=True, slots=True)
class Policy:
    """The operator's terms: the ceiling in gas an hour, and the gas that one `UNIT` of fees buys."""

    ceiling: int
    gas_per_fee: int
    trusted: frozenset[str] = frozenset()

    def choose(self, demand: Demand, standing: Standing, usage: Usage, now: int) -> Source | Shortfall:
        """Returns the first allowance that has room for the whole bundle, or why none has."""
        own, everyone = _sums(usage.own, now), _sums(usage.everyone, now)
        # The reserve stands apart, so that no overshoot of the others can eat into it.
        total = everyone.total() - everyone[Source.CANCELS] + demand.gas
        shortfall = Shortfall.CEILING if total > self._part(_ALL_BUT_CANCELS) else Shortfall.ALLOWANCE
        for source, each, share in self._limits(demand, standing, own, usage.unbacked, now):
            if own[source] + demand.gas > each:
                continue
            line = _HEAVY_USE if source in (Source.FUNDS, Source.FEES) else _ALL_BUT_CANCELS
            if everyone[source] + demand.gas > share:
                shortfall = Shortfall.SHARE if shortfall is Shortfall.ALLOWANCE else shortfall
            elif source is not Source.CANCELS and total > self._part(line):
                shortfall = Shortfall.CEILING
            else:
                return source
        return shortfall

    def retry_after(self, demand: Demand, standing: Standing, usage: Usage, now: int) -> int | None:
        """Returns the seconds until the bundle fits, if nothing else is spent. None if it never will."""
        for wait in sorted({*_RETRY_SECONDS, *range(60 - now % 60, HOUR + 61, 60)}):
            if isinstance(self.choose(demand, standing, usage, now + wait), Source):
                return wait
        return None

    def unbacked(self, drawn: Iterable[tuple[Source, int, int]]) -> Counter[Source]:
        """Returns the gas that was drawn on funds which have since left their accounts.

        `drawn` has each account's gas from a source in the last hour, with its present funds. A new deposit
        may be those very funds, so this much is taken off its allowance until it has stayed a while.
        """
        found: Counter[Source] = Counter()
        for source, gas, funds in drawn:
            found[source] += max(gas - self._earned(funds, _SHARES[source].gas_per_unit), 0)
        return found

    def credit_for(self, fees: int) -> int:
        return fees * self.gas_per_fee // UNIT

    def _limits(
        self,
        demand: Demand,
        standing: Standing,
        own: Counter[Source],
        unbacked: Mapping[Source, int],
        now: int,
    ) -> Iterator[tuple[Source, int, int]]:
        """Yields each allowance in the order tried, with its limits for this account and for everyone."""

        def free(source: Source) -> tuple[Source, int, int]:
            share = _SHARES[source]
            each = self._limit(share.each)
            if rate := share.gas_per_unit:
                fresh = self._earned(standing.funds, rate) - unbacked.get(source, 0)
                each = min(each, max(fresh, self._earned(standing.held_at(now), rate)))
            return source, each, self._limit(share.everyone)

        is_trusted = demand.trader in self.trusted
        if is_trusted:
            yield Source.TRUSTED, self.ceiling, self.ceiling
        else:
            yield from map(free, (Source.FUNDS, Source.STARTER))
            # The credit has already had its draws taken off.
            yield Source.FEES, own[Source.FEES] + standing.credit, self.ceiling
            yield from map(free, (Source.BACKSTOP, Source.BASIC))
        if demand.cancels_live_orders:
            reserve = self._part(_CANCELS)
            each = self._limit(_SHARES[Source.BASIC].each) + self._earned(
                standing.funds, _CANCEL_GAS_PER_UNIT
            )
            if is_trusted:
                yield Source.CANCELS, reserve, reserve
            else:
                share = reserve if standing.funds >= _DUST and not demand.only_renews else reserve // 2
                yield Source.CANCELS, min(each, self._limit(_CANCELS_OF_ONE)), share

    def _earned(self, funds: int, gas_per_unit: int) -> int:
        return funds * gas_per_unit * max(self.ceiling, _RATED_CEILING) // (UNIT * _RATED_CEILING)

    def _part(self, thousandths: int) -> int:
        return self.ceiling * thousandths // 1_000

    def _limit(self, thousandths: int) -> int:
        return max(self._part(thousandths), min(self.ceiling // 4, _FEW_ORDERS), _ONE_ORDER)


def _sums(spent: Iterable[Spent], now: int) -> Counter[Source]:
    oldest = first_minute(now)
    sums: Counter[Source] = Counter()
    for minute, source, gas in spent:
        if minute >= oldest:
            sums[source] += gas
    return sums

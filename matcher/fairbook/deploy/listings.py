"""A market to register."""

from dataclasses import astuple, dataclass, field

from fairbook.deploy.launch_terms import MarketTerms
from fairbook.engine.model import ONE, Rules
from fairbook.protocol.abi import Contract, Invocation
from fairbook.protocol.spot.owner import register_market

# Many feeds answer once an hour, and often some blocks late: an hour, and a quarter for slack.
DEFAULT_MAX_AGE = 4500


@dataclass(frozen=True, slots=True)
class Listing:
    """A market's tokens, limits, rules and oracle, as its owner asks for them.

    The defaults are those of `registerTradingPair`. A `lot` of 0 asks for the smallest exact one.
    """

    symbol: str
    base: str
    quote: str
    tick: int = ONE // 100
    lot: int = 0
    min_notional: int = ONE
    max_notional: int = 0
    rules: Rules = field(default_factory=Rules)
    oracle: str | None = None
    oracle_max_age: int = DEFAULT_MAX_AGE
    terms: MarketTerms = field(default_factory=MarketTerms)

    def registration(self, account: Contract) -> Invocation:
        names = self.symbol, self.base, self.quote
        sizes = self.tick, self.lot, self.min_notional, self.max_notional
        return register_market(account, names, sizes, self.rules, astuple(self.terms))

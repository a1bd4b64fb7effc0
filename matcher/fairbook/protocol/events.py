"""What the logs say besides the outcomes of requests. Amounts of tokens are in their own units."""

from dataclasses import dataclass

from fairbook.engine.events import Outcome
from fairbook.engine.model import Market, Request, Rules


@dataclass(slots=True)
class MarketListed:
    """A market was registered.

    `rules` are those in force. `maker_fee_bps` is for continuous trading, if the market has auctions.
    """

    market: Market
    rules: Rules
    maker_fee_bps: int | None = None

    @property
    def continuous_rules(self) -> Rules:
        return self.rules.with_maker_fee(self.maker_fee_bps)


@dataclass(slots=True)
class Transfer:
    """A deposit, or with a negative amount a withdrawal."""

    trader: str
    token: str
    amount: int


@dataclass(slots=True)
class FeesPaidOut:
    """Fees left the vault, for the owner's recipient or as a matcher's reward."""

    recipient: str
    token: str
    amount: int


@dataclass(slots=True)
class RewardEarned:
    matcher: str
    token: str
    amount: int


@dataclass(slots=True)
class ClientIdAssigned:
    trader: str
    client_id: int
    order_id: int


@dataclass(slots=True)
class BatchProcessed:
    """A call processed requests.

    `head_id` is the first request that is not finished, and `paused` whether it has begun.
    """

    matcher: str
    head_id: int
    paused: bool


@dataclass(slots=True)
class BundleQueued:
    digest: bytes
    trader: str
    first_request_id: int


@dataclass(slots=True)
class Skipped:
    """A signed bundle that was not queued, or with an `index` one of its instructions.

    `reason` is the encoded error.
    """

    digest: bytes
    index: int | None
    reason: bytes


@dataclass(slots=True)
class Swapped:
    """A swap ended. Its order is the last that `router` queued before it."""

    router: str
    payer: str
    recipient: str
    amount_in: int
    amount_out: int


Event = (
    Outcome
    | Request
    | MarketListed
    | Transfer
    | FeesPaidOut
    | RewardEarned
    | ClientIdAssigned
    | BatchProcessed
    | BundleQueued
    | Skipped
    | Swapped
)

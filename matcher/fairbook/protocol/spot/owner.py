"""The calls that only the exchange's owner may send."""

from dataclasses import astuple

from fairbook.engine.model import Rules
from fairbook.protocol.abi import Contract, Invocation


class OwnerCalls:
    """The owner's calls. They need only two contracts, so they serve a deployment under way too."""

    def __init__(self, sequencer: Contract, account: Contract) -> None:
        self._sequencer = sequencer
        self._account = account

    def set_fees(self, pair: bytes, maker_bps: int, taker_bps: int, matcher_share_bps: int) -> Invocation:
        return self._sequencer("setFees", pair, maker_bps, taker_bps, matcher_share_bps)

    def set_band(self, pair: bytes, bps: int) -> Invocation:
        return self._sequencer("setPriceBand", pair, bps)

    def set_oracle(self, pair: bytes, feed: str, max_age: int) -> Invocation:
        return self._sequencer("setOracle", pair, feed, max_age)

    def set_uptime_feed(self, feed: str, grace_period: int) -> Invocation:
        return self._sequencer("setUptimeFeed", feed, grace_period)

    def set_notional_limits(self, pair: bytes, minimum: int, maximum: int) -> Invocation:
        return self._sequencer("setNotionalLimits", pair, minimum, maximum)

    def set_cancel_only(self, pair: bytes, on: bool) -> Invocation:
        return self._sequencer("setCancelOnly", pair, on)

    def withdraw_fees(self, token: str, recipient: str, units: int) -> Invocation:
        return self._account("withdrawFees", token, recipient, units)


def register_market(
    account: Contract,
    names: tuple[str, str, str],
    sizes: tuple[int, int, int, int],
    rules: Rules,
    launch_terms: tuple[int, int, int],
) -> Invocation:
    """Returns the call that lists a market.

    `names` are its symbol, base and quote; `sizes` its tick, lot, and least and greatest notional; and
    `launch_terms` its round length, opening time and base exponent.
    """
    params = *sizes, *astuple(rules)
    if any(launch_terms):
        return account("registerMarketV2", *names, params, launch_terms)
    return account("registerMarket", *names, params)

"""The calls that keep a market going, which anyone may send."""

from fairbook.protocol.abi import Invocation
from fairbook.protocol.versions.adapter import BatchPlan, ContractVersion, SpotContracts


class KeeperCalls:
    """Makes the calls that process the queue, clear rounds and update prices."""

    def __init__(self, contracts: SpotContracts, version: ContractVersion) -> None:
        self._contracts = contracts
        self._version = version

    def process_bounded(self, plan: BatchPlan) -> Invocation:
        """Processes the plan's requests, within its bound on steps if the contracts take one."""
        return self._version.process_bounded(self._contracts, plan)

    def resume(self, pair: bytes, max_makers: int) -> Invocation:
        """Goes on with a market's paused request for so many makers. It takes no hint."""
        return self._contracts.order_book("matchAll", pair, max_makers)

    def request_clear(self, pair: bytes) -> Invocation:
        """Queues a request that has the market's round cleared if it has ended."""
        return self._contracts.sequencer("requestClear", pair)

    def request_price_update(self, pair: bytes) -> Invocation:
        """Queues the price that the market's feed gives now."""
        return self._contracts.sequencer("requestPriceUpdate", pair)

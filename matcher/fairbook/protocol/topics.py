"""The first topics of the logs that are searched for by kind."""

from enum import Enum
from functools import cached_property

from fairbook.protocol.abi import signatures


class Topic(Enum):
    REQUEST_QUEUED = "Sequencer", "RequestQueued"
    CLIENT_ID_ASSIGNED = "Sequencer", "ClientIdAssigned"
    REQUEST_PROCESSED = "OrderBook", "RequestProcessed"
    ORDER_RESTED = "OrderBook", "OrderRested"
    TRADE = "OrderBook", "Trade"
    ORDER_FILLED = "OrderBook", "OrderFilled"
    STOP_TRIGGERED = "OrderBook", "StopTriggered"
    MARKET_CONFIGURED = "OrderBook", "MarketConfigured"
    ROUND_CLEARED = "OrderBook", "RoundCleared"
    BATCH_PROCESSED = "OrderBook", "BatchProcessed"
    BUNDLE_QUEUED = "Gateway", "BundleQueued"
    INSTRUCTION_SKIPPED = "Gateway", "InstructionSkipped"
    SWAPPED = "Router", "Swapped"

    @cached_property
    def hex(self) -> str:
        """The topic as a node writes it. It is looked up on first use, since that loads the contracts."""
        contract, event = self.value
        return signatures(contract, "event")[event].topic

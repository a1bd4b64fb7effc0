"""How much gas one transaction may use: the operator's `batch_gas`, or less while the node refuses that."""

import logging

from fairbook.node.errors import CannotSend
from fairbook.node.gas_limits import GasLimits

MIN_GAS = 500_000

log = logging.getLogger(__name__)


class GasBudget:
    """The highest gas limit for now, which halves after a refusal and grows back.

    A node's cap on fees, a chain's on gas and a key's balance all bear on the limit, and all change.
    """

    def __init__(self, batch_gas: int, limits: GasLimits) -> None:
        self._limits = limits
        self.max_gas = self._batch_gas = batch_gas

    def limit_for(self, estimate: int) -> int:
        """Returns an estimate with a margin, cut to the budget unless the call needs more than that."""
        limit = self._limits.for_estimate(estimate)
        return min(limit, self.max_gas) if estimate <= self.max_gas else limit

    def shrink_below(self, gas: int) -> bool:
        """Halves the budget after a call of that much gas failed. Returns False if it can go no lower."""
        smaller = max(min(gas, self.max_gas) // 2, MIN_GAS)
        if smaller >= min(gas, self.max_gas):
            return False
        log.warning("transactions are made smaller", extra={"gas": smaller})
        self.max_gas = smaller
        return True

    def shrink_for(self, error: Exception) -> bool:
        return isinstance(error, CannotSend) and self.shrink_below(error.gas)

    def grow(self) -> None:
        """Raises the budget by an eighth, up to `batch_gas`, after a transaction was mined."""
        self.max_gas = min(self.max_gas + self.max_gas // 8, self._batch_gas)

"""How much gas one transaction may use: the operator's `batch_gas`, or less while the node refuses that."""

import logging

from fairbook.node.errors import CannotSend
from fairbook.node.transactions import with_margin

MIN_GAS = 500_000

log = logging.getLogger(__name__)


class GasBudget:
    """A node's cap on fees, a chain's on gas and a key's balance all bear on the limit, and all change."""

    def __init__(self, batch_gas: int) -> None:
        self.most = self._batch_gas = batch_gas

    def limit_for(self, estimate: int) -> int:
        """With a margin as far as the budget, which only a call that needs more may pass."""
        limit = with_margin(estimate)
        return min(limit, self.most) if estimate <= self.most else limit

    def shrink_below(self, gas: int) -> bool:
        """After a call of that much gas failed. Returns False if the budget can go no lower."""
        smaller = max(min(gas, self.most) // 2, MIN_GAS)
        if smaller >= min(gas, self.most):
            return False
        log.warning("transactions are made smaller", extra={"gas": smaller})
        self.most = smaller
        return True

    def shrink_for(self, error: Exception) -> bool:
        return isinstance(error, CannotSend) and self.shrink_below(error.gas)

    def grow(self) -> None:
        """After a transaction was mined."""
        self.most = min(self.most + self.most // 8, self._batch_gas)

"""Chooses gas limits: generous where unused gas is free, and tight where the whole limit is charged."""

from collections.abc import Awaitable, Callable

from fairbook.node.monad import MONAD_CHAIN_IDS
from fairbook.node.transactions import TRANSACTION_GAS_CAP, Receipt, gas_used, succeeded, with_margin

_FRESH_SLOT_GAS = 25_000
# The search ends within a sixteenth of the least gas.
_PRECISION = 16


class GasLimits:
    """Turns estimates into limits for one chain.

    `is_charged_whole` says that the chain charges a transaction's limit, and not the gas that it used.
    """

    def __init__(self, chain_id: int) -> None:
        self.is_charged_whole = self._is_known = chain_id in MONAD_CHAIN_IDS

    def learn_from(self, receipt: Receipt, limit: int) -> None:
        """Notes what a receipt shows. Every limit has a margin, so a success never needs all of it."""
        if succeeded(receipt):
            self.is_charged_whole = self._is_known or gas_used(receipt) >= limit

    def for_estimate(self, estimate: int, spare: int = 0) -> int:
        """Returns the limit for a call. `spare` is for work that others may add, and counts only if free."""
        usual = with_margin(estimate)
        if self.is_charged_whole:
            return min(usual, estimate + max(estimate // 4, min(estimate // 3, _FRESH_SLOT_GAS)))
        return max(usual, min(usual + spare, TRANSACTION_GAS_CAP))


async def least_gas(is_enough: Callable[[int], Awaitable[bool]], low: int, high: int) -> int:
    """Returns about the lowest limit from `low` on that `is_enough`, given that `high` is."""
    while high - low > low // _PRECISION:
        # The answer is seldom far above `low`.
        middle = min((low + high) // 2, 2 * low)
        low, high = (low, middle) if await is_enough(middle) else (middle, high)
    return high

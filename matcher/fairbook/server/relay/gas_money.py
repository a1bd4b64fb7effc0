"""Tells whether the relay's key can pay for a transaction, from any process."""

import time

from fairbook.daemon.plan.gas_budget import MIN_GAS
from fairbook.node.fees import GasMarket
from fairbook.node.rpc import Rpc
from fairbook.node.transactions import TRANSACTION_GAS_CAP, with_margin
from fairbook.server.problems import Unavailable
from fairbook.server.relay.refusals import BY_WALLET

_HEALTH_SECONDS = 2


class GasMoney:
    def __init__(self, rpc: Rpc) -> None:
        self._rpc = rpc
        self._prices = GasMarket(rpc)
        self._balance = 0
        self._read_at: float | None = None

    async def require(self, address: str, gas: int) -> None:
        """Raises `Unavailable` unless the key can pay for a bundle of that much gas just now."""
        await self._prices.refresh()
        self._balance, self._read_at = await self._rpc.balance(address), time.monotonic()
        self._check(address, gas)

    async def require_any(self, address: str) -> None:
        """Does the same for the smallest bundle, and may go by a balance that is a moment old."""
        if self._read_at is None or time.monotonic() - self._read_at > _HEALTH_SECONDS:
            await self.require(address, 0)
        self._check(address, 0)

    def _check(self, address: str, gas: int) -> None:
        # A node wants the whole gas limit covered, and that allows for more work than was planned.
        needed = min(MIN_GAS + with_margin(gas), TRANSACTION_GAS_CAP) * self._prices.least.cap
        if self._balance < needed:
            message = (
                f"the relay's key, {address}, has too little of the chain's coin for gas: it has "
                f"{self._balance} wei, and needs {needed}. Until it is funded, {BY_WALLET}"
            )
            raise Unavailable("RelayUnfunded", message)

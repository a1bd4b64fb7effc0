"""What to offer for gas."""

import time

from fairbook.node.rpc import Rpc
from fairbook.node.transactions import Fees

FEE_CAP = 10**18
"""The most that geth, and most nodes, let one transaction offer by default: one coin."""

_BASE_FEE_SECONDS = 10
_TIP_SECONDS = 60


class GasMarket:
    """Keeps the base fee and the suggested tip, and prices transactions by them.

    It asks the node sparingly: any read of the latest block gives the base fee. A `tip` that is given takes
    the place of the suggested one.
    """

    def __init__(self, rpc: Rpc, tip: int | None = None) -> None:
        self.block = self.base_fee = 0
        self.tip = tip or 0
        self._asks_for_tip = tip is None
        self._rpc = rpc
        self._tip_read_at: float | None = None

    async def refresh(self, fully: bool = False) -> None:
        rpc, now = self._rpc, time.monotonic()
        is_tip_old = fully or self._tip_read_at is None or now - self._tip_read_at > _TIP_SECONDS
        if self._asks_for_tip and is_tip_old:
            self.tip, self._tip_read_at = await rpc.suggested_tip(), now
        if fully or rpc.last_head is None or now - rpc.last_head.at > _BASE_FEE_SECONDS:
            await rpc.header()
        assert rpc.last_head is not None
        self.block, self.base_fee = rpc.last_head.header.number, rpc.last_head.base_fee

    @property
    def least(self) -> Fees:
        """The lowest fees that are good for the next block, whose base fee may be an eighth higher."""
        return Fees(self.base_fee + self.base_fee // 8 + self.tip, self.tip)

    def usual(self, gas: int) -> Fees:
        """Returns fees that stay good while the base fee doubles, or as near to that as `FEE_CAP` allows."""
        return Fees(max(min(2 * self.base_fee + self.tip, FEE_CAP // gas), self.least.cap), self.tip)


def bumped(fees: Fees, doublings: int = 0) -> Fees:
    """Returns the fees for a replacement: a quarter higher, and then doubled `doublings` times.

    Nodes want at least a tenth more, on both prices.
    """
    return Fees(*((price + price // 4 + 1) << doublings for price in fees))

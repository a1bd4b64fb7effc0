"""Removes expired orders, which keep their funds locked until someone does."""

import asyncio

from fairbook.daemon.follow.clock import latest_time
from fairbook.daemon.follow.mirror import Mirror
from fairbook.daemon.keepers.sending import KeeperSender, StandbyDelay
from fairbook.daemon.settings import Settings
from fairbook.engine.model import Action
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.instructions import Instruction

_EXPIRIES_PER_SWEEP = 100
# Queueing one removal outside the queue's ring: a fresh slot, three cold reads, a log and its calldata.
_GAS_PER_EXPIRY = 50_000
_ORDERS_PER_TURN = 20_000


class ExpiryKeeper:
    def __init__(self, exchange: Exchange, mirror: Mirror, sender: KeeperSender, settings: Settings) -> None:
        self._exchange = exchange
        self._mirror = mirror
        self._sender = sender
        self._standby = StandbyDelay[tuple[int, int]](settings)

    async def sweep(self) -> None:
        """Queues a cancel for as many expired orders as one transaction holds."""
        tip = self._mirror.tip
        if tip is None:
            return
        latest = latest_time(tip)
        expired = self._standby.ready(await self._expired_by(latest))
        max_orders = min(_EXPIRIES_PER_SWEEP, self._sender.max_gas // _GAS_PER_EXPIRY)
        # If this machine's clock is ahead the contracts refuse the first try, so the block's time is next.
        for now in dict.fromkeys((latest, tip.timestamp)):
            due = [order_id for order_id, expiry in expired if expiry <= now][:max_orders]
            cancels = [Instruction(Action.CANCEL, order_id=order_id) for order_id in due]
            if not cancels or await self._sender.send("expiry", self._exchange.enqueue(*cancels)):
                return

    async def _expired_by(self, now: int) -> list[tuple[int, int]]:
        """Returns each expired order's id and expiry. It lets other tasks run: a book may have millions."""
        orders = list(self._mirror.planner.engine.orders.values())
        found = []
        for start in range(0, len(orders), _ORDERS_PER_TURN):
            found += [(o.id, o.expiry) for o in orders[start : start + _ORDERS_PER_TURN] if o.is_expired(now)]
            await asyncio.sleep(0)
        live = self._mirror.planner.engine.orders
        return [(order_id, expiry) for order_id, expiry in found if order_id in live]

"""Removes expired orders, which keep their funds locked until someone does."""

import asyncio

from fairbook.daemon.follow.clock import latest_time
from fairbook.daemon.follow.mirror import Mirror
from fairbook.daemon.keepers.sending import KeeperSender, StandbyDelay
from fairbook.daemon.settings import Settings
from fairbook.engine.model import Action
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.instructions import Instruction

_KIND = "expiry"
# Traders' requests wait behind these, so the next ones are queued only once the queue is shorter than this.
_EXPIRIES_PER_TRANSACTION = 250
# Queueing one removal outside the queue's ring: a fresh slot, three cold reads, a log and its calldata.
_GAS_PER_EXPIRY = 50_000
_ORDERS_PER_TURN = 20_000


class ExpiryKeeper:
    """Looks for expired orders, and queues their cancels as fast as the queue takes them."""

    def __init__(self, exchange: Exchange, mirror: Mirror, sender: KeeperSender, settings: Settings) -> None:
        self._exchange = exchange
        self._mirror = mirror
        self._sender = sender
        self._standby = StandbyDelay[tuple[int, int]](settings)
        # Each order's id and expiry, as the last look found them.
        self._found: list[tuple[int, int]] = []

    async def look(self) -> None:
        """Finds the orders to remove. It reads every order, so it runs only now and then."""
        if tip := self._mirror.tip:
            self._found = self._standby.ready(await self._expired_by(latest_time(tip)))

    def can_sweep(self) -> bool:
        """Whether orders are left to remove, and the last cancels are out of the way."""
        is_short = len(self._mirror.planner.waiting) < _EXPIRIES_PER_TRANSACTION
        return bool(self._found) and is_short and not self._sender.is_in_flight(_KIND)

    async def sweep(self) -> None:
        """Queues a cancel for as many of the orders found as one transaction holds.

        After a failure, the rest wait for the next look.
        """
        tip, orders = self._mirror.tip, self._mirror.planner.engine.orders
        found, self._found = self._found, []
        if tip is None:
            return
        # Since the look, an order may have gone, or a reorg may have given its id to another.
        found = [
            (number, expiry)
            for number, expiry in found
            if number in orders and orders[number].expiry == expiry
        ]
        max_orders = min(_EXPIRIES_PER_TRANSACTION, self._sender.max_gas // _GAS_PER_EXPIRY)
        # If this machine's clock is ahead the contracts refuse the first try, so the block's time is next.
        for now in dict.fromkeys((latest_time(tip), tip.timestamp)):
            due = [(number, expiry) for number, expiry in found if expiry <= now]
            cancels = [Instruction(Action.CANCEL, order_id=number) for number, _ in due[:max_orders]]
            if not cancels or await self._sender.send(_KIND, self._exchange.enqueue(*cancels)):
                self._found = due[max_orders:]
                return

    async def _expired_by(self, now: int) -> list[tuple[int, int]]:
        """Returns each expired order's id and expiry. It lets other tasks run: a book may have millions."""
        orders = list(self._mirror.planner.engine.orders.values())
        found = []
        for start in range(0, len(orders), _ORDERS_PER_TURN):
            found += [(o.id, o.expiry) for o in orders[start : start + _ORDERS_PER_TURN] if o.is_expired(now)]
            await asyncio.sleep(0)
        return found

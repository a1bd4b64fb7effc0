"""Removes expired and void orders, which keep their funds locked until someone does."""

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
# Queueing one removal outside the queue's ring: a fresh slot, four cold reads, a log and its calldata.
_GAS_PER_EXPIRY = 50_000
_ORDERS_PER_TURN = 20_000


class ExpiryKeeper:
    """Looks for expired and void orders, and queues their cancels as fast as the queue takes them.

    A void order is left for one more look. Its trader usually cancels it meanwhile, and pays for that. By
    then the contracts have also processed the voiding, without which they refuse a stranger's cancel.
    """

    def __init__(self, exchange: Exchange, mirror: Mirror, sender: KeeperSender, settings: Settings) -> None:
        self._exchange = exchange
        self._mirror = mirror
        self._sender = sender
        self._standby = StandbyDelay[tuple[int, int]](settings)
        # Each order's id and the time from which it is expired or void, as the last look found them.
        self._found: list[tuple[int, int]] = []
        # The orders that were void at the last look, and the id of the next request then.
        self._void_before: set[int] = set()
        self._next_id_before = 0

    async def look(self) -> None:
        """Finds the orders to remove. It reads every order, so it runs only now and then."""
        if (tip := self._mirror.tip) is None:
            return
        expired, void = await self._lapsed_by(latest_time(tip))
        planner = self._mirror.planner
        is_processed = planner.head_id >= self._next_id_before
        left = [(number, since) for number, since in void if is_processed and number in self._void_before]
        self._void_before, self._next_id_before = {number for number, _ in void}, planner.next_id
        self._found = self._standby.ready(expired + left)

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
            (number, since) for number, since in found if number in orders and orders[number].lapse(since)
        ]
        max_orders = min(_EXPIRIES_PER_TRANSACTION, self._sender.max_gas // _GAS_PER_EXPIRY)
        # If this machine's clock is ahead the contracts refuse the first try, so the block's time is next.
        for now in dict.fromkeys((latest_time(tip), tip.timestamp)):
            due = [(number, since) for number, since in found if since <= now]
            cancels = [Instruction(Action.CANCEL, order_id=number) for number, _ in due[:max_orders]]
            if not cancels or await self._sender.send(_KIND, self._exchange.enqueue(*cancels)):
                self._found = due[max_orders:]
                return

    async def _lapsed_by(self, now: int) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
        """Returns each expired order's id and expiry, and each other void order's id and void time.

        It lets other tasks run: a book may have millions.
        """
        orders = list(self._mirror.planner.engine.orders.values())
        expired, void = [], []
        for start in range(0, len(orders), _ORDERS_PER_TURN):
            for order in orders[start : start + _ORDERS_PER_TURN]:
                if order.is_expired(now):
                    expired.append((order.id, order.expiry))
                elif order.lapse(now):
                    void.append((order.id, order.void_time))
            await asyncio.sleep(0)
        return expired, void

"""Requests that a market needs and that no trader is bound to send: price updates and expiries."""

import asyncio
import logging
import time
from collections.abc import Hashable, Iterable
from typing import TypeVar

from fairbook.chain.abi import Contract, Invocation
from fairbook.chain.calls import read_all
from fairbook.chain.exchange import Exchange
from fairbook.chain.instructions import Instruction
from fairbook.chain.reverts import Refused
from fairbook.chain.transactions import Receipt, with_margin
from fairbook.daemon.metrics import Metrics
from fairbook.daemon.mirror import Mirror
from fairbook.daemon.sender import Flight, Sender
from fairbook.engine.model import ONE, Action

_EXPIRIES_PER_SWEEP = 100
_ORDERS_PER_TURN = 20_000

log = logging.getLogger(__name__)

_Item = TypeVar("_Item", bound=Hashable)


class Chores:
    """A standby does only what was due at its last look too, so that the main matcher gets there first."""

    def __init__(
        self, exchange: Exchange, mirror: Mirror, sender: Sender, metrics: Metrics, standby: bool
    ) -> None:
        self._exchange = exchange
        self._mirror = mirror
        self._sender = sender
        self._metrics = metrics
        self._standby = standby
        self._due_before: dict[str, set[Hashable]] = {}
        self._in_flight: set[Hashable] = set()

    async def update_prices(self) -> None:
        """Queues a price update for each market whose feed has moved."""
        books = self._mirror.planner.engine.books
        if not any(book.oracle_price for book in books.values()):
            return
        moved = []
        for view in await self._exchange.markets():
            book = books.get(view.market.number)
            if (
                book
                and view.feed
                and not view.cancel_only
                and await self._differs(view.feed, book.oracle_price)
            ):
                moved.append((view.market.pair, book.oracle_price))
        for pair, _ in self._ripe("price", moved):
            await self._send("price", pair, self._exchange.sequencer("requestPriceUpdate", pair))

    async def sweep_expired(self) -> None:
        tip = self._mirror.tip
        if tip is None:
            return
        # A chain that makes blocks on demand has no fresh time to show, so this machine's is tried first.
        latest = max(tip.timestamp, int(time.time()) - 1)
        expired = self._ripe("expiry", await self._expired_by(latest))
        for now in dict.fromkeys((latest, tip.timestamp)):
            due = [order_id for order_id, expiry in expired if expiry <= now][:_EXPIRIES_PER_SWEEP]
            cancels = [Instruction(Action.CANCEL, order_id=order_id) for order_id in due]
            if not cancels or await self._send("expiry", "expiry", self._exchange.enqueue(*cancels)):
                return

    async def _expired_by(self, now: int) -> list[tuple[int, int]]:
        """Each order's id and expiry. It lets the other stages run, since a book may have millions."""
        orders = list(self._mirror.planner.engine.orders.values())
        found = []
        for start in range(0, len(orders), _ORDERS_PER_TURN):
            found += [(o.id, o.expiry) for o in orders[start : start + _ORDERS_PER_TURN] if o.is_expired(now)]
            await asyncio.sleep(0)
        live = self._mirror.planner.engine.orders
        return [(order_id, expiry) for order_id, expiry in found if order_id in live]

    async def _differs(self, feed: str, price: int) -> bool:
        contract = Contract("IAggregatorV3", feed)
        try:
            decimals, latest = await read_all(
                self._exchange.rpc, [contract("decimals"), contract("latestRoundData")]
            )
        except Refused as refusal:
            log.warning("a price feed fails", extra={"feed": feed, "cause": str(refusal)})
            return False
        return bool(latest[1] * ONE // 10**decimals != price)

    def _ripe(self, chore: str, due: Iterable[_Item]) -> list[_Item]:
        items = list(due)
        if not self._standby:
            return items
        before, self._due_before[chore] = self._due_before.get(chore, set()), set(items)
        return [item for item in items if item in before]

    async def _send(self, kind: str, subject: Hashable, call: Invocation) -> bool:
        """Returns False if the contracts refuse it."""
        if subject in self._in_flight:
            return True
        try:
            gas = with_margin(await self._sender.estimate(call))
        except Refused as refusal:
            log.warning("a chore is refused", extra={"chore": kind, "cause": str(refusal)})
            return False

        def land(receipt: Receipt | None) -> None:
            self._in_flight.discard(subject)
            if receipt is not None:
                self._metrics.count_transaction(kind, receipt, gas)

        await self._sender.send(Flight(call, gas, land))
        self._in_flight.add(subject)
        return True

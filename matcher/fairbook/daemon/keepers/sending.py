"""What the keepers share: sending their requests once each, and a standby's delay."""

import logging
from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

from fairbook.daemon.monitoring.metrics import Metrics
from fairbook.daemon.plan.gas_budget import GasBudget
from fairbook.daemon.settings import Settings
from fairbook.node.rpc import Rpc
from fairbook.node.sender import PendingTransaction, Sender
from fairbook.node.transactions import Receipt
from fairbook.protocol.abi import Invocation
from fairbook.protocol.calls import estimate_gas
from fairbook.protocol.errors import Refused

log = logging.getLogger(__name__)

_Item = TypeVar("_Item", bound=Hashable)


class KeeperSender:
    """Sends the requests that a market needs and that no trader is bound to send."""

    def __init__(self, rpc: Rpc, sender: Sender, budget: GasBudget, metrics: Metrics) -> None:
        self._rpc = rpc
        self._sender = sender
        self._budget = budget
        self._metrics = metrics
        self._in_flight: set[Hashable] = set()

    @property
    def max_gas(self) -> int:
        return self._budget.max_gas

    def is_in_flight(self, kind: str, market: int | None = None) -> bool:
        return (kind, market) in self._in_flight

    async def send(self, kind: str, call: Invocation, market: int | None = None) -> bool:
        """Sends a call, unless one of its `kind` and `market` is in flight. False if it is refused."""
        subject = kind, market
        if subject in self._in_flight:
            return True
        try:
            gas = self._budget.limit_for(await estimate_gas(self._rpc, call, self._sender.address))
        except Refused as refusal:
            log.warning("an upkeep request is refused", extra={"kind": kind, "cause": str(refusal)})
            return False

        def on_done(receipt: Receipt | None) -> None:
            self._in_flight.discard(subject)
            if receipt is not None:
                self._metrics.count_transaction(kind, receipt, gas)

        await self._sender.send(PendingTransaction(call, gas, on_done))
        self._in_flight.add(subject)
        return True


class StandbyDelay(Generic[_Item]):
    """Holds a standby's work back for one run of its job, so that the main matcher gets there first."""

    def __init__(self, settings: Settings) -> None:
        self._is_standby = bool(settings.standby_seconds)
        self._due_before: set[_Item] = set()

    def ready(self, due: Iterable[_Item]) -> list[_Item]:
        """Returns what to do now: all that is due, or for a standby what was due the last time too."""
        items = list(due)
        if not self._is_standby:
            return items
        before, self._due_before = self._due_before, set(items)
        return [item for item in items if item in before]

"""Batches signed requests into the matcher's transactions."""

import asyncio
import logging
import time
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from fairbook.daemon.follow.mirror import Mirror
from fairbook.daemon.monitoring.metrics import Metrics
from fairbook.daemon.plan.gas_budget import GasBudget
from fairbook.daemon.plan.relay_planner import RelayPlanner
from fairbook.daemon.settings import Settings
from fairbook.engine.model import MOVES, ORDERS
from fairbook.node.errors import RpcError
from fairbook.node.sender import PendingTransaction, Sender
from fairbook.node.transactions import Receipt, gas_used, succeeded
from fairbook.protocol.bundles import Bundle, Domain, Verdicts, read_verdicts
from fairbook.protocol.errors import InvalidOrder, Refused
from fairbook.protocol.events import BatchProcessed, BundleQueued, Skipped
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.instructions import Instruction
from fairbook.protocol.versions.adapter import ContractVersion

_ATTEMPTS = 3
# What the Gateway says to a bundle that it has already queued.
_MAY_BE_INCLUDED = "NonceUsed", "SignatureExpired"

log = logging.getLogger(__name__)


class Carried(NamedTuple):
    """A bundle in a mined transaction: its label, its number of instructions, and the ids of those queued."""

    label: str
    size: int
    request_ids: list[int]


class Mined(NamedTuple):
    """A transaction of bundles, perhaps a reverted one. It finished the requests before `head_id`."""

    gas_used: int
    bundles: list[Carried]
    head_id: int = 0


@dataclass(slots=True, eq=False)
class _Entry:
    """A bundle that waits to be sent, or for its result.

    `group_limit` is set by a revert: the most bundles that its next transaction may hold.
    """

    bundle: Bundle
    verdicts: "asyncio.Future[Verdicts]"
    since_block: int | None = None
    label: str = ""
    received_at: float = field(default_factory=time.monotonic)
    digest: bytes | None = None
    group_limit: int | None = None
    failures: int = 0
    refusal: Refused | None = None


class Relay:
    """Sends signed bundles, and reports what became of each.

    Bundles are queued in the order given, one transaction at a time.

    When the queue is empty, that transaction processes them too, unless `processes` is turned off.
    `listeners` hear of each transaction that is mined.
    """

    def __init__(
        self,
        exchange: Exchange,
        mirror: Mirror,
        sender: Sender,
        settings: Settings,
        budget: GasBudget,
        metrics: Metrics,
        wake: Callable[[], None],
    ) -> None:
        self.processes = True
        self.listeners: list[Callable[[Mined], None]] = []
        self._exchange = exchange
        self._mirror = mirror
        self._sender = sender
        self._settings = settings
        self._budget = budget
        self._metrics = metrics
        self._wake = wake
        self._planner = RelayPlanner(exchange, mirror, sender, budget)
        self._waiting: deque[_Entry] = deque()
        self._in_doubt: list[_Entry] = []
        self._in_flight = False

    def accept(self, bundle: Bundle, label: str = "") -> "asyncio.Future[Verdicts]":
        """Takes a bundle, and returns a future that resolves once a block shows what became of it.

        The caller guards the gas, and `label` names the bundle to the listeners.
        Cancel the future to withdraw a bundle that has not been sent.
        """
        final = self._mirror.final.header
        verdicts: asyncio.Future[Verdicts] = asyncio.get_running_loop().create_future()
        entry = _Entry(bundle, verdicts, final.number if final else None, label)
        try:
            check_relayable(self._exchange.version, bundle.instructions)
        except Refused as refusal:
            _refuse(entry, refusal)
        else:
            self._waiting.append(entry)
            self._wake()
        return entry.verdicts

    async def submit(self) -> float | None:
        """Sends the bundles that are ready. Returns when they are due, if only time is missing."""
        await self._settle_doubts()
        self._waiting = deque(entry for entry in self._waiting if not entry.verdicts.cancelled())
        while self._waiting and not self._in_flight and not self._in_doubt and self._sender.has_room:
            entries = self._front()
            due = entries[0].received_at + self._settings.batch_delay_seconds
            size = sum(len(entry.bundle.instructions) for entry in self._waiting)
            if size < self._settings.batch_size and due > time.monotonic():
                return due
            await self._send(entries)
        return None

    async def _settle_doubts(self) -> None:
        """Searches the logs for each bundle in doubt, and resolves it or sends it again.

        A transaction that seemed lost may have been mined, and a nonce used by this very bundle.
        """
        exchange = self._exchange
        while self._in_doubt:
            entry = self._in_doubt[-1]
            digest = entry.digest or self._digest(entry.bundle)
            first = entry.since_block or exchange.deployment.start_block
            inclusion = await exchange.signed.find_inclusion(digest, len(entry.bundle.instructions), first)
            self._in_doubt.remove(entry)
            if inclusion is not None:
                _resolve(entry, inclusion.verdicts)
            elif entry.refusal is not None:
                _refuse(entry, entry.refusal)
            else:
                self._waiting.appendleft(entry)

    def _digest(self, bundle: Bundle) -> bytes:
        """Returns a bundle's EIP-712 digest.

        It is wrong for a market that has no symbol. Then the bundle goes again, and a log gives it.
        """
        symbols = defaultdict(str, {item.pair: item.symbol for item in self._mirror.decoder.markets.values()})
        return Domain(self._exchange.deployment.chain_id, self._exchange.gateway.address, symbols).digest(
            bundle
        )

    def _front(self) -> list[_Entry]:
        entries: list[_Entry] = []
        size, max_bundles = 0, len(self._waiting)
        for entry in self._waiting:
            size += len(entry.bundle.instructions)
            max_bundles = min(max_bundles, entry.group_limit or max_bundles)
            if entries and (size > self._settings.batch_size or len(entries) >= max_bundles):
                break
            entries.append(entry)
        return entries

    async def _send(self, entries: list[_Entry]) -> None:
        """Sends as many of these bundles as fit. It takes at least one off the waiting list, or raises."""
        is_clear = not self._mirror.planner.waiting and not self._sender.in_flight
        process = self.processes and is_clear and not any(entry.group_limit for entry in entries)
        while True:
            try:
                if transaction := await self._planner.plan([entry.bundle for entry in entries], process):
                    break
            except (Refused, RpcError) as error:
                if isinstance(error, RpcError) and not await self._exchange.rpc.is_calls_fault(error):
                    raise
                if len(entries) == 1 and not process:
                    _refuse(self._waiting.popleft(), Refused(f"the bundle cannot be relayed: {error}"))
                    return
            # Too much for one transaction: take fewer, and at last leave the processing out.
            entries, process = entries[: max(len(entries) // 2, 1)], process and len(entries) > 1

        call, gas = transaction
        await self._sender.send(PendingTransaction(call, gas, partial(self._on_done, entries, gas)))
        self._in_flight = True
        for _ in entries:
            self._waiting.popleft()

    def _on_done(self, entries: list[_Entry], gas_limit: int, receipt: Receipt | None) -> None:
        self._in_flight = False
        if receipt is not None:
            self._budget.grow()
            self._metrics.count_transaction("relay", receipt, gas_limit)
        if receipt is not None and succeeded(receipt):
            carried = []
            events = self._mirror.decoder.decode(receipt["logs"])
            bundle_events = deque(event for event in events if isinstance(event, BundleQueued | Skipped))
            for entry in entries:
                entry.digest = bundle_events[0].digest
                verdicts = read_verdicts(len(entry.bundle.instructions), iter(bundle_events.popleft, None))
                carried.append(_carried(entry, verdicts))
                if verdicts and isinstance(verdicts[0], Refused) and verdicts[0].code in _MAY_BE_INCLUDED:
                    entry.refusal = verdicts[0]
                    self._in_doubt.append(entry)
                else:
                    _resolve(entry, verdicts)
            head_id = max((event.head_id for event in events if isinstance(event, BatchProcessed)), default=0)
            self._tell(Mined(gas_used(receipt), carried, head_id))
            return

        if receipt is not None:
            self._tell(Mined(gas_used(receipt), [_carried(entry, []) for entry in entries]))
        # Sending a bundle again is safe: its nonce lets it be queued only once.
        log.warning("relay transaction lost" if receipt is None else "relay transaction reverted")
        for entry in entries if receipt is not None else ():
            # Halving finds the bundle that is at fault, and only a revert on its own counts against one.
            entry.group_limit = max(len(entries) // 2, 1)
            entry.failures += len(entries) == 1
            if entry.failures >= _ATTEMPTS:
                entry.refusal = Refused(f"the relay's transaction reverted {_ATTEMPTS} times")
        self._in_doubt += entries

    def _tell(self, mined: Mined) -> None:
        for listener in self.listeners:
            listener(mined)


def check_relayable(version: ContractVersion, instructions: Sequence[Instruction]) -> None:
    """Raises InvalidOrder for a bundle that these contracts cannot take, or could turn against its trader.

    Older contracts skip a placement whose client id has come into use since it was signed. They then apply a
    move by that id to the other order, whatever its market and side.
    """
    version.check_instructions(instructions)
    if version.bound_moves:
        return
    placed = set()
    for item in instructions:
        if item.action in ORDERS and item.client_id:
            placed.add(item.client_id)
        elif item.action in MOVES and item.client_id in placed:
            raise InvalidOrder(
                f"on version {version.number} contracts, a move by the client id of an order that the same "
                "bundle places could reach another order: place it at the final price, or move it once it is "
                "queued",
                "UnsafeMove",
            )


def _carried(entry: _Entry, verdicts: Verdicts) -> Carried:
    ids = [verdict for verdict in verdicts if isinstance(verdict, int)]
    return Carried(entry.label, len(entry.bundle.instructions), ids)


def _refuse(entry: _Entry, refusal: Refused) -> None:
    _resolve(entry, [refusal] * len(entry.bundle.instructions))


def _resolve(entry: _Entry, verdicts: Verdicts) -> None:
    if not entry.verdicts.done():
        entry.verdicts.set_result(verdicts)

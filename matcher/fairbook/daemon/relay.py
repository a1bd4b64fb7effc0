"""Batches signed requests into the matcher's transactions."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from fairbook.chain.abi import Invocation
from fairbook.chain.bundles import Bundle, Verdicts, find_landing, read_verdicts
from fairbook.chain.calls import read
from fairbook.chain.events import BundleQueued, Skipped
from fairbook.chain.exchange import Exchange
from fairbook.chain.instructions import Instruction
from fairbook.chain.reverts import Refused
from fairbook.chain.rpc import RpcError
from fairbook.chain.transactions import Receipt, succeeded, with_margin
from fairbook.daemon.metrics import Metrics
from fairbook.daemon.mirror import Mirror
from fairbook.daemon.sender import Flight, Sender
from fairbook.daemon.settings import Settings
from fairbook.engine.model import MOVES, STOPS, WITH_LIMIT

_ATTEMPTS = 3
# What the Gateway says to a bundle that it has already queued.
_MAY_HAVE_LANDED = "NonceUsed", "SignatureExpired"

log = logging.getLogger(__name__)


@dataclass(slots=True, eq=False)
class _Entry:
    bundle: Bundle
    verdicts: "asyncio.Future[Verdicts]"
    since_block: int | None = None
    received_at: float = field(default_factory=time.monotonic)
    failures: int = 0
    refusal: Refused | None = None


class Relay:
    """Bundles are queued in the order given, one transaction at a time.

    When the queue is empty, that transaction processes them too, unless `processes` is turned off.
    `listeners` get the receipt of each transaction.
    """

    def __init__(
        self,
        exchange: Exchange,
        mirror: Mirror,
        sender: Sender,
        settings: Settings,
        metrics: Metrics,
        wake: Callable[[], None],
    ) -> None:
        self.processes = True
        self.listeners: list[Callable[[Receipt], None]] = []
        self._exchange = exchange
        self._mirror = mirror
        self._sender = sender
        self._settings = settings
        self._metrics = metrics
        self._wake = wake
        self._waiting: deque[_Entry] = deque()
        self._in_doubt: list[_Entry] = []
        self._in_flight = False

    def accept(self, bundle: Bundle) -> "asyncio.Future[Verdicts]":
        """Resolves once a block holds the bundle's fate. It checks nothing: the caller guards the gas.

        Cancel the future to withdraw a bundle that has not been sent.
        """
        final = self._mirror.final.header
        entry = _Entry(bundle, asyncio.get_running_loop().create_future(), final.number if final else None)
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
        """A transaction that seemed lost may have been mined, and a nonce used by this very bundle."""
        exchange = self._exchange
        while self._in_doubt:
            entry = self._in_doubt[-1]
            digest = await read(exchange.rpc, exchange.gateway("getDigest", entry.bundle))
            first = entry.since_block or exchange.deployment.start_block
            landing = await find_landing(exchange, digest, len(entry.bundle.instructions), first)
            self._in_doubt.remove(entry)
            if landing is not None:
                _resolve(entry, landing.verdicts)
            elif entry.refusal is not None:
                _refuse(entry, entry.refusal)
            else:
                self._waiting.appendleft(entry)

    def _front(self) -> list[_Entry]:
        entries: list[_Entry] = []
        size = 0
        for entry in self._waiting:
            size += len(entry.bundle.instructions)
            if entries and size > self._settings.batch_size:
                break
            entries.append(entry)
        return entries

    async def _send(self, entries: list[_Entry]) -> None:
        """Takes at least one entry off the waiting list, or raises."""
        planner = self._mirror.planner
        is_clear = not planner.waiting and not self._sender.flights
        process = self.processes and is_clear and not entries[0].failures
        while True:
            call = self._call(entries, process)
            try:
                gas = with_margin(await self._sender.estimate(call))
                break
            except (Refused, RpcError) as error:
                if isinstance(error, RpcError) and "gas" not in error.reason.lower():
                    raise
                # Too much for one transaction: leave the processing out, and then take fewer.
                if not process and len(entries) == 1:
                    _refuse(self._waiting.popleft(), Refused(f"the bundle cannot be relayed: {error}"))
                    return
                entries, process = entries if process else entries[: len(entries) // 2], False

        await self._sender.send(Flight(call, gas, partial(self._land, entries, gas)))
        self._in_flight = True
        for _ in entries:
            self._waiting.popleft()

    def _call(self, entries: list[_Entry], process: bool) -> Invocation:
        bundles = [entry.bundle for entry in entries]
        if not process:
            return self._exchange.gateway("relay", bundles)
        hints = [self._hint(instruction) for bundle in bundles for instruction in bundle.instructions]
        return self._exchange.gateway("relayAndProcess", bundles, self._mirror.planner.next_id, hints)

    def _hint(self, item: Instruction) -> int:
        """Against the book as it is. Earlier bundles may change that a little, which costs a short walk."""
        engine = self._mirror.planner.engine
        if item.action in MOVES:
            order = engine.orders.get(item.order_id)
            return order.level.side.hint_for(item.price) if order else 0
        book = next((book for book in engine.books.values() if book.market.pair == item.pair), None)
        if book is not None and item.action in STOPS:
            return book.stops[item.is_ask].hint_for(item.stop_price)
        return book.resting[item.is_ask].hint_for(item.price) if book and item.action in WITH_LIMIT else 0

    def _land(self, entries: list[_Entry], gas_limit: int, receipt: Receipt | None) -> None:
        self._in_flight = False
        if receipt is not None:
            self._metrics.count_transaction("relay", receipt, gas_limit)
            for listener in self.listeners:
                listener(receipt)
        if receipt is not None and succeeded(receipt):
            events = self._mirror.decoder.decode(receipt["logs"])
            fates = iter([event for event in events if isinstance(event, BundleQueued | Skipped)])
            for entry in entries:
                verdicts = read_verdicts(len(entry.bundle.instructions), fates)
                if verdicts and isinstance(verdicts[0], Refused) and verdicts[0].code in _MAY_HAVE_LANDED:
                    entry.refusal = verdicts[0]
                    self._in_doubt.append(entry)
                else:
                    _resolve(entry, verdicts)
            return

        # Sending a bundle again is safe: its nonce lets it be queued only once.
        log.warning("relay transaction lost" if receipt is None else "relay transaction reverted")
        for entry in entries:
            entry.failures += receipt is not None
            if entry.failures >= _ATTEMPTS:
                entry.refusal = Refused(f"the relay's transaction reverted {_ATTEMPTS} times")
        self._in_doubt += entries


def _refuse(entry: _Entry, refusal: Refused) -> None:
    _resolve(entry, [refusal] * len(entry.bundle.instructions))


def _resolve(entry: _Entry, verdicts: Verdicts) -> None:
    if not entry.verdicts.done():
        entry.verdicts.set_result(verdicts)

"""Hands pending bundles to the operator's relay, again after a reorg or a restart, until each has ended."""

import asyncio
import time
from collections import OrderedDict, deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from eth_account.signers.local import LocalAccount
from sqlalchemy import Connection

from fairbook.daemon.follow.clock import ChainClock
from fairbook.daemon.plan.planner import Planned
from fairbook.daemon.relayer import Relayer
from fairbook.daemon.settings import Settings
from fairbook.daemon.submit.bundles import Mined
from fairbook.protocol.bundles import Verdicts, refusal_named
from fairbook.protocol.errors import Refused
from fairbook.protocol.events import Event
from fairbook.protocol.exchange import Exchange
from fairbook.server.history.database import Database
from fairbook.server.history.indexer import retry_until_done
from fairbook.server.relay import outbox, spending
from fairbook.server.relay.allowance import Source
from fairbook.server.relay.metering import Work, work_of
from fairbook.server.relay.outbox import Accepted
from fairbook.server.relay.refusals import BY_WALLET
from fairbook.tasks import until_first_ends

_POLL_SECONDS = 0.1
_TIDY_SECONDS = 30
# How long the indexer is given to show an inclusion, before the chain is asked.
_INDEXING_SECONDS = 2
# A chain that makes blocks on demand may never show a time past the deadline, so its clock is counted on.
_CLOCK_MARGIN_SECONDS = 60
# A receipt is read just after its block, so these need only outlast the requests of a few blocks.
_PLANS_KEPT = 4_096


class Dispatcher:
    """Relays the bundles in the outbox, and records their gas and their failures."""

    def __init__(
        self,
        exchange: Exchange,
        database: Database,
        key: LocalAccount,
        settings: Settings,
        data_dir: Path | None,
        processes: bool,
    ) -> None:
        self._exchange = exchange
        self._database = database
        self._relayer = Relayer(exchange, key, settings, data_dir)
        self._relayer.relay.processes = processes
        self._relayer.relay.listeners.append(self._count_gas)
        self._relayer.listeners.append(self._follow)
        self._submitted: dict[str, asyncio.Future[Verdicts]] = {}
        self._paused_until: dict[str, float] = {}
        self._unrecorded: deque[tuple[int, list[Work]]] = deque()
        self._plans: OrderedDict[int, Planned] = OrderedDict()
        self._clock = ChainClock(exchange.rpc, settings.silence_seconds)
        self._tidy_at = 0.0
        self._news = asyncio.Event()

    def wake(self) -> None:
        self._news.set()

    async def run(self) -> None:
        await until_first_ends(self._relayer.run(), self._deliver())

    async def _deliver(self) -> None:
        while True:
            self._news.clear()
            await retry_until_done(self._step)
            with suppress(TimeoutError):
                async with asyncio.timeout(_POLL_SECONDS):
                    await self._news.wait()

    def _follow(self, _: list[Event]) -> None:
        mirror = self._relayer.mirror
        if mirror.tip:
            self._clock.follow(mirror.tip)
        for planned in mirror.planned[-_PLANS_KEPT:]:
            self._plans[planned.request.id] = planned
            self._plans.move_to_end(planned.request.id)
        while len(self._plans) > _PLANS_KEPT:
            self._plans.popitem(last=False)

    def _count_gas(self, mined: Mined) -> None:
        done = [
            work_of(label, size, [self._plans[n] for n in ids if n in self._plans], mined.head_id)
            for label, size, ids in mined.bundles
        ]
        self._unrecorded.append((mined.gas_used, done))
        self.wake()

    async def _record_gas(self) -> None:
        while self._unrecorded:
            await self._database.write(_settle, *self._unrecorded[0])
            self._unrecorded.popleft()

    async def _step(self) -> None:
        await self._record_gas()
        if time.monotonic() >= self._tidy_at:
            await self._database.write(_tidy)
            self._tidy_at = time.monotonic() + _TIDY_SECONDS

        pending = {item.digest: item for item in await self._database.read(outbox.pending)}
        for digest, verdicts in list(self._submitted.items()):
            if digest not in pending or verdicts.done() or await self._has_expired(pending[digest]):
                await self._take_back(digest, verdicts)
                pending.pop(digest, None)
        now = time.monotonic()
        self._paused_until = {digest: end for digest, end in self._paused_until.items() if end > now}
        busy = self._submitted.keys() | self._paused_until.keys()
        if due := [item for digest, item in pending.items() if digest not in busy]:
            await self._hand_over(due)

    async def _take_back(self, digest: str, verdicts: "asyncio.Future[Verdicts]") -> None:
        if not verdicts.cancel():
            first = verdicts.result()[0]
            # One refusal for all its requests is the bundle's own. Any other outcome is in the logs.
            if isinstance(first, Refused) and all(verdict is first for verdict in verdicts.result()):
                await self._fail(digest, first)
            self._paused_until[digest] = time.monotonic() + _INDEXING_SECONDS
        del self._submitted[digest]

    async def _hand_over(self, due: list[Accepted]) -> None:
        rpc, signed = self._exchange.rpc, self._exchange.signed
        head, over_ceiling = await rpc.header(), await self._database.read(_over_ceiling, due)
        nonces = [(item.bundle.signer, item.bundle.nonce) for item in due]
        for item, nonce, is_used in zip(due, nonces, await signed.nonces_used(nonces), strict=True):
            bundle = item.bundle
            if is_used:
                self._paused_until[item.digest] = time.monotonic() + _INDEXING_SECONDS
                digest = bytes.fromhex(item.digest[2:])
                inclusion = await signed.find_inclusion(digest, len(bundle.instructions), item.since_block)
                # Asked again, since a reorg meanwhile would have taken the inclusion and freed the nonce.
                if inclusion is None and any(await signed.nonces_used([nonce])):
                    await self._fail(item.digest, refusal_named("NonceUsed", bundle.nonce))
            elif head.timestamp > bundle.deadline or await self._has_expired(item):
                await self._fail(item.digest, refusal_named("SignatureExpired", bundle.deadline))
            elif ceiling := over_ceiling.get(item.digest):
                message = f"the relay reached its ceiling of {ceiling} gas an hour: {BY_WALLET}"
                await self._fail(item.digest, Refused(message, "GasCeiling"))
            else:
                self._submitted[item.digest] = self._relayer.relay.accept(bundle, item.digest)

    async def _has_expired(self, item: Accepted) -> bool:
        """Whether a bundle's deadline has passed by the chain's clock. This machine's date plays no part."""
        tip, deadline = self._relayer.mirror.tip, item.bundle.deadline
        if tip is None:
            return False
        return tip.timestamp > deadline or await self._clock.now() > deadline + _CLOCK_MARGIN_SECONDS

    async def _fail(self, digest: str, refusal: Refused) -> None:
        # First, or a bundle that was mined and skipped could pass for one that cost nothing.
        await self._record_gas()
        await self._database.write(_fail, digest, refusal)


def _fail(connection: Connection, digest: str, refusal: Refused) -> None:
    outbox.lock(connection)
    outbox.fail(connection, digest, refusal)
    spending.release(connection, digest)


def _settle(connection: Connection, gas_used: int, done: Sequence[Work]) -> None:
    outbox.lock(connection)
    spending.settle(connection, gas_used, done, int(time.time()))


def _tidy(connection: Connection) -> None:
    outbox.lock(connection)
    outbox.tidy(connection)
    spending.forget_old(connection, int(time.time()))


def _over_ceiling(connection: Connection, due: Sequence[Accepted]) -> dict[str, int]:
    """Returns the ceiling, by the digest of each bundle that it stops, if estimates turned out too low.

    It never stops a cancel that draws on the reserve.
    """
    ceiling = outbox.terms(connection).policy.ceiling
    spent = sum(row.gas for row in spending.everyones(connection, int(time.time())))
    if spent < ceiling:
        return {}
    reserved = {item.digest: spending.reservation(connection, item.digest) for item in due}
    if spent - sum(gas for _, gas in reserved.values()) < ceiling:
        return {}
    return {digest: ceiling for digest, (source, _) in reserved.items() if source is not Source.CANCELS}

"""Checks a bundle as the contracts would, before any gas is spent, and stores it."""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial
from weakref import WeakValueDictionary

from sqlalchemy import Connection

from fairbook.client.connection.session import Session
from fairbook.daemon.submit.bundles import check_relayable
from fairbook.engine.model import ORDERS
from fairbook.node.blocks import BlockTag
from fairbook.node.errors import RpcError
from fairbook.protocol.bundles import Bundle, refusal_named
from fairbook.protocol.calls import read
from fairbook.protocol.errors import InsufficientFunds, Refused
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.instructions import Instruction
from fairbook.protocol.spot.signatures import verify
from fairbook.protocol.steps import VersionSteps
from fairbook.server.history.database import Database
from fairbook.server.problems import Forbidden, TooFrequent, TooLarge
from fairbook.server.rates import Rate
from fairbook.server.relay import outbox, sponsor
from fairbook.server.relay.estimates import estimate
from fairbook.server.relay.gas_money import GasMoney
from fairbook.server.relay.outbox import Accepted, Record
from fairbook.server.relay.refusals import BY_WALLET
from fairbook.server.relay.sponsor import Application, Sponsor
from fairbook.server.settings import PENDING_REQUESTS, SIGNATURE_BYTES, Limits
from fairbook.sync.follower import REORG_DEPTH


class Admission:
    """Decides which bundles the relay accepts. `listeners` are called when a bundle has been stored."""

    def __init__(self, exchange: Exchange, database: Database, limits: Limits) -> None:
        self.listeners: list[Callable[[], None]] = []
        self.sponsor = Sponsor(exchange, database)
        self._gas_money = GasMoney(exchange.rpc)
        self._exchange = exchange
        self._database = database
        self._rate = Rate(limits.bundles_per_account, "bundles for one account")
        self._account_locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def admit(self, session: Session, bundle: Bundle, digest: bytes) -> Record:
        """Checks a bundle, stores it, and returns its record.

        A bundle that was accepted before gets its record again, and nothing else happens.
        """
        check_relayable(self._exchange.version, bundle.instructions)
        name, costs = "0x" + digest.hex(), self._exchange.version.step_costs
        known, address = await self._database.read(_find_or_check_relay, name, bundle, costs)
        if known:
            return known
        signature, by_account = await verify(
            self._exchange.contracts, bundle.signer, digest, bundle.signature
        )
        if len(signature) > SIGNATURE_BYTES:
            message = f"the limit for a signature is {SIGNATURE_BYTES} bytes"
            raise TooLarge("SignatureTooLong", message, SIGNATURE_BYTES)
        bundle = bundle._replace(signature=signature)
        await self._check_authority(bundle)
        # Only now, or anyone could use up another's rate.
        self._rate.count(bundle.trader)
        cost = estimate(bundle.instructions, signature if by_account else None, costs)
        application = Application(bundle.trader, len(bundle.instructions), cost)

        async with self._account_locks.setdefault(bundle.trader, asyncio.Lock()):
            while True:
                known, earlier, seen = await self._database.read(_read_outbox, name, bundle.trader)
                if known:
                    return known
                block, markets = await self._exchange.rpc.block_number(), len(session.catalog.views)
                await self._check_requests(session, bundle, [item.bundle for item in earlier], block)
                await self._gas_money.require(address, cost.gas)
                since = max(block - REORG_DEPTH, self._exchange.deployment.start_block)
                store = partial(_store, accepted=Accepted(name, bundle, since), seen=seen)
                try:
                    is_stored = await self._database.write(store, application=application)
                except TooFrequent:
                    closer = await self.sponsor.look_closer(application, bundle, block, markets)
                    is_stored = await self._database.write(store, application=closer)
                if is_stored:
                    break
        for listener in self.listeners:
            listener()
        return Record(name, len(bundle.instructions))

    async def check_gas_money(self) -> None:
        """Raises `Unavailable` if there is a relay, and its key cannot pay for even a small bundle."""
        if address := (await self._database.read(outbox.terms)).address:
            await self._gas_money.require_any(address)

    async def _check_authority(self, bundle: Bundle) -> None:
        # This machine's clock may be ahead of the chain's, and must not refuse what the contracts would take.
        head = await self._exchange.rpc.header()
        now = await self._exchange.rpc.pending_time(head) or head.timestamp
        if bundle.deadline < now:
            raise refusal_named("SignatureExpired", bundle.deadline)
        epoch, expiry = await self._exchange.signed.authority(bundle.trader, bundle.signer)
        if bundle.signer != bundle.trader and expiry <= now:
            raise refusal_named("NotDelegate", bundle.trader, bundle.signer)
        if bundle.epoch != epoch:
            raise refusal_named("SignatureRevoked", epoch)

    async def _check_requests(
        self, session: Session, bundle: Bundle, earlier: list[Bundle], block: int
    ) -> None:
        """Simulates the bundle behind those of the account that `block` does not hold yet."""
        exchange = self._exchange
        nonces = [(item.signer, item.nonce) for item in (*earlier, bundle)]
        *landed, is_used = await exchange.signed.nonces_used(nonces, block)
        if is_used or nonces[-1] in nonces[:-1]:
            raise refusal_named("NonceUsed", bundle.nonce)
        waiting = [other for other, has_landed in zip(earlier, landed, strict=True) if not has_landed]
        ahead = [item for other in waiting for item in other.instructions]
        if len(ahead) + len(bundle.instructions) > PENDING_REQUESTS:
            message = f"an account may have at most {PENDING_REQUESTS} requests waiting for the relay"
            raise TooFrequent("TooManyPending", message, PENDING_REQUESTS, 1)

        tag: BlockTag = block
        refusal = await self._simulate(bundle.trader, [*ahead, *bundle.instructions], tag)
        if refusal and await _is_about_a_past_opening(session, refusal):
            tag = "pending"
            refusal = await self._simulate(bundle.trader, [*ahead, *bundle.instructions], tag)
        if refusal:
            if ahead and await self._simulate(bundle.trader, ahead, tag):
                message = "an earlier bundle of this account can no longer be queued: wait until it has ended"
                raise TooFrequent("EarlierBundleFailing", message, retry_after=1)
            raise refusal
        has_funds = await self.sponsor.has_funds(bundle.trader, block, len(session.catalog.views))
        if not has_funds and not any(item.action in ORDERS for item in bundle.instructions):
            # Anyone may cancel a finished order, so fresh keys could burn the relay's gas for nothing.
            message = f"the relay serves only accounts with funds in the vault: deposit, or {BY_WALLET}"
            raise InsufficientFunds(message, "NoFunds")

    async def _simulate(
        self, trader: str, instructions: Sequence[Instruction], block: BlockTag
    ) -> Refused | None:
        call = self._exchange.enqueue_for(trader, *instructions)
        try:
            await read(self._exchange.rpc, call, block, trader)
        except Refused as refusal:
            return refusal
        except RpcError as error:
            if not await self._exchange.rpc.is_calls_fault(error):
                raise
            return Refused("the requests need more gas than one transaction has", "TooMuchGas")
        return None


async def _is_about_a_past_opening(session: Session, refusal: Refused) -> bool:
    """Whether a refusal is for an opening auction that has ended by now.

    The latest block of a quiet chain may be from before an opening that the next block will be after.
    """
    if refusal.code != "MarketInAuction":
        return False
    market = await session.catalog.market(refusal.details["pair"])
    return not market.round_end(await session.queue_time())


def _find_or_check_relay(
    connection: Connection, digest: str, bundle: Bundle, costs: VersionSteps
) -> tuple[Record | None, str]:
    """Returns the bundle's record if it is known, or else the address of a relay that may take it."""
    if known := outbox.find(connection, digest):
        return known, ""
    address, policy = outbox.terms(connection)
    if address is None:
        raise Forbidden("RelayOff", "this server has no relay: send a transaction of your own")
    sponsor.check_ceiling(connection, policy, bundle, costs)
    return None, address


def _read_outbox(
    connection: Connection, digest: str, trader: str
) -> tuple[Record | None, list[Accepted], int]:
    return outbox.find(connection, digest), outbox.pending(connection, trader), outbox.last_number(connection)


def _store(connection: Connection, accepted: Accepted, seen: int, application: Application) -> bool:
    """Stores an accepted bundle and sets its gas aside, or raises `TooFrequent` and stores nothing.

    False if another process has taken a bundle of this account since bundle number `seen`.
    """
    outbox.lock(connection)
    if outbox.has_any_after(connection, accepted.bundle.trader, seen) or outbox.find(
        connection, accepted.digest
    ):
        return False
    outbox.add(connection, accepted)
    sponsor.draw(connection, accepted.digest, application)
    return True

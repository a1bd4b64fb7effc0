"""Checks a bundle as the contracts would, before any gas is spent, and stores it."""

import asyncio
from collections.abc import Callable, Sequence
from weakref import WeakValueDictionary

from sqlalchemy import Connection

from fairbook.client.connection.session import Session, next_block_time
from fairbook.engine.model import ORDERS
from fairbook.node.blocks import BlockTag
from fairbook.node.errors import RpcError
from fairbook.protocol.bundles import Bundle, refusal_named
from fairbook.protocol.calls import read
from fairbook.protocol.errors import InsufficientFunds, Refused
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.instructions import Instruction
from fairbook.protocol.spot.signatures import is_signed
from fairbook.server.history.database import Database
from fairbook.server.problems import Forbidden, TooFrequent
from fairbook.server.rates import Rate
from fairbook.server.relay import outbox
from fairbook.server.relay.outbox import Accepted, Record
from fairbook.server.settings import PENDING_REQUESTS, Limits
from fairbook.sync.follower import REORG_DEPTH


class Admission:
    """Decides which bundles the relay accepts. `listeners` are called when a bundle has been stored."""

    def __init__(self, exchange: Exchange, database: Database, limits: Limits) -> None:
        self.listeners: list[Callable[[], None]] = []
        self._exchange = exchange
        self._database = database
        self._rate = Rate(limits.bundles_per_account, "bundles for one account")
        self._account_locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def admit(self, session: Session, bundle: Bundle, digest: bytes) -> Record:
        """Checks a bundle, stores it, and returns its record.

        A bundle that was accepted before gets its record again, and nothing else happens.
        """
        self._exchange.version.check_instructions(bundle.instructions)
        name = "0x" + digest.hex()
        if known := await self._database.read(_find_or_check_budget, name, len(bundle.instructions)):
            return known
        if not await is_signed(self._exchange.contracts, bundle, digest):
            raise refusal_named("InvalidSignature", bundle.signer)
        await self._check_authority(bundle)
        # Only now, or anyone could use up another's allowance.
        self._rate.count(bundle.trader)

        async with self._account_locks.setdefault(bundle.trader, asyncio.Lock()):
            while True:
                known, earlier, seen = await self._database.read(_read_outbox, name, bundle.trader)
                if known:
                    return known
                block = await self._exchange.rpc.block_number()
                await self._check_requests(session, bundle, [item.bundle for item in earlier], block)
                since = max(block - REORG_DEPTH, self._exchange.deployment.start_block)
                if await self._database.write(_store, Accepted(name, bundle, since), seen):
                    break
        for listener in self.listeners:
            listener()
        return Record(name, len(bundle.instructions))

    async def _check_authority(self, bundle: Bundle) -> None:
        now = next_block_time(await self._exchange.rpc.header())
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
        if not any(item.action in ORDERS for item in bundle.instructions):
            # Anyone may cancel a finished order, so fresh keys could burn the relay's gas for nothing.
            holdings = [(bundle.trader, token) for token in session.catalog.tokens]
            if not any(any(balance) for balance in await exchange.balances(holdings, block)):
                raise InsufficientFunds("the relay serves only accounts with funds in the vault", "NoFunds")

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
    return not market.round_end(await session.now())


def _find_or_check_budget(connection: Connection, digest: str, size: int) -> Record | None:
    if known := outbox.find(connection, digest):
        return known
    _check_budget(connection, size)
    return None


def _check_budget(connection: Connection, size: int) -> None:
    budget = outbox.budget(connection)
    if budget.address is None:
        raise Forbidden("RelayOff", "this server has no relay: send a transaction of your own")
    if budget.spent + budget.reserved + size * outbox.GAS_PER_REQUEST > budget.gas_per_hour:
        message = f"the relay is at its ceiling of {budget.gas_per_hour} gas an hour"
        raise TooFrequent("GasCeiling", message, budget.gas_per_hour, 60)


def _read_outbox(
    connection: Connection, digest: str, trader: str
) -> tuple[Record | None, list[Accepted], int]:
    return outbox.find(connection, digest), outbox.pending(connection, trader), outbox.last_number(connection)


def _store(connection: Connection, accepted: Accepted, seen: int) -> bool:
    """Stores an accepted bundle.

    False if another process has taken a bundle of this account since bundle number `seen`.
    """
    outbox.lock(connection)
    if outbox.has_any_after(connection, accepted.bundle.trader, seen) or outbox.find(
        connection, accepted.digest
    ):
        return False
    _check_budget(connection, len(accepted.bundle.instructions))
    outbox.add(connection, accepted)
    return True

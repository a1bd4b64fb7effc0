"""Gets one key's transactions mined: nonces, fees under a ceiling, and replacements."""

import asyncio
import logging
import secrets
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import NamedTuple

from fairbook.node.errors import CannotSend, Cause, NodeUnreachable, NoGasMoney, RpcError, TooCostly
from fairbook.node.fees import FEE_CAP, GasMarket, bumped
from fairbook.node.gas_limits import GasLimits
from fairbook.node.rpc import Rpc
from fairbook.node.signing_key import SigningKey, run_signer
from fairbook.node.transactions import Fees, Payload, Receipt, Signed, block_of, sign

_RESEND_SECONDS = 0.5
# In wei a gas, added to the fee cap at random. A cap is only a bound, so that costs nothing.
_SALT = 1 << 22

log = logging.getLogger(__name__)


class SendPolicy(NamedTuple):
    """How a sender picks nonces and fees.

    With `owns_key`, nonces count from what is mined, and whatever holds the next one is outbid.

    That suits work that does no harm if done twice, on a key that nothing else uses. Without it, a nonce that
    is held is waited for, and fees rise only with the market, unless it `is_urgent`: then they also rise
    for a transaction that has waited `replace_after` seconds.

    `tip` takes the place of the one that the node suggests.
    """

    owns_key: bool
    replace_after: float
    max_fee: int = FEE_CAP
    max_in_flight: int = 1 << 32
    tip: int | None = None
    is_urgent: bool = False


@dataclass(slots=True, eq=False)
class PendingTransaction:
    """A transaction and its replacements, which all have one nonce: so at most one of them is mined.

    `on_done` gets its receipt, or None if another took the nonce or the sender gave it up. While `is_needed`
    says no, it is not worth a higher fee. `signed_at`, `priced_at` and `used_at`, where its nonce was first
    seen used, are blocks. `due` is when to send it again, on the monotonic clock. `refusal` is why the node
    has not taken it, if the node has said.
    """

    call: Payload
    gas: int
    on_done: Callable[[Receipt | None], None] = lambda _: None
    is_needed: Callable[[], bool] = lambda: True
    nonce: int = 0
    fees: Fees = field(default_factory=lambda: Fees(0, 0))
    salt: int = field(default_factory=lambda: secrets.randbelow(_SALT))
    hashes: list[str] = field(default_factory=list)
    signatures: dict[tuple[int, Fees], Signed] = field(default_factory=dict)
    signed_at: int = 0
    priced_at: int = 0
    used_at: int = 0
    due: float = 0.0
    refusal: RpcError | None = None
    is_accepted: bool = False
    is_in_doubt: bool = False
    waits_its_turn: bool = False
    is_done: bool = False
    receipt: Receipt | None = None

    @property
    def is_unsent(self) -> bool:
        return not (self.is_accepted or self.is_in_doubt)


class Sender:
    """Signs and broadcasts one key's transactions, and replaces those that are stuck.

    After a refusal it goes by facts (the node's pool, the nonce, the balance), and by trying again.
    """

    def __init__(self, rpc: Rpc, key: SigningKey, chain_id: int, policy: SendPolicy) -> None:
        self.address: str = key.address
        self.in_flight: list[PendingTransaction] = []
        self.replacements = 0
        self.gas_limits = GasLimits(chain_id)
        self._rpc = rpc
        self._key = key
        self._chain_id = chain_id
        self._policy = policy
        self._market = GasMarket(rpc, policy.tip)
        self._lock = asyncio.Lock()
        self._block = 0
        self._doublings = 0
        self._abandoned = False

    @property
    def has_room(self) -> bool:
        is_blocked = self._abandoned or any(each.waits_its_turn for each in self.in_flight)
        return not is_blocked and len(self.in_flight) < self._policy.max_in_flight

    @property
    def next_review(self) -> float | None:
        """When a transaction is next due to be sent again, on the monotonic clock."""
        return min((each.due for each in self.in_flight), default=None)

    async def next_nonce(self) -> int:
        if self._policy.owns_key:
            return self.in_flight[-1].nonce + 1 if self.in_flight else await self._rpc.nonce(self.address)
        # Some nodes count only what is mined. One of ours may also be mined during the call.
        held = {each.nonce for each in self.in_flight}
        first = await self._rpc.nonce(self.address, "pending")
        return next(nonce for nonce in count(first) if nonce not in held)

    async def read_gas_prices(self) -> None:
        """Reads the tip and the base fee now, unless they are fresh, so that `send` need not."""
        await self._market.refresh()

    async def send(self, transaction: PendingTransaction) -> None:
        """Gives the transaction a nonce and fees, and broadcasts it.

        It is in flight after this, though the node may take it only at a later review.
        """
        async with self._lock:
            transaction.nonce, _ = await asyncio.gather(self.next_nonce(), self._market.refresh())
            transaction.signed_at = transaction.priced_at = max(self._block, self._market.block)
            await self._broadcast(transaction, self._market.usual(transaction.gas))
            self.in_flight.append(transaction)

    async def review(self, block: int) -> None:
        """Finishes what is mined up to `block`, and sends again what has waited too long."""
        async with self._lock:
            moved, self._block = block != self._block, block
            if self.in_flight and not self._abandoned and (moved or self._overdue()):
                await self._finish_mined()
                if self._overdue() and not self._abandoned:
                    await self._rebroadcast_overdue()
            if self._abandoned:
                self._abandoned = False
                for transaction in list(self.in_flight):
                    self.finish(transaction, None)

    def abandon(self) -> None:
        """Has the next review give up every transaction in flight. Later ones take their nonces.

        Not at once, since a send or a review may be half done.
        """
        self._abandoned = True

    def finish(self, transaction: PendingTransaction, receipt: Receipt | None) -> None:
        if transaction in self.in_flight:
            self.in_flight.remove(transaction)
            transaction.is_done, transaction.receipt = True, receipt
            if receipt:
                self.gas_limits.learn_from(receipt, transaction.gas)
            transaction.on_done(receipt)
            for later in self.in_flight:
                if later.waits_its_turn:
                    later.due = 0

    def _overdue(self) -> list[PendingTransaction]:
        now = time.monotonic()
        return [each for each in self.in_flight if each.due <= now]

    async def _finish_mined(self) -> None:
        nonce = await self._rpc.nonce(self.address, self._block)
        mined = [each for each in self.in_flight if each.nonce < nonce]
        hashes = [key for each in mined for key in each.hashes]
        receipts = dict(zip(hashes, await self._rpc.receipts(hashes), strict=True))
        for transaction in mined:
            receipt = next(filter(None, map(receipts.get, transaction.hashes)), None)
            is_early = block_of(receipt) > self._block if receipt else await self._may_be_mined(transaction)
            if is_early or self._abandoned:
                transaction.due = time.monotonic() + _RESEND_SECONDS
                return
            self.finish(transaction, receipt)

    async def _may_be_mined(self, transaction: PendingTransaction) -> bool:
        """Returns whether a transaction whose nonce is used, and which has no receipt, may be in a block.

        A node may count a nonce before it serves either block or receipt, and to send the call again would
        then do it twice.
        """
        transaction.used_at = transaction.used_at or self._block
        if not transaction.is_unsent and self._block == transaction.used_at:
            for key in transaction.hashes:
                if await self._rpc.has_transaction(key):
                    return True
        blocks = range(transaction.signed_at + 1, self._block + 1)
        return not (await self._rpc.transactions_in(blocks)).isdisjoint(transaction.hashes)

    async def _rebroadcast_overdue(self) -> None:
        nonce = await self._rpc.nonce(self.address)
        if self._policy.owns_key and self.in_flight and nonce < self.in_flight[0].nonce:
            log.warning("nonce gap", extra={"nonce": self.in_flight[0].nonce})
            return self.abandon()
        while self.in_flight and self.in_flight[-1] in self._overdue() and not self.in_flight[-1].is_needed():
            self.finish(self.in_flight[-1], None)
        await self._market.refresh(fully=True)
        for transaction in self._overdue():
            if transaction.nonce < nonce:
                # It is in a block that the caller has yet to reach.
                transaction.due = time.monotonic() + _RESEND_SECONDS
                continue
            try:
                await self._broadcast(transaction, self._next_fees(transaction))
            except CannotSend:
                if self._policy.owns_key:
                    # Its owner may make a smaller one.
                    self.abandon()
                raise
        return None

    def _next_fees(self, transaction: PendingTransaction) -> Fees:
        """Returns the fees for a rebroadcast: the same, unless it was outbid and the ceiling leaves room."""
        fees, market = transaction.fees, self._market
        if not transaction.is_accepted:
            return fees if transaction.is_in_doubt else market.usual(transaction.gas)
        policy = self._policy
        was_passed_over = (policy.owns_key or policy.is_urgent) and self._block > transaction.priced_at
        # Only once without a new block, or a chain that stalls would run the fees up to the ceiling.
        was_passed_over |= policy.is_urgent and len(transaction.hashes) == 1
        at_ceiling = fees.cap + fees.cap // 10 >= self._policy.max_fee
        log.warning("transaction stuck", extra={"nonce": transaction.nonce, "at_fee_ceiling": at_ceiling})
        if at_ceiling or not (was_passed_over or market.least.cap > fees.cap or market.tip > 2 * fees.tip):
            return fees
        transaction.priced_at = self._block
        self.replacements += 1
        return Fees(*map(max, bumped(self._salted(transaction, fees)), market.usual(transaction.gas)))

    async def _broadcast(self, transaction: PendingTransaction, fees: Fees) -> None:
        transaction.due = time.monotonic() + min(self._policy.replace_after, _RESEND_SECONDS)
        transaction.waits_its_turn = False
        if (refusal := await self._offer(transaction, fees)) is None:
            self._doublings = 0
            return None
        if await self._rpc.has_transaction(transaction.hashes[-1]):
            return self._note_accepted(transaction, fees)
        mined = await self._rpc.nonce(self.address)
        is_outbid = self._policy.owns_key and refusal.cause in (Cause.TOO_CHEAP, Cause.NONCE_HELD)
        if refusal.cause is not Cause.NO_MONEY or mined > transaction.nonce:
            # An account with code may have only one in flight. If its own nonce is used, a review says how.
            is_held = mined < transaction.nonce or refusal.cause is Cause.NONCE_HELD
            transaction.waits_its_turn = mined > transaction.nonce or (is_held and not is_outbid)
        if transaction.waits_its_turn:
            return None

        await self._market.refresh(fully=True)
        for other in self._fallback_fees(transaction, fees, is_outbid):
            if (refusal := await self._offer(transaction, other)) is None:
                return None
            if is_outbid and refusal.cause not in (Cause.TOO_CHEAP, Cause.NONCE_HELD):
                fees = other
                break
        failure = await self._explain(transaction, fees, refusal, is_outbid)
        if self._policy.owns_key:
            self._doublings = min(self._doublings + 1, 64)
            raise failure
        # Only a refusal that waiting cannot mend ends a shared key's transaction, and only an unsent one.
        if type(failure) is not CannotSend and transaction.is_unsent:
            raise failure
        return None

    def _fallback_fees(self, transaction: PendingTransaction, fees: Fees, is_outbid: bool) -> Iterator[Fees]:
        if is_outbid:
            for doublings in count():
                yield (higher := bumped(fees, doublings))
                if higher.tip >= self._policy.max_fee:
                    return
        # The node may have been throttling, or cap the fee, or want more. The dearest guess comes last.
        yield Fees(*map(max, fees, self._market.usual(transaction.gas)))
        if not transaction.is_accepted:
            yield self._market.least
        if self._policy.owns_key:
            yield bumped(fees, self._doublings)

    async def _explain(
        self, transaction: PendingTransaction, fees: Fees, refusal: RpcError, is_outbid: bool
    ) -> CannotSend:
        least, ceiling = self._market.least.cap, self._policy.max_fee
        cost = transaction.gas * min(least, ceiling) + transaction.call.value
        if refusal.cause is Cause.NO_MONEY or await self._rpc.balance(self.address) < cost:
            return NoGasMoney(f"{self.address} has too little of the chain's coin for gas", transaction.gas)
        if least > ceiling or (is_outbid and refusal.cause is not Cause.UNKNOWN):
            return CannotSend(f"the node wants more than the ceiling of {ceiling} wei a gas")
        if transaction.gas * max(least, fees.cap) > FEE_CAP:
            return TooCostly(
                f"{transaction.gas} gas at {least} wei is over the node's cap on one transaction's fee: wait "
                f"for cheaper gas, or use a node with a higher --rpc.txfeecap. It said: {refusal.reason}",
                transaction.gas,
            )
        return CannotSend(str(refusal), transaction.gas)

    async def _offer(self, transaction: PendingTransaction, fees: Fees) -> RpcError | None:
        """Signs and sends the transaction at these fees. Returns the node's refusal, if it refuses."""
        cap = min(fees.cap, self._policy.max_fee)
        fees = Fees(cap, min(fees.tip, cap))
        signed = await self._sign(transaction, self._salted(transaction, fees))
        if signed.hash in transaction.hashes:
            transaction.hashes.remove(signed.hash)
        transaction.hashes.append(signed.hash)
        try:
            await self._rpc.send_transaction(signed.raw)
        except NodeUnreachable as error:
            # It may have arrived, so the same bytes go out again.
            log.warning("no answer to a transaction", extra={"nonce": transaction.nonce, "cause": str(error)})
            transaction.fees, transaction.is_accepted, transaction.is_in_doubt = fees, False, True
            return None
        except RpcError as refusal:
            if refusal.cause is not Cause.KNOWN:
                transaction.refusal = refusal
                return refusal
        self._note_accepted(transaction, fees)
        return None

    def _salted(self, transaction: PendingTransaction, fees: Fees) -> Fees:
        """Returns the fees with a few random wei in the cap, unless the sender has the key to itself.

        Else two programs that sent the same call would sign the same bytes, and each take it for its own.
        """
        if self._policy.owns_key:
            return fees
        ceilings = self._policy.max_fee, FEE_CAP // transaction.gas
        if not any(fees.cap <= ceiling < fees.cap + _SALT for ceiling in ceilings):
            return Fees(fees.cap + transaction.salt, fees.tip)
        cap = fees.cap - transaction.salt % (fees.cap // 100 + 1)
        return Fees(cap, min(fees.tip, cap))

    async def _sign(self, transaction: PendingTransaction, fees: Fees) -> Signed:
        """Signs the transaction once for these fees: a KMS would give other bytes each time."""
        if (offer := (transaction.nonce, fees)) not in transaction.signatures:
            terms = self._chain_id, transaction.nonce, transaction.call, transaction.gas, fees
            try:
                transaction.signatures[offer] = await run_signer(self._key, partial(sign, self._key, *terms))
            except Exception as error:
                if transaction.is_unsent:
                    raise
                # What was sent may still be mined, so the caller must go on following it.
                raise CannotSend(f"the key did not sign a replacement: {type(error).__name__}") from error
        return transaction.signatures[offer]

    def _note_accepted(self, transaction: PendingTransaction, fees: Fees) -> None:
        transaction.fees, transaction.is_accepted, transaction.refusal = fees, True, None
        transaction.due = time.monotonic() + self._policy.replace_after

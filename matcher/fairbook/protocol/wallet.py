"""Sends one key's transactions, each exactly once, and waits for them."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from fairbook.errors import FairbookError
from fairbook.node.dev_keys import refuse_dev_key
from fairbook.node.errors import CannotSend, NodeError, NodeUnreachable, NoGasMoney
from fairbook.node.monad import RESERVE_RULE, dips_into_reserve
from fairbook.node.retry import Backoff
from fairbook.node.rpc import Rpc
from fairbook.node.sender import PendingTransaction, Sender, SendPolicy
from fairbook.node.signing_key import SigningKey
from fairbook.node.transactions import Receipt, block_of, succeeded
from fairbook.protocol.abi import Invocation
from fairbook.protocol.calls import estimate_gas, simulate
from fairbook.protocol.errors import InsufficientFunds, Refused
from fairbook.tasks import noted_if_cancelled

RECEIPT_SECONDS = 300
OUTAGE_SECONDS = 30
REFUSAL_SECONDS = 15
"""Longer than a block, in which another program's transaction may free the nonce."""

SHARED_KEY = SendPolicy(owns_key=False, replace_after=15)
"""How a wallet sends by default."""

_NONCE_CHECK_SECONDS = 2.5
_LEAST_PAUSE = 0.1


class NotMined(FairbookError):
    """A transaction was sent and is in no block yet. It may still be mined."""


class _LostContact(NotMined, NodeUnreachable):
    """The node stopped answering after a transaction was sent."""


class Wallet:
    """Signs and sends one key's transactions.

    Other programs may use the key too. A call that is refused uses no nonce.

    `pace` waits between looks for the receipt of one of these hashes. `given_up` holds the transactions that
    may yet be mined though nobody waits for them, as after a timeout.
    """

    def __init__(
        self,
        rpc: Rpc,
        key: SigningKey,
        chain_id: int,
        given_up: set[PendingTransaction] | None = None,
        policy: SendPolicy = SHARED_KEY,
    ) -> None:
        refuse_dev_key(key.address, chain_id)
        self.rpc = rpc
        self.address: str = key.address
        self.key = key
        self.given_up = set() if given_up is None else given_up
        self.pace: Callable[[Sequence[str], Backoff], Awaitable[None]] = lambda _, backoff: backoff.pause()
        self._sender = Sender(rpc, key, chain_id, policy)
        self._is_urgent = policy.is_urgent
        self.gas_limits = self._sender.gas_limits
        self._chain_id = chain_id
        self._turn = asyncio.Lock()

    async def next_nonce(self) -> int:
        return await self._sender.next_nonce()

    async def read_gas_prices(self) -> None:
        """Reads the tip and the base fee ahead of a transaction. After a failure, that one reads them."""
        with suppress(NodeError):
            await self._sender.read_gas_prices()

    async def transact(self, call: Invocation, gas: int | None = None) -> Receipt:
        return await self.confirm(await self.send(call, gas), call)

    async def send(self, call: Invocation, gas: int | None = None) -> PendingTransaction:
        """Sends a transaction, and returns once the node has it. `confirm` must follow."""
        # An account without code may empty itself, unless it has just sent another transaction.
        if await self._dips_into_reserve(call) and any(await self.rpc.codes([self.address])):
            raise InsufficientFunds(RESERVE_RULE)
        if gas is None:
            gas = self.gas_limits.for_estimate(await estimate_gas(self.rpc, call, self.address))
        contention = Backoff(0.01, 1, RECEIPT_SECONDS)
        async with self._turn:
            while not contention.is_spent:
                transaction = PendingTransaction(call, gas)
                try:
                    await self._offer(transaction)
                    await self._follow(transaction, self._until_taken)
                except NoGasMoney as error:
                    raise InsufficientFunds(str(error)) from None
                if transaction.receipt or not transaction.is_done:
                    return transaction
                await contention.pause()
        raise NodeError(f"another program keeps using the next nonce of {self.address}")

    async def confirm(self, transaction: PendingTransaction, call: Invocation) -> Receipt:
        """Waits for the receipt, until reads of the latest block show its effect. Raises why it reverted."""
        await self._follow(transaction, self._until_mined)
        while (receipt := transaction.receipt) is None:
            # Another program's transaction took the nonce, so this one can never be mined.
            transaction = await self.send(call, transaction.gas)
            await self._follow(transaction, self._until_mined)
        self.given_up -= {each for each in self.given_up.copy() if each.nonce <= transaction.nonce}
        if not succeeded(receipt):
            await simulate(self.rpc, call, block_of(receipt), self.address)
            reverted = f"transaction {receipt['transactionHash']} reverted"
            if await self._dips_into_reserve(call):
                raise InsufficientFunds(f"{reverted}. {RESERVE_RULE}")
            raise Refused(f"{reverted}, perhaps for want of gas")
        return receipt

    async def resume(self, given_up: PendingTransaction) -> Receipt | None:
        """Waits again for a transaction that the node has. Returns None if another takes its nonce."""
        transaction = replace(given_up, is_done=False, is_accepted=True)
        self._sender.in_flight.append(transaction)
        await self._follow(transaction, self._until_mined)
        return transaction.receipt

    async def _dips_into_reserve(self, call: Invocation) -> bool:
        return await dips_into_reserve(self.rpc, self._chain_id, self.address, call.value)

    async def _offer(self, transaction: PendingTransaction) -> None:
        try:
            with noted_if_cancelled(partial(_what_was_sent, transaction)):
                await self._sender.send(transaction)
        except BaseException as error:
            # A provider may pass a transaction on and still answer with an error. Only the node can tell.
            if transaction.hashes and not isinstance(error, CannotSend):
                self.given_up.add(transaction)
                if isinstance(error, NodeError):
                    message = f"transaction {transaction.hashes[-1]} may yet be mined, but {error}"
                    raise _LostContact(message) from None
            raise

    async def _follow(
        self, transaction: PendingTransaction, step: Callable[[PendingTransaction, Backoff], Awaitable[None]]
    ) -> None:
        """Runs `step` until it ends, through the node's outages.

        Once bytes have left, a node's failure says nothing of their fate, and is waited out.
        """
        outage = Backoff(0.05, 1, OUTAGE_SECONDS)
        try:
            async with asyncio.timeout(RECEIPT_SECONDS):
                while True:
                    try:
                        return await step(transaction, outage)
                    except NodeError as error:
                        if transaction.is_unsent and (
                            error is transaction.refusal or isinstance(error, CannotSend)
                        ):
                            raise
                        if not outage.failures:
                            outage.restart_deadline()
                        if outage.is_spent:
                            message = f"transaction {transaction.hashes[-1]} may yet be mined, but {error}"
                            raise _LostContact(message) from None
                        await outage.pause()
        except BaseException as error:
            self._sender.finish(transaction, None)
            if not (transaction.is_unsent and isinstance(error, NodeError)):
                self.given_up.add(transaction)
            if isinstance(error, asyncio.CancelledError):
                error.add_note(_what_was_sent(transaction))
            if isinstance(error, TimeoutError):
                message = (
                    f"transaction {transaction.hashes[-1]} is in no block after {RECEIPT_SECONDS} seconds"
                )
                raise NotMined(message) from None
            raise

    async def _until_taken(self, transaction: PendingTransaction, outage: Backoff) -> None:
        refusals = Backoff(0.02, 1, REFUSAL_SECONDS)
        while not (transaction.is_accepted or transaction.is_done):
            if transaction.waits_its_turn:
                refusals.restart_deadline()
            elif refusals.is_spent and transaction.refusal and transaction.is_unsent:
                raise transaction.refusal
            await refusals.pause()
            transaction.due = 0
            await self._sender.review((await self.rpc.header()).number)
            outage.reset()

    async def _until_mined(self, transaction: PendingTransaction, outage: Backoff) -> None:
        looks, checked_at = Backoff(0.004, 1), time.monotonic()
        while not transaction.is_done:
            until_due = max(transaction.due - time.monotonic(), _LEAST_PAUSE) if self._is_urgent else None
            with suppress(TimeoutError):
                await asyncio.wait_for(self.pace(transaction.hashes, looks), until_due)
            if receipt := next(filter(None, await self.rpc.receipts(transaction.hashes)), None):
                # Some chains give a receipt while its block is still being built, and it may yet change.
                if (await self.rpc.header()).number >= block_of(receipt):
                    self._sender.finish(transaction, receipt)
            elif (now := time.monotonic()) >= min(transaction.due, checked_at + _NONCE_CHECK_SECONDS):
                checked_at = now
                if now >= transaction.due or await self.rpc.nonce(self.address) > transaction.nonce:
                    await self._sender.review((await self.rpc.header()).number)
            outage.reset()


def _what_was_sent(transaction: PendingTransaction) -> str:
    return f"transaction {transaction.hashes[-1]} was sent, and may be mined" if transaction.hashes else ""

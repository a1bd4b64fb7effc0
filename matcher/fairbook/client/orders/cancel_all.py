"""Cancels all of a trader's orders, with those that this client has sent or signed and not seen queued.

An order has no id until it is queued. So one in a transaction is waited for and then cancelled, and one in
a bundle is stopped by revoking that bundle's nonce, which leaves every other signature valid.
"""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress

from fairbook.client.connection.api import RelayUnavailable
from fairbook.client.connection.session import Session
from fairbook.client.funds.exit import REQUESTS_PER_TRANSACTION
from fairbook.client.markets.books import read_own_orders
from fairbook.client.orders.signing import VALID_SECONDS
from fairbook.client.orders.submitting import Submitter
from fairbook.client.orders.unqueued import OrderCall, Unqueued
from fairbook.client.tracking.handles import AsyncHandle
from fairbook.engine.model import Action, Market
from fairbook.node.retry import Backoff
from fairbook.node.sender import PendingTransaction
from fairbook.node.transactions import block_of
from fairbook.protocol.bundles import Bundle
from fairbook.protocol.errors import InsufficientFunds, MarketUnavailable, Refused
from fairbook.protocol.instructions import Instruction, void_all
from fairbook.tasks import noted_if_cancelled

RELAY_SECONDS = 5.0
"""How long a relay gets to queue a bundle that it holds, before the wallet pays to revoke it."""

_EXPIRY_SECONDS = VALID_SECONDS + 30
_IDS_TO_TRY = 20

OnSend = Callable[[Sequence[int]], object]


class CancelAll:
    """Does a client's `cancel_all`."""

    def __init__(self, session: Session, submitter: Submitter, unqueued: Unqueued, gasless: bool) -> None:
        self._session = session
        self._submitter = submitter
        self._unqueued = unqueued
        self._is_gasless = gasless

    async def run(self, market: Market | None, on_send: OnSend | None) -> list[AsyncHandle]:
        """Returns the handles of the cancels. The open orders do not wait for those that are on their way."""
        calls = await self._calls_in(market)
        if not (calls or self._given_up()):
            await self._void(market, on_send)
            return list((await self._cancel_open(market, {}, on_send)).values())
        settling = asyncio.create_task(self._settle(calls))
        try:
            await self._void(market, on_send)
            first = await self._cancel_open(market, {}, on_send)
            with noted_if_cancelled(lambda: "an order was still on its way, and may yet be placed"):
                await asyncio.wait([settling])
            # Even if one could not be stopped, the others may have been queued by now.
            late = await self._cancel_open(market, first, on_send)
            settling.result()
        finally:
            settling.cancel()
            await asyncio.gather(settling, return_exceptions=True)
        return list((first | late).values())

    async def settle(self) -> None:
        """Returns once each order that was on its way, in any market, is queued or never can be."""
        await self._settle(await self._calls_in(None))

    async def _void(self, market: Market | None, on_send: OnSend | None) -> None:
        """Stops all that the trader has queued from trading, however long the cancels then take."""
        if market or not self._session.exchange.version.void_orders:
            return
        if on_send:
            on_send(())
        # The cancels may still get through, and say why if they do not.
        with suppress(Refused, RelayUnavailable):
            await self._submitter.submit([void_all()])

    async def _cancel_open(
        self, market: Market | None, done: dict[int, AsyncHandle], on_send: OnSend | None
    ) -> dict[int, AsyncHandle]:
        """Cancels the open orders that are not `done`, and returns the handles by order id."""
        orders = await read_own_orders(self._session, await self._session.block(), market)
        ids, handles = [order.id for order in orders if order.id not in done], []
        for start in range(0, len(ids), REQUESTS_PER_TRANSACTION):
            chunk = ids[start : start + REQUESTS_PER_TRANSACTION]
            if on_send:
                on_send(chunk)
            handles += await self._submitter.submit([Instruction(Action.CANCEL, order_id=n) for n in chunk])
        return dict(zip(ids, handles, strict=True))

    async def _calls_in(self, market: Market | None) -> list[OrderCall]:
        # A task that was created just before has yet to start.
        await asyncio.sleep(0)
        return [call for call in self._unqueued.calls if not market or await self._places_in(call, market)]

    async def _places_in(self, call: OrderCall, market: Market) -> bool:
        for name in call.markets:
            with suppress(MarketUnavailable):
                if (await self._session.catalog.market(name)).pair == market.pair:
                    return True
        return False

    async def _settle(self, calls: list[OrderCall]) -> None:
        looks = Backoff(0.005, 0.1, RELAY_SECONDS)
        while any(c.is_under_way and not (looks.is_spent and c.is_relayed and c.bundles) for c in calls):
            await looks.pause()
        for call in calls:
            call.is_revoked = True
        for transaction in self._given_up():
            await self._settle_transaction(transaction)
        await self._revoke([bundle for call in calls for bundle in call.bundles])
        for call in calls:
            self._unqueued.forget(call)

    # Transactions

    def _given_up(self) -> list[PendingTransaction]:
        """Returns the transactions that may queue requests and that nobody waits for, by nonce."""
        exchange = self._session.exchange
        entries = exchange.sequencer.address, exchange.gateway.address
        queueing = (each for each in self._session.given_up.copy() if each.call.to in entries)
        return sorted(queueing, key=lambda transaction: transaction.nonce)

    async def _settle_transaction(self, transaction: PendingTransaction) -> None:
        """Returns once the transaction's nonce is used."""
        session = self._session
        while (
            await session.rpc.nonce(session.key.address, block := await session.block()) <= transaction.nonce
        ):
            if not any([await session.rpc.has_transaction(each) for each in transaction.hashes]):
                # Another node may still have it, so a transaction that changes nothing takes its nonce.
                await session.transact(session.exchange.signed.do_nothing())
            elif receipt := await session.wallet.resume(transaction):
                session.note_block(block_of(receipt))
        session.note_block(block)
        session.given_up.discard(transaction)

    # Bundles

    async def _revoke(self, bundles: list[Bundle]) -> None:
        """Returns once each bundle is queued or never can be."""
        session = self._session
        nonces = [bundle.nonce for bundle in await self._still_valid(bundles)]
        try:
            for call in session.exchange.signed.revoke_nonces(nonces):
                await session.transact(call)
        except InsufficientFunds as no_gas:
            await self._revoke_without_gas(bundles, no_gas)

    async def _revoke_without_gas(self, bundles: list[Bundle], no_gas: InsufficientFunds) -> None:
        """Has the relay spend the bundles' nonces on something harmless, or else waits until they expire."""
        session = self._session
        if self._is_gasless and (finished := await self._finished_id()):
            for bundle in await self._still_valid(bundles):
                # A relay that holds the bundle refuses another with its nonce.
                with suppress(Refused, RelayUnavailable):
                    await self._submitter.submit(
                        [Instruction(Action.CANCEL, order_id=finished)], bundle.nonce
                    )
        deadline = max((bundle.deadline for bundle in await self._still_valid(bundles)), default=0)
        unmet = f"an order that this client signed stays valid until time {deadline}"
        if deadline > await session.queue_time() + _EXPIRY_SECONDS:
            raise InsufficientFunds(f"{unmet}, and revoking it takes gas: {no_gas}")

        async def probe() -> bool | None:
            return not await self._still_valid(bundles) or None

        await session.wait_for(probe, 2 * _EXPIRY_SECONDS, unmet)

    async def _finished_id(self) -> int | None:
        """Returns the id of a request that has finished, which anyone may cancel to no effect."""
        exchange, block = self._session.exchange, await self._session.block()
        ids = range(1, (await exchange.queue_bounds(block)).start)[-_IDS_TO_TRY:]
        unfinished = {order.id for order in await exchange.orders(list(ids), block)}
        return next((number for number in ids if number not in unfinished), None)

    async def _still_valid(self, bundles: list[Bundle]) -> list[Bundle]:
        if not bundles:
            return []
        session, signed, head = self._session, self._session.exchange.signed, await self._session.head()
        now = await session.rpc.pending_time(head) or head.timestamp
        epoch = await signed.epoch(session.trader, session.key.address, head.number)
        current = [bundle for bundle in bundles if bundle.deadline >= now and bundle.epoch == epoch]
        used = await signed.nonces_used(((bundle.signer, bundle.nonce) for bundle in current), head.number)
        # Later reads must show the orders of those that were queued.
        session.note_block(head.number)
        return [bundle for bundle, is_used in zip(current, used, strict=True) if not is_used]

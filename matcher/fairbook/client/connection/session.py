"""What the parts of a client share: the connection, the names and the key."""

import asyncio
import os
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self, TypeVar

from eth_utils.address import is_address, to_checksum_address

from fairbook.client.connection.catalog import Catalog
from fairbook.client.connection.listener import MAX_FALLBACK_SECONDS, POLL_SECONDS, Listener
from fairbook.client.connection.socket_link import SocketLink
from fairbook.client.orders.client_ids import ClientIds
from fairbook.client.orders.known_orders import KnownOrders
from fairbook.client.orders.requests import not_in_auction, off_step
from fairbook.errors import FairbookError
from fairbook.node.addresses import fails_checksum
from fairbook.node.blocks import Header, Log
from fairbook.node.errors import NodeError
from fairbook.node.keys import KEY_VARIABLE, load_key, parse_key
from fairbook.node.proxies import Proxy
from fairbook.node.retry import Backoff
from fairbook.node.rpc import Rpc
from fairbook.node.sender import PendingTransaction, SendPolicy
from fairbook.node.signing_key import SigningKey, open_key
from fairbook.node.transactions import Receipt, block_of
from fairbook.node.web3_provider import Web3Provider
from fairbook.protocol.abi import Invocation
from fairbook.protocol.calls import estimate_gas
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.errors import InsufficientFunds, Refused
from fairbook.protocol.events import Event, MarketListed
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.logs import LogDecoder
from fairbook.protocol.wallet import OUTAGE_SECONDS, SHARED_KEY, Wallet
from fairbook.tasks import PerLoop, noted_if_cancelled
from fairbook.units import to_text

SILENCE_SECONDS = 5.0
LAG_SECONDS = 15.0
"""A node that stays behind a known block for longer is taken to have lost it in a reorg."""

_SINGLE_TRY_SECONDS = 2.0

# An older block would only hide these.
_DEPEND_ON_TIME = frozenset({"InvalidExpiry", "DeadlinePassed", "StaleOraclePrice", "MarketInAuction"})

_Value = TypeVar("_Value")


class StillWaiting(FairbookError, TimeoutError):
    """The time ran out. The request is still there, and may yet be processed."""


class Session:
    """One client's connection, catalog and key.

    `trader` is whose funds and orders the calls concern; the key is theirs or their delegate's.
    """

    def __init__(
        self,
        exchange: Exchange,
        catalog: Catalog,
        key: SigningKey | None,
        trader: str | None,
        ws_urls: Sequence[str] = (),
        policy: SendPolicy = SHARED_KEY,
    ) -> None:
        self.exchange = exchange
        self.catalog = catalog
        self.rpc = exchange.rpc
        self.ws_urls = list(ws_urls) or exchange.deployment.ws_urls
        self.client_ids = ClientIds(exchange)
        self.known_orders = KnownOrders()
        self._trader = trader
        self._known_block = 0
        self._key = key
        # Shared by the wallets of all event loops.
        self.given_up: set[PendingTransaction] = set()
        self._link = PerLoop(partial(SocketLink, exchange, self.ws_urls, key, self.given_up, policy))

    @classmethod
    async def open(
        cls,
        deployment: Deployment | Path | str,
        key: SigningKey | str | None,
        rpc_urls: Sequence[str] = (),
        ws_urls: Sequence[str] = (),
        trader: str | None = None,
        provider: Web3Provider | None = None,
        proxy: Proxy = None,
        policy: SendPolicy = SHARED_KEY,
    ) -> Self:
        where = deployment if isinstance(deployment, Deployment) else Deployment.load(deployment)
        if rpc_urls or ws_urls or provider:
            # The file's socket belongs to the file's node.
            where = replace(
                where, rpc_url=next(iter(rpc_urls), where.rpc_url), ws_url=next(iter(ws_urls), None)
            )
        if isinstance(key, str):
            key = parse_key(key)
        elif key is not None:
            key = await open_key(key)
        elif os.environ.get(KEY_VARIABLE):
            key = load_key()
        trader = checked_address(trader, "the trader") if trader else None

        async with AsyncExitStack() as on_failure:
            rpc = await on_failure.enter_async_context(
                Rpc(provider or where.rpc_url, *rpc_urls[1:], proxy=proxy)
            )
            if rpc.has_spares:
                await rpc.hold_to_chain(where.chain_id)
            exchange = await Exchange.connect(rpc, where)
            session = cls(exchange, await Catalog.load(exchange), key, trader, ws_urls, policy)
            on_failure.push_async_callback(session.close)
            if key:
                await session._link.get().open()
            on_failure.pop_all()
            return session

    async def close(self) -> None:
        if link := self._link.pop():
            await link.close()
        await self.rpc.close()

    @property
    def key(self) -> SigningKey:
        if self._key is None:
            raise _no_key()
        return self._key

    @property
    def wallet(self) -> Wallet:
        if wallet := self._link.get().wallet:
            return wallet
        raise _no_key()

    @property
    def listener(self) -> Listener:
        return self._link.get().listener

    @property
    def trader(self) -> str:
        return self._trader or self.key.address

    @property
    def is_delegate(self) -> bool:
        return self.trader != self.key.address

    def is_trader(self, address: str) -> bool:
        """Whether this is the trader's address. A client that only reads may have no trader."""
        return bool(self._trader or self._key) and address == self.trader

    def decoder(self) -> LogDecoder:
        return LogDecoder(self.exchange.emitters, (view.market for view in self.catalog.views.values()))

    async def decode(self, logs: Sequence[Log]) -> list[tuple[Log, Event]]:
        """Learns of any new market that the logs list or name."""
        with suppress(KeyError):
            entries = list(self.decoder().decode_each(logs))
            if not any(isinstance(event, MarketListed) for _, event in entries):
                return entries
        await self.refresh_catalog()
        return list(self.decoder().decode_each(logs))

    async def events_of(self, receipt: Receipt) -> list[Event]:
        """Decodes a receipt's logs.

        A transaction is mined by now, so a node's failure must not read as if it were not.
        """
        known = f"transaction {receipt['transactionHash']} was mined"
        with noted_if_cancelled(lambda: known):
            try:
                entries = await self.decode(receipt["logs"])
            except NodeError:
                decode = partial(self.decode, receipt["logs"])
                entries = await self.wait_for(decode, OUTAGE_SECONDS, "its logs are unread", known=known)
        return [event for _, event in entries]

    async def refresh_catalog(self) -> int:
        """Reads the markets again, and returns the block that they were read at."""
        await self.catalog.refresh(block := await self.block())
        return block

    def note_block(self, number: int) -> None:
        """Has later reads show this block's effects, whichever of a provider's nodes answers them."""
        self._known_block = max(self._known_block, number)

    async def head(self) -> Header:
        """Returns the latest block, and never one before the last that was noted.

        Read at it, not at "latest".
        """
        lag = Backoff(0.02, POLL_SECONDS, LAG_SECONDS)
        while (head := await self.rpc.header()).number < self._known_block:
            if lag.is_spent:
                self._known_block = head.number
                break
            await lag.pause()
        return head

    async def block(self) -> int:
        return (await self.head()).number

    async def deadline(self, seconds: int, head: Header) -> int:
        """Returns the time `seconds` from now by the chain's clock, since this machine's may be wrong."""
        return await self.queue_time(head) + seconds

    async def queue_time(self, head: Header | None = None) -> int:
        """Returns when a request sent now is likely to be queued, by the node's clock if it shows that."""
        head = head or await self.head()
        return await self.rpc.pending_time(head) or next_block_time(head)

    async def transact(self, call: Invocation, spare_gas: int = 0) -> Receipt:
        async def estimate(block: int | None) -> tuple[Invocation, int]:
            gas = await estimate_gas(self.rpc, call, self.key.address, block)
            return call, self.wallet.gas_limits.for_estimate(gas, spare_gas)

        return await self.send(estimate)

    async def send(self, prepare: Callable[[int | None], Awaitable[tuple[Invocation, int]]]) -> Receipt:
        """Sends a transaction, and returns its receipt.

        `prepare` gives the call and its gas limit, by trying it at a block, or at the node's latest.
        """
        try:
            try:
                call, gas = await prepare(None)
            except Refused as refusal:
                if refusal.code in _DEPEND_ON_TIME:
                    raise
                # The node that answered may not have seen the deposit, or the order, that came just before.
                call, gas = await prepare(await self.block())
            return await self._mined(call, gas)
        except Refused as refusal:
            raise self.explain(refusal) from None

    async def _mined(self, call: Invocation, gas: int) -> Receipt:
        # The socket carries the exchange's logs, and no token's.
        receipt = await self._link.get().transact(
            call, gas, logs_reach_socket=call.to not in self.catalog.tokens
        )
        self.note_block(block_of(receipt))
        return receipt

    def explain(self, refusal: Refused) -> Refused:
        """Says in human units what the contracts say in their own."""
        details = refusal.details
        if refusal.code == "InsufficientBalance" and (
            token := self.catalog.tokens.get(to_checksum_address(details["token"]))
        ):
            needed, available = (to_text(details[key], token.decimals) for key in ("needed", "available"))
            message = f"this needs {needed} {token.symbol}, and the vault has {available} available"
            return InsufficientFunds(message, refusal.code, details)
        if refusal.code == "MarketInAuction" and (view := self.catalog.views.get(details.get("pair", b""))):
            return not_in_auction(view.market, self.catalog.symbols[view.market.pair])
        if isinstance(number := details.get("clientId"), int) and (client_id := self.client_ids.name(number)):
            message = str(refusal).replace(f"id {number}", f"id {client_id}")
            return type(refusal)(message, refusal.code, details)
        for name, step in (("price", "tick"), ("amount", "lot")):
            if details.keys() == {name, step}:
                return off_step(name, details[name], to_text(details[name]), details[step], step)
        return refusal

    async def wait_for(
        self,
        probe: Callable[[], Awaitable[_Value | None]],
        timeout: float | None = None,
        what: str | Callable[[], str] = "",
        news: Callable[[], object] | None = None,
        is_early: bool = False,
        known: str = "",
    ) -> _Value:
        """Tries `probe` until it gives something. A node's failures only delay that.

        It tries at each new block, or else whenever `news` changes. If it `is_early`, it waits first.
        `known` is what the error says is certain if the node fails. With no time at all, it tries once.
        """
        listener, cause = self.listener, what
        listener.start()
        is_single_try = timeout is not None and timeout <= 0
        longest = min(MAX_FALLBACK_SECONDS, timeout / 2) if timeout else MAX_FALLBACK_SECONDS
        silence = (
            Backoff(listener.fallback_seconds, longest) if news else Backoff(SILENCE_SECONDS, SILENCE_SECONDS)
        )
        failures, news = Backoff(POLL_SECONDS / 5, SILENCE_SECONDS), news or (lambda: listener.head)

        def changed_from(before: object) -> bool:
            return news() != before

        try:
            async with asyncio.timeout(_SINGLE_TRY_SECONDS if is_single_try else timeout) as limit:
                while True:
                    # Taken first, so that news which comes during the probe is not missed.
                    has_news, was_connected = partial(changed_from, news()), listener.connected
                    try:
                        if (is_single_try or not is_early) and (value := await probe()) is not None:
                            return value
                    except NodeError as error:
                        cause = f"{error}; {known}" if known else str(error)
                        if is_single_try:
                            break
                        await failures.pause()
                        continue
                    cause, is_early = what, False
                    if is_single_try:
                        break
                    failures.reset()
                    is_heard = was_connected and listener.connected
                    await listener.until(has_news, silence.next_pause() if is_heard else POLL_SECONDS)
        except TimeoutError:
            if not limit.expired():
                raise
        raise StillWaiting(f"after {timeout:g} seconds, {cause() if callable(cause) else cause}")


def _no_key() -> FairbookError:
    return FairbookError(f"there is no key: give one, or set {KEY_VARIABLE}")


def next_block_time(head: Header) -> int:
    """Estimates the next block's time. A chain that mines on demand may be far behind the clock."""
    return max(head.timestamp, int(time.time()))


def checked_address(text: str, name: str) -> str:
    if not is_address(text):
        raise FairbookError(f"{name} must be an address: 0x and 40 hexadecimal digits")
    if fails_checksum(text):
        raise FairbookError(f"{name} fails its checksum: look for a typo in {text}")
    return to_checksum_address(text)

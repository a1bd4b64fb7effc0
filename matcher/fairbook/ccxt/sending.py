"""The part of trading that runs on an event loop: the SDK's client, within a time limit."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

import ccxt

from fairbook.ccxt.errors import translated
from fairbook.ccxt.retries import nonce_for, nonce_to_reduce
from fairbook.client.asynchronous import AsyncClient
from fairbook.client.connection.api import NoAnswer, RelayUnavailable
from fairbook.client.connection.session import Session
from fairbook.client.orders.requests import AnyRequest, NewOrder
from fairbook.client.orders.signing import VALID_SECONDS
from fairbook.client.orders.submitting import Submitter
from fairbook.client.tracking.handles import AsyncHandle
from fairbook.errors import FairbookError
from fairbook.protocol.calls import read
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.errors import InvalidOrder, Refused
from fairbook.protocol.instructions import NO_PAIR, Instruction, pair_id

_Value = TypeVar("_Value")

_is_sent: ContextVar[bool] = ContextVar("is_sent", default=False)
_nonce: ContextVar[int | None] = ContextVar("nonce", default=None)
_UNKNOWN = (
    "The request may yet take effect: look before you send it again, or repeat an order's clientOrderId"
)


class _Submitter(Submitter):
    """Notes the point from which a failure leaves the outcome unknown, and signs a nonce if one is set."""

    async def submit(self, instructions: Sequence[Instruction]) -> list[AsyncHandle]:
        session = self._session
        # A signature names a market by its symbol. Where that is unknown, the wallet can still send plainly.
        pairs = {item.pair for item in instructions} - {NO_PAIR}
        is_signable = all(pair_id(session.catalog.symbols[pair]) == pair for pair in pairs)
        if (nonce := _nonce.get()) is None or not is_signable:
            _is_sent.set(True)
            return await super().submit(instructions)
        head = await session.head()
        bundle = await self._signer.sign(instructions, VALID_SECONDS, head)
        bundle = self._signer.domain.sign(bundle._replace(nonce=nonce), session.key)
        if not self._gasless:
            await self._try(instructions, head.number)
        _is_sent.set(True)
        if self._gasless:
            handles = self._handles(*await self._gasless.send(bundle, head.number))
        else:
            (handles,) = await self.relay([bundle])
        if handles[0].refusal and all(handle.refusal for handle in handles):
            raise handles[0].refusal
        return handles

    async def _try(self, instructions: Sequence[Instruction], block: int) -> None:
        """The Gateway skips what it refuses, and the wallet would pay for that."""
        session = self._session
        call = session.exchange.enqueue_for(session.trader, *instructions)
        try:
            await read(session.rpc, call, block, session.trader)
        except Refused as refusal:
            # The next block may be after the opening.
            if refusal.code != "MarketInAuction":
                raise session.explain(refusal) from None


class Sender(AsyncClient):
    """The SDK's client, made safe to retry."""

    def __init__(
        self, session: Session, api_url: str | None = None, gasless: bool = False, instant: bool = False
    ) -> None:
        super().__init__(session, api_url, gasless, instant)
        relay = self._api if gasless else None
        self._submitter = _Submitter(session, self._request_search, self._signer, relay, instant)

    async def place(self, orders: Sequence[NewOrder]) -> list[AsyncHandle]:
        """An order with a client id is placed once, however often it is sent."""
        nonce = await nonce_for(self._session, self._request_search, orders)
        try:
            return await self.submit_once(orders, nonce)
        except Refused as refusal:
            if nonce is None or refusal.code != "NonceUsed":
                raise
            raise InvalidOrder("an order with this clientOrderId was sent already", "ClientIdInUse") from None

    async def nonce_to_reduce(self, order_id: int, size: int) -> tuple[int, int]:
        return await nonce_to_reduce(self._session, order_id, size)

    async def submit_once(self, requests: Sequence[AnyRequest], nonce: int | None) -> list[AsyncHandle]:
        """Of all calls with one `nonce`, only one is queued."""
        token = _nonce.set(nonce)
        try:
            return await self.submit(requests)
        finally:
            _nonce.reset(token)


class Connection:
    """Connects on first use. Takes the arguments of `AsyncClient.connect`."""

    def __init__(self, deployment: Deployment | str, key: str, **options: Any) -> None:
        self._connect = partial(Sender.connect, deployment, key, **options)
        self._connecting = asyncio.Lock()
        self._sender: Sender | None = None

    async def close(self) -> None:
        async with self._connecting:
            if self._sender:
                await self._sender.close()

    async def run(self, work: Callable[[Sender], Awaitable[_Value]], seconds: float) -> _Value:
        """Raises ccxt's errors: `RequestTimeout` for whatever leaves the outcome unknown."""
        _is_sent.set(False)
        with translated():
            try:
                async with asyncio.timeout(seconds):
                    async with self._connecting:
                        self._sender = self._sender or await self._connect()
                    return await work(self._sender)
            except FairbookError as error:
                if _is_sent.get() and not _is_refusal(error):
                    raise ccxt.RequestTimeout(f"fairbook {error}. {_UNKNOWN}") from error
                raise
            except TimeoutError:
                known = _UNKNOWN if _is_sent.get() else "The node did not answer, and nothing was sent"
                raise ccxt.RequestTimeout(f"fairbook the timeout has passed. {known}") from None


def _is_refusal(error: FairbookError) -> bool:
    if isinstance(error, RelayUnavailable):
        return not isinstance(error, NoAnswer)
    return isinstance(error, Refused)

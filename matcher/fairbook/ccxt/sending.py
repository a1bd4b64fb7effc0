"""The part of trading that runs on an event loop: the SDK's client, within a time limit."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

import ccxt

from fairbook import (
    AsyncClient,
    AsyncHandle,
    Cancel,
    CancelAfter,
    Deployment,
    FairbookError,
    Move,
    NewOrder,
    Reduce,
    Refused,
    RelayUnavailable,
    Replace,
)
from fairbook.ccxt.errors import translated
from fairbook.tasks import notes_of

Request = NewOrder | Cancel | Reduce | Move | Replace | CancelAfter

_Value = TypeVar("_Value")

_is_sent: ContextVar[bool] = ContextVar("is_sent", default=False)
_UNKNOWN = (
    "The request may yet take effect: look before you send it again, or repeat an order's clientOrderId"
)


async def submit(
    client: AsyncClient, requests: Sequence[Request], refuse_repeats: bool = False
) -> list[AsyncHandle]:
    """Queues the requests, and tells `Connection.run` from when a failure leaves the outcome unknown."""
    return await client.submit(requests, refuse_repeats=refuse_repeats, on_send=partial(_is_sent.set, True))


async def cancel_all(client: AsyncClient, market: str | None) -> tuple[list[int], list[AsyncHandle]]:
    """Cancels every order in a market, or in all. Returns the orders' ids, and the cancels' handles."""
    ids: list[int] = []

    def note(order_ids: Sequence[int]) -> None:
        _is_sent.set(True)
        ids.extend(order_ids)

    return ids, await client.cancel_all(market, on_send=note)


class Connection:
    """The SDK's client, which connects on first use. Takes the arguments of `AsyncClient.connect`."""

    def __init__(self, deployment: Deployment | str, key: str, **options: Any) -> None:
        self._connect = partial(AsyncClient.connect, deployment, key, **options)
        self._connecting = asyncio.Lock()
        self._client: AsyncClient | None = None

    async def close(self) -> None:
        async with self._connecting:
            if self._client:
                await self._client.close()

    async def run(self, work: Callable[[AsyncClient], Awaitable[_Value]], seconds: float) -> _Value:
        """Runs `work` within `seconds`, and raises ccxt's errors.

        Whatever leaves the outcome unknown is a `RequestTimeout`.
        """
        _is_sent.set(False)
        with translated():
            try:
                async with asyncio.timeout(seconds):
                    async with self._connecting:
                        self._client = self._client or await self._connect()
                    return await work(self._client)
            except FairbookError as error:
                if _is_sent.get() and not _is_refusal(error):
                    raise ccxt.RequestTimeout(f"fairbook {error}. {_UNKNOWN}") from error
                raise
            except TimeoutError as timeout:
                raise ccxt.RequestTimeout(f"fairbook {_known_after(timeout)}") from None


def _known_after(timeout: TimeoutError) -> str:
    if _is_sent.get():
        return f"the timeout has passed. {_UNKNOWN}"
    # The client notes on a cancellation what it was waiting for, unless that was the node.
    notes = notes_of(timeout.__cause__ or timeout)
    return notes[0] if notes else "the timeout has passed. The node did not answer, and nothing was sent"


def _is_refusal(error: FairbookError) -> bool:
    if isinstance(error, RelayUnavailable):
        return not error.outcome_unknown
    return isinstance(error, Refused)

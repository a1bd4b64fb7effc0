"""The client, for blocking code: the asyncio one's methods, run on a thread of its own."""

from collections.abc import AsyncGenerator, Callable, Coroutine, Generator
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, NoReturn, ParamSpec, Self, TypeVar

from fairbook.client.asynchronous import AsyncClient
from fairbook.client.connection.loop_thread import Closed, LoopThread
from fairbook.client.tracking.handles import WAIT_SECONDS, AsyncHandle
from fairbook.client.types import Report
from fairbook.engine.model import Result
from fairbook.node.proxies import Proxy
from fairbook.node.signing_key import SigningKey
from fairbook.node.urls import Urls
from fairbook.node.web3_provider import AnyProvider
from fairbook.protocol.deployment import Deployment
from fairbook.units import Number

_Args = ParamSpec("_Args")
_Value = TypeVar("_Value")
_Converted = TypeVar("_Converted")


class Handle:
    """A request in the queue; nothing has been executed yet. See `AsyncHandle`."""

    def __init__(self, loop: LoopThread, handle: AsyncHandle) -> None:
        self.id = handle.id
        self.refusal = handle.refusal
        self.is_repeat = handle.is_repeat
        self.transaction = handle.transaction
        self.block = handle.block
        self._loop = loop
        self._handle = handle

    def __repr__(self) -> str:
        return repr(self._handle)

    def __reduce__(self) -> NoReturn:
        self._handle.__reduce__()

    def result(self, timeout: float | None = WAIT_SECONDS) -> Result:
        """Waits until it is processed. OK means that an order rests or waits, or an amendment held."""
        return self._loop.run(self._handle.result(timeout))

    def report(self, timeout: float | None = WAIT_SECONDS, *, finished: bool = False) -> Report:
        """Returns the report of its order, once the request is processed or the order `finished`."""
        return self._loop.run(self._handle.report(timeout, finished=finished))


def _blocking(
    method: Callable[Concatenate[AsyncClient, _Args], Coroutine[Any, Any, _Value]],
    convert: Callable[[LoopThread, _Value], _Converted],
) -> Callable[Concatenate["Client", _Args], _Converted]:
    @wraps(method)
    def call(self: "Client", /, *args: _Args.args, **kwargs: _Args.kwargs) -> _Converted:
        return convert(self._loop, self._loop.run(method(self._client, *args, **kwargs)))

    return call


def _plain(
    method: Callable[Concatenate[AsyncClient, _Args], Coroutine[Any, Any, _Value]],
) -> Callable[Concatenate["Client", _Args], _Value]:
    return _blocking(method, lambda _, value: value)


def _streaming(
    method: Callable[Concatenate[AsyncClient, _Args], Coroutine[Any, Any, AsyncGenerator[_Value]]],
) -> Callable[Concatenate["Client", _Args], Generator[_Value]]:
    return _blocking(method, lambda loop, stream: loop.iterate(stream))


def _handles(loop: LoopThread, handles: list[AsyncHandle]) -> list[Handle]:
    return [Handle(loop, handle) for handle in handles]


def _handle_lists(loop: LoopThread, lists: list[list[AsyncHandle]]) -> list[list[Handle]]:
    return [_handles(loop, handles) for handles in lists]


class Client:
    """Trades on one exchange, with blocking calls.

    Takes the arguments of `AsyncClient.connect`. Threads and forked children may share one.
    """

    def __init__(
        self,
        deployment: Deployment | Path | str,
        key: SigningKey | str | None = None,
        *,
        rpc_url: Urls = None,
        ws_url: Urls = None,
        trader: str | None = None,
        gasless: bool = False,
        api_url: str | None = None,
        instant: bool = False,
        idempotent: bool = False,
        provider: "AnyProvider | None" = None,
        proxy: Proxy = None,
        tip_gwei: Number | float | None = None,
        max_fee_gwei: Number | float | None = None,
        replace_after_seconds: float | None = None,
    ) -> None:
        self._loop = LoopThread()
        try:
            connecting = AsyncClient.connect(
                deployment,
                key,
                rpc_url=rpc_url,
                ws_url=ws_url,
                trader=trader,
                gasless=gasless,
                api_url=api_url,
                instant=instant,
                idempotent=idempotent,
                provider=provider,
                proxy=proxy,
                tip_gwei=tip_gwei,
                max_fee_gwei=max_fee_gwei,
                replace_after_seconds=replace_after_seconds,
            )
            self._client = self._loop.run(connecting)
        except BaseException:
            self._loop.stop()
            raise

    def close(self) -> None:
        """Closes its connections and ends its thread. Calls under way raise, and orders stay in the book."""
        with suppress(Closed):
            self._loop.run(self._client.close())
        self._loop.stop()

    def __reduce__(self) -> NoReturn:
        self._client.__reduce__()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def address(self) -> str:
        """The trader's address."""
        return self._client.address

    markets = _plain(AsyncClient.markets)
    market = _plain(AsyncClient.market)
    depth = _plain(AsyncClient.depth)
    auction = _plain(AsyncClient.auction)
    balances = _plain(AsyncClient.balances)
    open_orders = _plain(AsyncClient.open_orders)
    order = _plain(AsyncClient.order)
    fills = _plain(AsyncClient.fills)

    deposit = _plain(AsyncClient.deposit)
    withdraw = _plain(AsyncClient.withdraw)
    mint = _plain(AsyncClient.mint)
    claim_rewards = _plain(AsyncClient.claim_rewards)
    exit = _plain(AsyncClient.exit)

    quote = _plain(AsyncClient.quote)
    swap = _plain(AsyncClient.swap)

    buy = _blocking(AsyncClient.buy, Handle)
    sell = _blocking(AsyncClient.sell, Handle)
    cancel = _blocking(AsyncClient.cancel, Handle)
    reduce = _blocking(AsyncClient.reduce, Handle)
    move = _blocking(AsyncClient.move, Handle)
    replace = _blocking(AsyncClient.replace, Handle)
    cancel_after = _blocking(AsyncClient.cancel_after, Handle)
    requote = _blocking(AsyncClient.requote, _handles)
    cancel_all = _blocking(AsyncClient.cancel_all, _handles)
    submit = _blocking(AsyncClient.submit, _handles)
    request_clear = _blocking(AsyncClient.request_clear, Handle)

    sign = _plain(AsyncClient.sign)
    relay = _blocking(AsyncClient.relay, _handle_lists)
    revoke_signatures = _plain(AsyncClient.revoke_signatures)
    add_delegate = _plain(AsyncClient.add_delegate)
    revoke_delegate = _plain(AsyncClient.revoke_delegate)

    trades = _streaming(AsyncClient.trades)
    results = _streaming(AsyncClient.results)
    book_changes = _streaming(AsyncClient.book_changes)

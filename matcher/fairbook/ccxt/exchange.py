"""The ccxt class for blocking code. It reads on the caller's thread, and trades on one of its own."""

import atexit
import os
import threading
import time
from collections.abc import Awaitable, Callable, Coroutine
from functools import wraps
from typing import Any, Concatenate, ParamSpec

import ccxt

from fairbook import AsyncClient
from fairbook.ccxt.base import Value
from fairbook.ccxt.sending import Connection
from fairbook.ccxt.structures import Json
from fairbook.ccxt.trading import Trading
from fairbook.client.connection.loop_thread import Closed, LoopThread

_Args = ParamSpec("_Args")
# Untyped, since its coroutines are overridden with plain methods.
_Shared: Any = Trading
_starting = threading.Lock()


def _blocking(
    method: Callable[Concatenate[Trading, _Args], Coroutine[Any, Any, Value]],
) -> Callable[Concatenate["Fairbook", _Args], Value]:
    """Turns a shared coroutine into a blocking method.

    All that the coroutine awaits here blocks, so it ends in one step and needs no event loop.
    """

    @wraps(method)
    def call(self: "Fairbook", /, *args: _Args.args, **kwargs: _Args.kwargs) -> Value:
        try:
            method(self, *args, **kwargs).send(None)
        except StopIteration as end:
            value: Value = end.value
            return value
        raise RuntimeError(f"{method.__name__} awaited something that needs an event loop")

    return call


class _Worker:
    """A connection, and the thread that it lives on."""

    def __init__(self, connection: Connection) -> None:
        self.connection, self.loop, self._process = connection, LoopThread(), os.getpid()
        atexit.register(self.close)

    def close(self) -> None:
        atexit.unregister(self.close)
        # A forked child has neither the thread nor a right to the sockets.
        if self._process == os.getpid() and self.loop.is_running:
            self.loop.run(self.connection.close())
            self.loop.stop()


class Fairbook(_Shared, ccxt.Exchange):  # type: ignore[misc]
    """`Fairbook({"deployment": "deployment.json", "privateKey": key})`. Threads may share one.

    `deployment` is a path, a `Deployment`, its parsed JSON, or the URL of an API. Beyond a sandbox, a URL
    needs `options["rpcUrl"]` to trade. `urls["api"]` replaces the deployment's `api_url`.
    `walletAddress` is the account, when the key is its delegate.
    `options["slippage"]` is for each order without a limit whose params give no `slippage` or `worstPrice`.
    """

    _worker: _Worker | None = None

    def __init__(self, config: Json | None = None) -> None:
        self._process = os.getpid()
        super().__init__(config)

    def __del__(self) -> None:
        # The collector may run on the worker's own thread, which cannot wait for itself. It closes at exit.
        super().close()

    def close(self, clean_instance_data: bool = False) -> None:
        """Closes its connections and ends its thread. Orders stay in the book."""
        super().close(clean_instance_data)
        worker, self._worker = self._worker, None
        if worker:
            worker.close()

    fetch_time = _blocking(Trading.fetch_time)
    fetch_markets = _blocking(Trading.fetch_markets)
    fetch_currencies = _blocking(Trading.fetch_currencies)
    fetch_trading_fee = _blocking(Trading.fetch_trading_fee)
    fetch_trading_fees = _blocking(Trading.fetch_trading_fees)
    fetch_order_book = _blocking(Trading.fetch_order_book)
    fetch_ticker = _blocking(Trading.fetch_ticker)
    fetch_tickers = _blocking(Trading.fetch_tickers)
    fetch_ohlcv = _blocking(Trading.fetch_ohlcv)
    fetch_trades = _blocking(Trading.fetch_trades)

    fetch_balance = _blocking(Trading.fetch_balance)
    fetch_order = _blocking(Trading.fetch_order)
    fetch_orders = _blocking(Trading.fetch_orders)
    fetch_open_orders = _blocking(Trading.fetch_open_orders)
    fetch_closed_orders = _blocking(Trading.fetch_closed_orders)
    fetch_canceled_orders = _blocking(Trading.fetch_canceled_orders)
    fetch_canceled_and_closed_orders = _blocking(Trading.fetch_canceled_and_closed_orders)
    fetch_my_trades = _blocking(Trading.fetch_my_trades)
    fetch_order_trades = _blocking(Trading.fetch_order_trades)

    create_order = _blocking(Trading.create_order)
    create_orders = _blocking(Trading.create_orders)
    create_market_buy_order_with_cost = _blocking(Trading.create_market_buy_order_with_cost)
    edit_order = _blocking(Trading.edit_order)
    cancel_order = _blocking(Trading.cancel_order)
    cancel_orders = _blocking(Trading.cancel_orders)
    cancel_all_orders = _blocking(Trading.cancel_all_orders)
    cancel_all_orders_after = _blocking(Trading.cancel_all_orders_after)

    async def _fetch(self, url: str) -> Any:
        self._reset_after_fork()
        if self.enableRateLimit:
            self.throttle()
        self.lastRestRequestTimestamp = self.milliseconds()
        return self.fetch(url)

    async def _pause(self, seconds: float) -> None:
        time.sleep(seconds)

    async def _markets(self) -> Json:
        markets: Json = self.load_markets()
        return markets

    async def _on_chain(self, work: Callable[[AsyncClient], Awaitable[Value]]) -> Value:
        self._reset_after_fork()
        self._check_proxies()
        with _starting:
            # A bot's exit handler may cancel its orders after ours has closed the worker.
            if not (self._worker and self._worker.loop.is_running):
                self._worker = _Worker(self._new_connection())
            worker = self._worker
        try:
            return worker.loop.run(worker.connection.run(work, self.timeout / 1000))
        except Closed:
            raise ccxt.RequestTimeout(
                "fairbook was closed during the call, which may yet take effect"
            ) from None

    def _reset_after_fork(self) -> None:
        """Drops what a forked child inherited.

        After a fork, the parent's thread is gone and its sockets would carry the parent's answers.
        """
        if self._process != os.getpid():
            self._process, self._worker = os.getpid(), None
            self.session.close()

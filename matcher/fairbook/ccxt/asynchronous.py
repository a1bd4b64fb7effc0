"""The ccxt class for asyncio."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any

import ccxt.async_support

from fairbook import AsyncClient
from fairbook.ccxt.base import Value
from fairbook.ccxt.sending import Connection
from fairbook.ccxt.streaming.watchers import Streaming
from fairbook.ccxt.structures import Json
from fairbook.ccxt.trading import Trading


class AsyncFairbook(Streaming, Trading, ccxt.async_support.Exchange):  # type: ignore[misc]
    """`Fairbook` for asyncio, with the same settings and methods. End with `await exchange.close()`."""

    _connection: Connection | None = None

    async def close(self, clean_instance_data: bool = False) -> None:
        """Closes its connections. Orders stay in the book."""
        connection, self._connection = self._connection, None
        if connection:
            await connection.close()
        await super().close(clean_instance_data)

    async def _fetch(self, url: str) -> Any:
        if self.enableRateLimit:
            await self.throttle(1)
        self.lastRestRequestTimestamp = self.milliseconds()
        return await self.fetch(url)

    async def _pause(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def _markets(self) -> Json:
        # ccxt's callers share one task, which a caller that is cancelled would cancel for all.
        markets: Json = self.markets if self.markets_by_id else await asyncio.shield(self.load_markets())
        return markets

    async def _on_chain(self, work: Callable[[AsyncClient], Awaitable[Value]]) -> Value:
        self._check_proxies()
        self._connection = self._connection or self._new_connection()
        return await self._connection.run(work, self.timeout / 1000)

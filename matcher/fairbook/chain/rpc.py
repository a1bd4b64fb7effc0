"""JSON-RPC calls over HTTP, with raw results and one-line errors."""

import asyncio
from collections.abc import Sequence
from typing import Any, Self
from urllib.parse import urlsplit

import aiohttp
from web3 import AsyncHTTPProvider
from web3.types import RPCEndpoint

from fairbook.errors import FairbookError

Call = tuple[str, Sequence[Any]]

TIMEOUT_SECONDS = 30


class NodeError(FairbookError):
    """A call to the node failed."""


class NodeUnreachable(NodeError):
    """No usable answer came. The call may or may not have had its effect."""


class RpcError(NodeError):
    """The node answered with an error. `data` holds a revert's bytes."""

    def __init__(self, method: str, error: Any) -> None:
        details = error if isinstance(error, dict) else {"message": error}
        self.reason = " ".join(str(details.get("message")).split())
        self.data = _revert_data(details.get("data"))
        super().__init__(f"the node refused {method}: {self.reason}")


def redacted(url: str) -> str:
    """A URL fit for a log: providers put API keys in the path, the query and the user part."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"


def check_url(url: str, schemes: tuple[str, ...] = ("http", "https")) -> str:
    try:
        parts = urlsplit(url)
        valid = parts.scheme in schemes and bool(parts.hostname) and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise FairbookError(f"a node's URL must look like {schemes[0]}://host:port or {schemes[1]}://host")
    return url


class Rpc:
    """A node, or several of one chain: when the one in use cannot be reached, the next takes its place.

    It goes straight to web3's provider, below the middleware, so CCIP-Read never comes into play.
    """

    def __init__(self, *urls: str, timeout: float = TIMEOUT_SECONDS) -> None:
        self._urls = [check_url(url) for url in urls]
        self._timeout = aiohttp.ClientTimeout(total=timeout)
        self._providers: dict[str, AsyncHTTPProvider] = {}
        self._sessions: list[aiohttp.ClientSession] = []

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        for session in self._sessions:
            await session.close()
        self._sessions.clear()
        self._providers.clear()

    @property
    def url(self) -> str:
        return self._urls[0]

    async def call(self, method: str, *params: Any) -> Any:
        (result,) = await self.batch([(method, params)])
        return result

    async def number(self, method: str, *params: Any) -> int:
        return int(await self.call(method, *params), 16)

    async def batch(self, calls: Sequence[Call]) -> list[Any]:
        """The results of several calls, made in one round trip."""
        if not calls:
            return []
        for _ in self._urls[1:]:
            try:
                return await self._ask(self.url, calls)
            except NodeUnreachable:
                continue
        return await self._ask(self.url, calls)

    async def _ask(self, url: str, calls: Sequence[Call]) -> list[Any]:
        provider = await self._provider(url)
        requests = [(RPCEndpoint(method), list(params)) for method, params in calls]
        try:
            if len(requests) == 1:
                answers: Any = [await provider.make_request(*requests[0])]
            else:
                answers = await provider.make_batch_request(requests)
            if isinstance(answers, dict):
                raise RpcError("a batch of calls", answers["error"])
            return [_result(method, answer) for (method, _), answer in zip(calls, answers, strict=True)]
        except (aiohttp.ClientError, OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            if url == self.url:
                self._urls.append(self._urls.pop(0))
            raise NodeUnreachable(f"no node answers at {redacted(url)}: {_cause(error)}") from None

    async def _provider(self, url: str) -> AsyncHTTPProvider:
        if url not in self._providers:
            provider = AsyncHTTPProvider(url, {"timeout": self._timeout}, exception_retry_configuration=None)
            # web3's own session opens a new connection for every call.
            self._sessions.append(session := aiohttp.ClientSession(raise_for_status=True))
            await provider.cache_async_session(session)
            self._providers[url] = provider
        return self._providers[url]


def _result(method: str, answer: dict[str, Any]) -> Any:
    if answer.get("error") is not None:
        raise RpcError(method, answer["error"])
    return answer["result"]


def _revert_data(data: Any) -> bytes:
    if isinstance(data, dict):
        data = data.get("data")
    try:
        return bytes.fromhex(data.removeprefix("0x")) if isinstance(data, str) else b""
    except ValueError:
        return b""


def _cause(error: Exception) -> str:
    """Never the error's own text, which may quote the whole URL."""
    if isinstance(error, aiohttp.ClientResponseError):
        return f"HTTP {error.status}"
    if isinstance(error, asyncio.TimeoutError):
        return "it timed out"
    if isinstance(error, aiohttp.ClientError | OSError):
        return "the connection failed"
    return "its answer is not JSON-RPC"

"""JSON-RPC calls over HTTP, with raw results and one-line errors."""

import asyncio
import json
import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self
from urllib.parse import urlsplit

import aiohttp
from web3.providers.async_base import AsyncJSONBaseProvider
from web3.types import RPCEndpoint

from fairbook.errors import FairbookError

Call = tuple[str, Sequence[Any]]

TIMEOUT_SECONDS = 30

_HEADERS = {"Content-Type": "application/json"}
_LARGEST_BATCH = 1000
_TRIPS_BEFORE_GROWING = 200
_THROTTLE_PAUSES = (0.1, 0.4, 1.6)
_SHORTEST_SECRET = 12
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError)
_NEVER_NULL = frozenset({"eth_call", "eth_getLogs"})

log = logging.getLogger(__name__)


class NodeError(FairbookError):
    """A call to the node failed."""


class NodeUnreachable(NodeError):
    """No usable answer came. The call may or may not have had its effect."""


class WrongChain(NodeUnreachable):
    """The URL leads to another chain."""


class _Throttled(NodeUnreachable):
    """The provider wants fewer calls."""


class _BatchRefused(NodeUnreachable):
    """The node is there, and failed the calls as a whole: fewer at once may do."""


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


@contextmanager
def understood(what: str) -> Iterator[None]:
    """Around code that picks an answer apart: one of the wrong shape is the node's failure, not ours."""
    try:
        yield
    except _MALFORMED:
        raise NodeError(f"the node gave a malformed {what}") from None


class Rpc:
    """A node, or several of one chain: when the one in use cannot be reached, the next takes its place."""

    def __init__(self, *urls: str, timeout: float = TIMEOUT_SECONDS) -> None:
        self._nodes = [_Node(check_url(url), timeout) for url in urls]

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        for node in list(self._nodes):
            await node.close()

    @property
    def url(self) -> str:
        return self._nodes[0].url

    async def hold_to_chain(self, chain_id: int) -> None:
        """Fails if a node is on another chain, or none answers. One that is down is checked on its return."""
        nodes = list(self._nodes)
        for node in nodes:
            node.chain_id = chain_id
        checks = await asyncio.gather(*(node.check_chain() for node in nodes), return_exceptions=True)
        failures = [failure for failure in checks if failure]
        for failure in failures:
            if isinstance(failure, WrongChain) or len(failures) == len(nodes):
                raise failure
        for failure in failures:
            log.warning("a node is down", extra={"cause": str(failure)})
        self._nodes.sort(key=lambda node: not node.is_checked)

    def fail_over(self) -> None:
        """Turns to the next node, for a caller that finds the answers of this one useless."""
        self._nodes.append(self._nodes.pop(0))

    async def call(self, method: str, *params: Any) -> Any:
        (result,) = await self.batch([(method, params)])
        return result

    async def number(self, method: str, *params: Any) -> int:
        answer = await self.call(method, *params)
        with understood(f"answer to {method}"):
            return int(answer, 16)

    async def batch(self, calls: Sequence[Call]) -> list[Any]:
        """The results of several calls, made in as few round trips as the node allows."""
        results: list[Any] = []
        while len(results) < len(calls):
            results += await self._ask_patiently(calls[len(results) :])
        return results

    async def _ask_patiently(self, calls: Sequence[Call]) -> list[Any]:
        for pause in _THROTTLE_PAUSES:
            try:
                return await self._ask_any(calls)
            except _Throttled:
                await asyncio.sleep(pause)
        return await self._ask_any(calls)

    async def _ask_any(self, calls: Sequence[Call]) -> list[Any]:
        failures = []
        for node in list(self._nodes):
            try:
                return await node.ask_some(calls)
            except NodeUnreachable as failure:
                failures.append(failure)
                if node is self._nodes[0] and len(self._nodes) > 1:
                    log.warning("failing over", extra={"cause": str(failure)})
                    self.fail_over()
        raise next((failure for failure in failures if isinstance(failure, _Throttled)), failures[0])


class _Node:
    """One URL, below web3's middleware, so that there is no CCIP-Read.

    web3 encodes the calls but does not post them: its HTTP provider takes a process-wide lock on another
    thread, which a cancelled call can leave held for good.

    Providers limit or forbid batches, with no common error: so a batch that fails as a whole is halved.
    """

    def __init__(self, url: str, timeout: float) -> None:
        self.url = url
        self.chain_id: int | None = None
        self.is_checked = False
        self._timeout = aiohttp.ClientTimeout(total=timeout)
        self._codec = AsyncJSONBaseProvider()
        self._session: aiohttp.ClientSession | None = None
        self._batch_size = _LARGEST_BATCH
        self._good_trips = 0
        private = url.replace(redacted(url).partition("://")[2], "/", 1)
        self._secrets = [part for part in re.split("[/?&=:@]", private) if len(part) >= _SHORTEST_SECRET]

    async def close(self) -> None:
        session, self._session = self._session, None
        if session:
            await session.close()

    async def check_chain(self) -> None:
        try:
            (answer,) = await self._ask([("eth_chainId", ())])
            found = int(answer, 16)
        except (RpcError, *_MALFORMED) as error:
            cause = error.reason if isinstance(error, RpcError) else _cause(error)
            raise NodeUnreachable(self._no_answer(cause)) from None
        if found != self.chain_id:
            place = redacted(self.url)
            raise WrongChain(f"{place} is chain {found}, and the deployment is for {self.chain_id}")
        self.is_checked = True

    async def ask_some(self, calls: Sequence[Call]) -> list[Any]:
        """The results of the first calls, one at least."""
        if self.chain_id is not None and not self.is_checked:
            await self.check_chain()
        usual = self._batch_size
        while True:
            part = calls[: self._batch_size]
            try:
                results = await self._ask(part)
            except NodeUnreachable as failure:
                # What comes back at this URL after an outage may be another node.
                self.is_checked = isinstance(failure, _Throttled)
                if len(part) > 1 and isinstance(failure, _BatchRefused | _Throttled):
                    self._batch_size, self._good_trips = len(part) // 2, 0
                    if isinstance(failure, _BatchRefused):
                        continue
                else:
                    # The size was not the cause.
                    self._batch_size = usual
                raise
            self._good_trips += 1
            if self._good_trips % _TRIPS_BEFORE_GROWING == 0:
                self._batch_size = min(2 * self._batch_size, _LARGEST_BATCH)
            return results

    async def _ask(self, calls: Sequence[Call]) -> list[Any]:
        requests = [(RPCEndpoint(method), list(params)) for method, params in calls]
        try:
            if len(requests) == 1:
                answers: Any = [await self._post(self._codec.encode_rpc_request(*requests[0]))]
            else:
                answers = await self._post(self._codec.encode_batch_rpc_request(requests))
                answers.sort(key=lambda answer: answer["id"])
            if len(answers) != len(calls):
                raise ValueError("the batch was answered as a whole")
            return [self._result(method, answer) for (method, _), answer in zip(calls, answers, strict=True)]
        except (aiohttp.ClientError, OSError, *_MALFORMED) as error:
            raise _kind_of(error)(self._no_answer(_cause(error))) from None

    def _result(self, method: str, answer: dict[str, Any]) -> Any:
        error = answer.get("error")
        if error is None:
            if answer["result"] is None and method in _NEVER_NULL:
                raise ValueError("the result is missing")
            return answer["result"]

        details = error if isinstance(error, dict) else {"message": error}
        message = str(details.get("message"))
        for secret in self._secrets:
            message = message.replace(secret, "...")
        refusal = RpcError(method, details | {"message": message})
        words = "" if refusal.data else refusal.reason.lower()
        if details.get("code") == 429 or "rate limit" in words or "too many requests" in words:
            raise _Throttled(self._no_answer(refusal.reason))
        if "batch" in words:
            raise _BatchRefused(self._no_answer(refusal.reason))
        raise refusal

    def _no_answer(self, cause: str) -> str:
        return f"no node answers at {redacted(self.url)}: {cause}"

    async def _post(self, body: bytes) -> Any:
        if self._session is None:
            self._session = aiohttp.ClientSession(timeout=self._timeout, headers=_HEADERS)
        async with self._session.post(self.url, data=body, raise_for_status=True) as response:
            return json.loads(await response.read())


def _kind_of(error: Exception) -> type[NodeUnreachable]:
    if isinstance(error, aiohttp.ClientResponseError) and error.status == 429:
        return _Throttled
    is_down = isinstance(error, aiohttp.ClientConnectorError | asyncio.TimeoutError)
    return NodeUnreachable if is_down else _BatchRefused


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

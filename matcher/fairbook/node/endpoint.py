"""JSON-RPC to one node, at a URL or behind a web3 provider, with raw results and one-line errors."""

import asyncio
import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import aiohttp

from fairbook.errors import FairbookError
from fairbook.node.errors import MALFORMED, NodeError, NodeUnreachable, RpcError, WrongChain
from fairbook.node.http import Http, has_rpc_answer
from fairbook.node.proxies import Proxy, proxy_for
from fairbook.node.urls import check_url, redacted, without_secrets
from fairbook.node.web3_provider import Web3Provider

Call = tuple[str, Sequence[Any]]

MAX_BATCH_SIZE = 1000

_SUCCESSES_BEFORE_GROWING = 50
_NEVER_NULL = frozenset({"eth_call", "eth_getLogs"})


class ConnectionRefused(NodeUnreachable):
    """Nothing takes the connection, so the call was not made."""


class _BadResponse(NodeUnreachable):
    """Something is there, and failed the calls as a whole: fewer at once may do."""


class _Throttled(NodeUnreachable):
    """The provider wants fewer calls."""


class Endpoint(ABC):
    """Sends batches of calls to one node, and tells its failures apart.

    Providers limit or forbid batches, with no common error, so a batch that fails as a whole is halved.
    `name` stands for the node in messages, and holds no secret.
    """

    def __init__(self, node: str | Web3Provider, name: str, max_batch_size: int) -> None:
        self.node = node
        self.name = name
        self.chain_id: int | None = None
        self.is_checked = False
        self.has_answered = False
        self._batch_size = self._max_batch_size = max_batch_size
        self._successes = 0

    @abstractmethod
    async def close(self) -> None: ...

    @abstractmethod
    async def _request(self, calls: Sequence[Call]) -> dict[int, Any]:
        """Sends the calls once, and returns the results of one at least, by index."""

    @abstractmethod
    def _without_secrets(self, message: str) -> str: ...

    async def check_chain(self) -> None:
        try:
            found = int((await self._request([("eth_chainId", ())]))[0], 16)
        except (RpcError, *MALFORMED) as error:
            cause = error.reason if isinstance(error, RpcError) else _cause(error)
            raise NodeUnreachable(self._no_answer(cause)) from None
        if found != self.chain_id:
            raise WrongChain(f"{self.name} is chain {found}, and the deployment is for {self.chain_id}")
        self.is_checked = True

    async def request_some(self, calls: Sequence[Call]) -> dict[int, Any]:
        """Sends as many of the calls as fit a batch, and returns the results of one at least, by index.

        A provider may throttle the others of a batch.
        """
        if self.chain_id is not None and not self.is_checked:
            await self.check_chain()
        usual = self._batch_size
        while True:
            part = calls[: self._batch_size]
            try:
                results = await self._request(part)
            except NodeError as failure:
                was_answered = isinstance(failure, _Throttled | RpcError)
                # What comes back at this URL after an outage may be another node.
                self.is_checked &= was_answered
                if isinstance(failure, RpcError) and failure.is_final:
                    raise
                if len(part) > 1 and (was_answered or isinstance(failure, _BadResponse)):
                    self._batch_size, self._successes = len(part) // 2, 0
                    if not was_answered:
                        continue
                else:
                    # The size was not the cause.
                    self._batch_size = usual
                raise
            self._successes += 1
            if self._successes % _SUCCESSES_BEFORE_GROWING == 0:
                self._batch_size = min(2 * self._batch_size, self._max_batch_size)
            return results

    def _results(self, calls: Sequence[Call], reply: Any) -> dict[int, Any]:
        results, refusals = {}, {}
        for answer in reply if isinstance(reply, list) else [reply]:
            index = answer.get("id") if len(calls) > 1 else 0
            if (error := answer.get("error")) is not None:
                refusals[index or 0] = self._refusal(calls[index or 0][0], error)
            elif answer["result"] is not None or calls[index][0] not in _NEVER_NULL:
                results[range(len(calls))[index]] = answer["result"]
        if len(calls) > 1 and isinstance(reply, dict) and refusals:
            # Whatever its words, it is about the batch and not about a call.
            raise _Throttled(self._no_answer(refusals.popitem()[1].reason))
        for _, refusal in sorted(refusals.items()):
            if refusal.is_final or not results:
                raise refusal
        if not results:
            raise ValueError("the result is missing")
        return results

    def _refusal(self, method: str, error: Any) -> RpcError:
        details = error if isinstance(error, dict) else {"message": error}
        refusal = RpcError(method, details | {"message": self._without_secrets(str(details.get("message")))})
        refusal.revert_reason = self._without_secrets(refusal.revert_reason)
        return refusal

    def _no_answer(self, cause: str) -> str:
        return f"no node answers at {self.name}: {cause}"


class HttpEndpoint(Endpoint):
    """A node at a URL, which is asked in batches."""

    def __init__(self, url: str, timeout: float, proxy: Proxy = None) -> None:
        super().__init__(check_url(url), redacted(url), MAX_BATCH_SIZE)
        self._url = url
        self._proxy = proxy
        headers = {"Content-Type": "application/json"}
        self._http = Http(timeout=aiohttp.ClientTimeout(total=timeout), headers=headers)

    async def close(self) -> None:
        await self._http.close()

    async def _request(self, calls: Sequence[Call]) -> dict[int, Any]:
        requests = [
            {"jsonrpc": "2.0", "id": index, "method": method, "params": list(params)}
            for index, (method, params) in enumerate(calls)
        ]
        body = json.dumps(requests if len(requests) > 1 else requests[0])
        try:
            return self._results(calls, await self._post(body))
        except (aiohttp.ClientError, OSError, *MALFORMED) as error:
            raise _error_class(error)(self._no_answer(_cause(error))) from None

    def _without_secrets(self, message: str) -> str:
        return without_secrets(message, self._url)

    async def _post(self, body: str) -> Any:
        session = await self._http.session()
        async with session.post(self._url, data=body, proxy=proxy_for(self._url, self._proxy)) as response:
            self.has_answered = True
            content = await response.read()
            if not (response.ok or has_rpc_answer(response.status, content)):
                response.raise_for_status()
            return json.loads(content)


class ProviderEndpoint(Endpoint):
    """A node behind a web3 provider. Its batch is a few calls side by side, each of which may fail alone."""

    def __init__(self, provider: Web3Provider, timeout: float) -> None:
        super().__init__(provider, provider.name, provider.concurrency)
        self._provider = provider
        self._timeout = timeout

    async def close(self) -> None:
        await self._provider.close()

    async def _request(self, calls: Sequence[Call]) -> dict[int, Any]:
        requests = (self._answer(index, call) for index, call in enumerate(calls))
        outcomes = await asyncio.gather(*requests, return_exceptions=True)
        answers = [outcome for outcome in outcomes if not isinstance(outcome, BaseException)]
        if not answers and isinstance(outcomes[0], BaseException):
            raise outcomes[0]
        try:
            return self._results(calls, answers)
        except MALFORMED as error:
            raise _BadResponse(self._no_answer(_cause(error))) from None

    def _without_secrets(self, message: str) -> str:
        return self._provider.without_secrets(message)

    async def _answer(self, index: int, call: Call) -> dict[str, Any]:
        method, params = call
        try:
            answer = {**await self._provider.request(method, list(params), self._timeout), "id": index}
        except FairbookError:
            raise
        except Exception as error:
            # A provider may raise anything, and its words may quote its URL.
            self.has_answered |= _http_status(error) is not None
            is_silent = not (self.has_answered or _is_timeout(error) or isinstance(error, MALFORMED))
            kind, cause = ConnectionRefused if is_silent else _error_class(error), _cause(error)
        else:
            self.has_answered = True
            return answer
        raise kind(self._no_answer(cause))


def _http_status(error: Exception) -> int | None:
    """Returns the status in an HTTP error of aiohttp or of requests."""
    if isinstance(error, aiohttp.ClientResponseError):
        return error.status
    return getattr(getattr(error, "response", None), "status_code", None)


def _is_timeout(error: Exception) -> bool:
    """Knows the timeouts of requests and web3 by name, which saves importing either."""
    return any(kind.__name__ in ("TimeoutError", "Timeout", "TimeExhausted") for kind in type(error).__mro__)


def _error_class(error: Exception) -> type[NodeUnreachable]:
    if _http_status(error) in (402, 429):
        return _Throttled
    if isinstance(error, aiohttp.ClientConnectorError):
        return ConnectionRefused
    return NodeUnreachable if _is_timeout(error) else _BadResponse


def _cause(error: Exception) -> str:
    """Says in a few words why a request failed. It never uses the error's text, which may quote the URL."""
    if isinstance(error, aiohttp.ClientProxyConnectionError):
        return "the proxy does not answer"
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return f"the proxy answered {error.status}"
    if status := _http_status(error):
        return f"HTTP {status}"
    if _is_timeout(error):
        return "it timed out"
    if isinstance(error, aiohttp.ClientError | OSError):
        return "the connection failed"
    return (
        "its answer is not JSON-RPC" if isinstance(error, MALFORMED) else f"it raised {type(error).__name__}"
    )

"""JSON-RPC over HTTP to one URL, with raw results and one-line errors."""

import asyncio
import json
from collections.abc import Sequence
from typing import Any

import aiohttp

from fairbook.node.errors import MALFORMED, NodeError, NodeUnreachable, RpcError, WrongChain
from fairbook.node.http import Http
from fairbook.node.urls import redacted, without_secrets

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


class Endpoint:
    """Sends batches of calls to one node, and tells its failures apart.

    Providers limit or forbid batches, with no common error, so a batch that fails as a whole is halved.

    It does not post through web3, whose HTTP provider takes a process-wide lock on another thread, which a
    cancelled call can leave held for good.
    """

    def __init__(self, url: str, timeout: float) -> None:
        self.url = url
        self.chain_id: int | None = None
        self.is_checked = False
        self.has_answered = False
        headers = {"Content-Type": "application/json"}
        self._http = Http(timeout=aiohttp.ClientTimeout(total=timeout), headers=headers)
        self._batch_size = MAX_BATCH_SIZE
        self._successes = 0

    async def close(self) -> None:
        await self._http.close()

    async def check_chain(self) -> None:
        try:
            found = int((await self._request([("eth_chainId", ())]))[0], 16)
        except (RpcError, *MALFORMED) as error:
            cause = error.reason if isinstance(error, RpcError) else _cause(error)
            raise NodeUnreachable(self._no_answer(cause)) from None
        if found != self.chain_id:
            place = redacted(self.url)
            raise WrongChain(f"{place} is chain {found}, and the deployment is for {self.chain_id}")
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
                self._batch_size = min(2 * self._batch_size, MAX_BATCH_SIZE)
            return results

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
        return RpcError(method, details | {"message": without_secrets(str(details.get("message")), self.url)})

    def _no_answer(self, cause: str) -> str:
        return f"no node answers at {redacted(self.url)}: {cause}"

    async def _post(self, body: str) -> Any:
        session = await self._http.session()
        async with session.post(self.url, data=body) as response:
            self.has_answered = True
            content = await response.read()
            # Some providers give a revert or a refusal an HTTP error's status.
            if response.status in (401, 402, 403, 413, 429) or not (response.ok or b'"jsonrpc"' in content):
                response.raise_for_status()
            return json.loads(content)


def _error_class(error: Exception) -> type[NodeUnreachable]:
    if isinstance(error, aiohttp.ClientResponseError) and error.status in (402, 429):
        return _Throttled
    if isinstance(error, aiohttp.ClientConnectorError):
        return ConnectionRefused
    return NodeUnreachable if isinstance(error, asyncio.TimeoutError) else _BadResponse


def _cause(error: Exception) -> str:
    """Says in a few words why a request failed. It never uses the error's text, which may quote the URL."""
    if isinstance(error, aiohttp.ClientResponseError):
        return f"HTTP {error.status}"
    if isinstance(error, asyncio.TimeoutError):
        return "it timed out"
    if isinstance(error, aiohttp.ClientError | OSError):
        return "the connection failed"
    return "its answer is not JSON-RPC"

"""Gets raw calls answered, by retrying them and by failing over."""

import asyncio
import logging
from collections.abc import Sequence
from typing import Any, Self

from fairbook.node.endpoint import (
    MAX_BATCH_SIZE,
    Call,
    ConnectionRefused,
    Endpoint,
    HttpEndpoint,
    ProviderEndpoint,
)
from fairbook.node.errors import NodeError, RpcError, WrongChain, understood
from fairbook.node.proxies import Proxy
from fairbook.node.retry import Backoff
from fairbook.node.web3_provider import Web3Provider

TIMEOUT_SECONDS = 30
RETRY_SECONDS = 5.0

_FIRST_PAUSE = 0.02
_MAX_PAUSE = 1.0

log = logging.getLogger(__name__)


class Transport:
    """A node, or several of one chain: when the one in use fails, the next takes its place.

    A failure that is not known to be final may be a throttle in words of the provider's own. So the call is
    made again after a pause, until `retry_seconds` seconds pass without an answer.
    """

    def __init__(
        self,
        *nodes: str | Web3Provider,
        timeout: float = TIMEOUT_SECONDS,
        retry_seconds: float | None = None,
        proxy: Proxy = None,
    ) -> None:
        self.proxy = proxy
        self._endpoints = [
            ProviderEndpoint(node, timeout)
            if isinstance(node, Web3Provider)
            else HttpEndpoint(node, timeout, proxy)
            for node in nodes
        ]
        self.retry_seconds = RETRY_SECONDS if retry_seconds is None else retry_seconds

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        for endpoint in list(self._endpoints):
            await endpoint.close()

    @property
    def node(self) -> str | Web3Provider:
        """The URL or the provider that is in use."""
        return self._endpoints[0].node

    @property
    def nodes(self) -> list[str | Web3Provider]:
        """Every URL or provider, with the one in use first."""
        return [endpoint.node for endpoint in self._endpoints]

    @property
    def name(self) -> str:
        """What messages call the node in use. It holds no secret."""
        return self._endpoints[0].name

    @property
    def url(self) -> str:
        """The URL in use, which may hold an API key. It is empty for a provider."""
        return self.node if isinstance(self.node, str) else ""

    @property
    def has_spares(self) -> bool:
        return len(self._endpoints) > 1

    async def hold_to_chain(self, chain_id: int) -> None:
        """Checks that every node is on this chain, and puts those that answer first.

        It fails if a node is on another chain, or none answers. One that is down is checked on its return.
        """
        endpoints = list(self._endpoints)
        for endpoint in endpoints:
            endpoint.chain_id = chain_id
        checks = await asyncio.gather(*(each.check_chain() for each in endpoints), return_exceptions=True)
        for failure in checks:
            if isinstance(failure, WrongChain):
                raise failure
        if all(checks):
            await self.call("eth_chainId")
        for endpoint, failure in zip(endpoints, checks, strict=True):
            if not endpoint.is_checked:
                log.warning("a node is down", extra={"cause": str(failure)})
        self._endpoints.sort(key=lambda endpoint: not endpoint.is_checked)

    def fail_over(self) -> None:
        """Turns to the next node, for a caller that finds the answers of this one useless."""
        self._endpoints.append(self._endpoints.pop(0))

    async def call(self, method: str, *params: Any) -> Any:
        (result,) = await self.batch([(method, params)])
        return result

    async def number(self, method: str, *params: Any) -> int:
        answer = await self.call(method, *params)
        with understood(f"answer to {method}"):
            return int(answer, 16)

    async def call_once(self, method: str, *params: Any) -> Any:
        """Makes a call without a retry. If no answer comes, the next call goes to the next node."""
        endpoint = self._endpoints[0]
        try:
            return (await endpoint.request_some([(method, params)]))[0]
        except NodeError as failure:
            if not isinstance(failure, RpcError):
                self._fail_over_from(endpoint, failure)
            raise

    async def batch(self, calls: Sequence[Call]) -> list[Any]:
        """The results of several calls, made in as few round trips as the node allows."""
        results: dict[int, Any] = {}
        waiting = list(range(len(calls)))
        backoff = Backoff(_FIRST_PAUSE, _MAX_PAUSE, self.retry_seconds)
        while waiting:
            try:
                answers = await self._request_from_any([calls[index] for index in waiting[:MAX_BATCH_SIZE]])
            except NodeError as failure:
                if backoff.is_spent or self._is_permanent(failure):
                    raise
                await backoff.pause()
                continue
            results |= {waiting[place]: answer for place, answer in answers.items()}
            waiting = [index for index in waiting if index not in results]
            backoff.reset()
        return [results[index] for index in range(len(calls))]

    async def _request_from_any(self, calls: Sequence[Call]) -> dict[int, Any]:
        failures = []
        for endpoint in list(self._endpoints):
            try:
                return await endpoint.request_some(calls)
            except NodeError as failure:
                if isinstance(failure, RpcError) and failure.is_final:
                    raise
                failures.append(failure)
                self._fail_over_from(endpoint, failure)
        raise failures[0]

    def _fail_over_from(self, endpoint: Endpoint, failure: NodeError) -> None:
        if endpoint is self._endpoints[0] and self.has_spares:
            log.warning("failing over", extra={"cause": str(failure)})
            self.fail_over()

    def _is_permanent(self, failure: NodeError) -> bool:
        if isinstance(failure, RpcError):
            return failure.is_final
        # A URL where nothing ever listened is a mistake, not an outage.
        return isinstance(failure, ConnectionRefused) and not any(
            endpoint.has_answered for endpoint in self._endpoints
        )

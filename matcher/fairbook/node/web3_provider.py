"""A caller's web3 provider as the node. web3 is slow to import, so that waits until one is given."""

import asyncio
import inspect
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

from fairbook.errors import FairbookError
from fairbook.node.http import has_rpc_answer
from fairbook.node.urls import redacted, secrets_of
from fairbook.tasks import PerLoop

if TYPE_CHECKING:
    from web3.main import BaseWeb3
    from web3.providers import AsyncBaseProvider, BaseProvider

AnyProvider: TypeAlias = "BaseProvider | AsyncBaseProvider | BaseWeb3"

# Blocking calls share the event loop's threads, of which there are at least five.
_CONCURRENT_HTTP_CALLS = 4
_CLOSE_SECONDS = 1
_MIN_SECRET_LENGTH = 6


@dataclass(slots=True)
class _LoopState:
    slots: asyncio.Semaphore
    requests: set[asyncio.Task[Any]] = field(default_factory=set)
    owns_connection: bool = False


class Web3Provider:
    """Makes raw calls through a provider, blocking or async, or through the provider of a `Web3` object.

    Middleware takes no part. Each call goes alone, since not every provider has batches, and a persistent one
    mixes up the answers to two of them. The provider stays its owner's: only a connection that was opened
    here is closed here.
    """

    def __init__(self, given: AnyProvider) -> None:
        from web3 import AsyncHTTPProvider, AsyncWeb3, HTTPProvider, Web3
        from web3.providers import AsyncBaseProvider, BaseProvider, PersistentConnectionProvider

        provider: Any = given.provider if isinstance(given, Web3 | AsyncWeb3) else given
        if not isinstance(provider, BaseProvider | AsyncBaseProvider):
            advice = ": give a URL as rpc_url" if isinstance(provider, str) else ""
            kind = type(provider).__name__
            raise FairbookError(f"provider must be a web3 provider or a Web3 object, not {kind}{advice}")
        self.name = f"the {type(provider).__name__}"
        is_http = isinstance(provider, HTTPProvider | AsyncHTTPProvider)
        # Any other has one connection, or may not be safe to share.
        self.concurrency = _CONCURRENT_HTTP_CALLS if is_http else 1
        self._provider: Any = provider
        self._is_async = isinstance(provider, AsyncBaseProvider)
        self._manager: Any = None
        if isinstance(provider, PersistentConnectionProvider):
            self._manager = AsyncWeb3(provider, middleware=[]).manager
        self._states = PerLoop(lambda: _LoopState(asyncio.Semaphore(self.concurrency)))

    async def request(self, method: str, params: list[Any], timeout: float) -> Any:
        """Returns the JSON-RPC response, whether a result or an error. It raises what the provider raises.

        The call runs on when its caller is cancelled: web3's async HTTP provider takes a process-wide lock on
        another thread, which a cancelled call can leave held for good.
        """
        state = self._states.get()

        def on_done(task: asyncio.Task[Any]) -> None:
            state.requests.discard(task)
            state.slots.release()
            # asyncio logs an error that nobody has read, and this one may quote the URL.
            if not task.cancelled():
                task.exception()

        await state.slots.acquire()
        task = asyncio.create_task(self._request(state, method, params, timeout))
        state.requests.add(task)
        task.add_done_callback(on_done)
        await asyncio.wait([task])
        return task.result()

    async def close(self) -> None:
        state = self._states.get()
        if state.requests:
            await asyncio.wait(state.requests, timeout=_CLOSE_SECONDS)
        if state.owns_connection:
            state.owns_connection = False
            await self._disconnect()

    def without_secrets(self, message: str) -> str:
        """Removes the provider's URL, headers and proxies from a message, since a node may quote them."""
        secrets = set()
        for text in _strings_in(self._settings()):
            secrets |= {text, *text.split()}
            if "://" in text:
                secrets |= {*secrets_of(text), redacted(text).partition("://")[2]}
        for secret in sorted(secrets, key=len, reverse=True):
            if len(secret) >= _MIN_SECRET_LENGTH:
                message = message.replace(secret, "...")
        return message

    async def _request(self, state: _LoopState, method: str, params: list[Any], timeout: float) -> Any:
        async with asyncio.timeout(timeout):
            if self._manager:
                return await self._request_on_socket(state, method, params)
            try:
                if self._is_async:
                    return await self._provider.make_request(method, params)
                return await asyncio.to_thread(self._provider.make_request, method, params)
            except OSError as error:
                response = getattr(error, "response", None)
                if response is not None and has_rpc_answer(response.status_code, response.content):
                    return json.loads(response.content)
                raise

    async def _request_on_socket(self, state: _LoopState, method: str, params: list[Any]) -> Any:
        """Makes the call through web3's manager. An error that it did not expect would end the connection."""
        from web3.exceptions import Web3RPCError

        await self._ensure_connected(state)
        try:
            result = await self._manager.socket_request(method, params)
        except Web3RPCError as error:
            return error.rpc_response
        # Early versions of web3 7 give the whole response.
        return result if isinstance(result, dict) and "jsonrpc" in result else {"result": result}

    async def _ensure_connected(self, state: _LoopState) -> None:
        """Opens a persistent provider's connection if it is not open. web3 never reconnects by itself."""
        # `is_connected` stays true after the task that reads the answers has ended.
        listener = getattr(self._provider, "_message_listener_task", None)
        if listener and not listener.done():
            if listener.get_loop() is not asyncio.get_running_loop():
                raise FairbookError(
                    f"{self.name} is connected in another event loop: give one that is not connected yet, "
                    "or use AsyncClient in that loop"
                )
            return
        if listener:
            await self._disconnect()
        else:
            state.owns_connection = True
        await self._provider.connect()

    async def _disconnect(self) -> None:
        # It raises again whatever broke the connection.
        with suppress(Exception):
            await self._provider.disconnect()

    def _settings(self) -> Iterator[object]:
        provider = self._provider
        for name in ("endpoint_uri", "ipc_path", "websocket_kwargs"):
            yield getattr(provider, name, None)
        if inspect.ismethod(request_kwargs := getattr(provider, "get_request_kwargs", None)):
            yield dict(request_kwargs())
        # Headers may also be set on a session, which web3 does not show.
        if sessions := getattr(provider, "_request_session_manager", None):
            cached = [session for _, session in sessions.session_cache.items()]
            for session in (getattr(sessions, "_explicit_session", None), *cached):
                yield [getattr(session, name, None) for name in ("headers", "auth", "proxies")]


def _strings_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple | Iterator):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _strings_in(item)

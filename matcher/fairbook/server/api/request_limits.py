"""Turns down requests that are too large or too frequent, before any work is done for them."""

import asyncio
from ipaddress import IPv6Address, ip_address, ip_network

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fairbook.server.api.errors import respond
from fairbook.server.problems import BadRequest, Problem, TooLarge
from fairbook.server.rates import Rate
from fairbook.server.settings import BODY_BYTES, URL_BYTES

_BODY_SECONDS = 10


class RequestLimits:
    def __init__(self, app: ASGIApp, requests: Rate, bundles: Rate) -> None:
        self._app = app
        self._requests = requests
        self._bundles = bundles

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        address = client_address(scope)
        try:
            self._requests.count(address)
            if _url_bytes(scope) > URL_BYTES:
                raise TooLarge("UrlTooLong", f"the limit for a URL is {URL_BYTES} bytes", URL_BYTES)
            if scope.get("method") == "POST":
                self._bundles.count(address)
                receive = _replaying(await _read_body(scope, receive), receive)
        except Problem as problem:
            await respond(scope["path"], problem)(scope, receive, send)
        except ClientDisconnect:
            return
        else:
            await self._app(scope, receive, send)


def client_address(scope: Scope) -> str:
    """Returns the address that limits count by. For IPv6 it is the /64, which one machine commands."""
    host: str = (scope.get("client") or ("",))[0]
    try:
        address = ip_address(host)
    except ValueError:
        return host
    if isinstance(address, IPv6Address):
        return str(address.ipv4_mapped or ip_network((int(address), 64), strict=False))
    return host


def _url_bytes(scope: Scope) -> int:
    """Returns the length of the path and the query, as they were sent."""
    query = scope["query_string"]
    return len(scope["raw_path"]) + bool(query) + len(query)


async def _read_body(scope: Scope, receive: Receive) -> bytes:
    too_large = TooLarge("BodyTooLarge", f"the limit for a body is {BODY_BYTES} bytes", BODY_BYTES)
    if int(Headers(scope=scope).get("content-length", 0)) > BODY_BYTES:
        raise too_large
    body = b""
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            async for chunk in Request(scope, receive).stream():
                body += chunk
                if len(body) > BODY_BYTES:
                    raise too_large
    except TimeoutError:
        raise BadRequest(
            "BodyTooSlow", f"a body must arrive in {_BODY_SECONDS} seconds", _BODY_SECONDS
        ) from None
    return body


def _replaying(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay

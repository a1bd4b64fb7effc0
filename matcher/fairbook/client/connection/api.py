"""Asks a Fairbook server, and carries the contracts' refusals through its JSON."""

from collections.abc import Mapping
from contextlib import suppress
from http import HTTPStatus
from typing import Any

import aiohttp

from fairbook.errors import FairbookError
from fairbook.node.errors import MALFORMED
from fairbook.node.http import Http
from fairbook.node.proxies import Proxy, proxy_for
from fairbook.node.urls import check_url, redacted
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.errors import (
    InsufficientFunds,
    InvalidOrder,
    MarketUnavailable,
    NotAuthorized,
    OrderNotFound,
    Refused,
)

_TIMEOUT = aiohttp.ClientTimeout(total=30)


class RelayUnavailable(FairbookError):
    """The relay is off, at one of its limits, or out of reach. `retry_after` is in seconds, if it said.

    With `outcome_unknown`, no answer came, and the request may have had its effect.
    """

    outcome_unknown = False

    def __init__(self, message: str, retry_after: int | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class NoAnswer(RelayUnavailable):
    """The server gave no usable answer. The request may or may not have had its effect."""

    outcome_unknown = True


def api_root(url: str) -> str:
    try:
        return check_url(url).rstrip("/").removesuffix("/api/v1") + "/api/v1/"
    except FairbookError:
        raise FairbookError("the API's URL must look like http://host:port or https://host") from None


class Api:
    """An HTTP client for a Fairbook server."""

    def __init__(self, url: str, proxy: Proxy = None) -> None:
        self._proxy = proxy
        self._url = api_root(url)
        self._http = Http(timeout=_TIMEOUT)

    async def close(self) -> None:
        await self._http.close()

    async def blocks_of(self, order_id: int) -> list[int]:
        """Returns the blocks in which the server says that an order was queued and filled.

        Empty if it cannot.
        """
        with suppress(FairbookError, *MALFORMED):
            order, fills = [await self.ask("GET", f"orders/{order_id}{path}") for path in ("", "/fills")]
            return sorted({int(item["block"]) for item in (order, *fills["items"])})
        return []

    async def ask(self, method: str, path: str, body: dict[str, Any] | None = None) -> dict[str, Any]:
        session, proxy = await self._http.session(), proxy_for(self._url, self._proxy)
        try:
            async with session.request(method, self._url + path, json=body, proxy=proxy) as answer:
                document: dict[str, Any] = await answer.json()
            if answer.ok:
                return document
            error = document["error"]
            if error["kind"] in KINDS:
                raise refusal_from_json(error)
            if error["kind"] in ("BadRequest", "TooLarge"):
                raise InvalidOrder(f"the relay refused the bundle: {error['message']}", error["code"])
            if answer.status == HTTPStatus.INTERNAL_SERVER_ERROR:
                raise NoAnswer(error["message"])
            wait = answer.headers.get("Retry-After")
            raise RelayUnavailable(error["message"], int(wait) if wait else None)
        except (aiohttp.ClientError, TimeoutError, ValueError, LookupError, TypeError):
            way = " through the proxy" if proxy else ""
            raise NoAnswer(f"no relay answers at {redacted(self._url + path)}{way}") from None


def is_url(deployment: object) -> bool:
    return isinstance(deployment, str) and "://" in deployment


async def fetch_deployment(
    url: str, rpc_url: str | None = None, needs_node: bool = True, proxy: Proxy = None
) -> Deployment:
    """Returns the deployment as the server at `url` describes it.

    Only a sandbox's names a node, since any other node's URL may hold a key.
    """
    url = url.rstrip("/").removesuffix("/api/v1")
    api = Api(url, proxy)
    try:
        found = await api.ask("GET", "deployment")
    except RelayUnavailable as error:
        cause = "" if isinstance(error, NoAnswer) else f": {error}"
        raise RelayUnavailable(
            f"no Fairbook API answers at {redacted(url)}{cause}", error.retry_after
        ) from None
    finally:
        await api.close()
    try:
        node: dict[str, Any] = {"rpc_url": rpc_url or "", "ws_url": None} if rpc_url or not needs_node else {}
        document: dict[str, Any] = (
            found | node | {"version": found.get("contracts_version", 1), "api_url": url, "markets": []}
        )
        if needs_node and "contracts" in found and not document.get("rpc_url"):
            raise FairbookError(
                f"{redacted(url)} names no node: give an rpc_url on chain {found['chain_id']}"
            )
        return Deployment.from_json(document)
    except MALFORMED as error:
        raise FairbookError(f"{redacted(url)} does not describe a usable deployment: {error}") from None


KINDS: Mapping[str, type[Refused]] = {
    kind.__name__: kind
    for kind in (Refused, InvalidOrder, InsufficientFunds, MarketUnavailable, OrderNotFound, NotAuthorized)
}


def refusal_as_json(refusal: Refused) -> dict[str, Any]:
    kind = next(kind.__name__ for kind in type(refusal).__mro__ if kind in KINDS.values())
    details = {
        name: "0x" + value.hex() if isinstance(value, bytes) else str(value)
        for name, value in refusal.details.items()
    }
    return {"kind": kind, "code": refusal.code or kind, "message": str(refusal), "details": details}


def refusal_from_json(error: Mapping[str, Any]) -> Refused:
    details = {name: int(text) if text.isdecimal() else text for name, text in error["details"].items()}
    return KINDS[error["kind"]](error["message"], error["code"], details)

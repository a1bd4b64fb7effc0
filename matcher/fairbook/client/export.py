"""Downloads an account's history as CSV."""

import asyncio
from collections.abc import Callable, Mapping

import aiohttp

from fairbook.errors import FairbookError
from fairbook.node.errors import MALFORMED
from fairbook.node.proxies import proxy_for
from fairbook.node.urls import redacted

_TIMEOUT = aiohttp.ClientTimeout(total=None, sock_connect=30, sock_read=120)
_TRIES = 6
_MAX_WAIT_SECONDS = 15


async def download(url: str, query: Mapping[str, str | int], write: Callable[[bytes], object]) -> int:
    """Passes an export to `write`, and returns its number of rows. After an error, it is not whole."""
    try:
        async with aiohttp.ClientSession(timeout=_TIMEOUT) as http:
            for tries_left in reversed(range(_TRIES)):
                async with http.get(url, params=query, proxy=proxy_for(url)) as answer:
                    if answer.ok:
                        return await _copy(answer, write)
                    error = (await answer.json())["error"]
                if not (tries_left and "Retry-After" in answer.headers):
                    break
                await asyncio.sleep(min(int(answer.headers["Retry-After"]), _MAX_WAIT_SECONDS))
        if error["code"] == "NotFound" or error["message"].startswith("path.kind"):
            raise FairbookError(
                f"{redacted(url)} has no such export: its Fairbook is older, or the URL is wrong"
            )
        raise FairbookError(f"the server refused the export: {error['message']}")
    except (aiohttp.ClientError, TimeoutError, *MALFORMED):
        raise FairbookError(f"no Fairbook API answers at {redacted(url)}") from None


async def _copy(answer: aiohttp.ClientResponse, write: Callable[[bytes], object]) -> int:
    """Passes a download to `write`, and returns its number of rows.

    The rows are counted, since a proxy may pass on a broken download as a finished one.
    """
    promised = int(answer.headers["Fairbook-Rows"])
    broken = FairbookError("the export broke off, as after a reorg or a restart of the server: try again")
    lines, quotes, last_line, unfinished = 0, 0, b"", b""
    try:
        async for chunk in answer.content.iter_any():
            write(chunk)
            *whole, unfinished = (unfinished + chunk).split(b"\n")
            for last_line in whole:
                # After an odd number of quotation marks, a line break is a cell's own.
                quotes += last_line.count(b'"')
                lines += quotes % 2 == 0
    except (aiohttp.ClientError, TimeoutError):
        raise broken from None
    if lines != 1 + promised or unfinished or last_line.lstrip(b'"').startswith(b"INCOMPLETE"):
        raise broken
    return promised

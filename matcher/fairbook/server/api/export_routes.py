"""/api/v1: an account's history as a CSV download."""

import logging
import re
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime

from fastapi import APIRouter, Request
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from fairbook.errors import FairbookError
from fairbook.safe_csv import csv_line
from fairbook.server.api.context import Shared
from fairbook.server.api.errors import describe
from fairbook.server.api.export import Export, Kind
from fairbook.server.api.parameters import Address, AnyMarket, Bound
from fairbook.server.api.request_limits import client_address
from fairbook.server.problems import BadRequest, TooFrequent
from fairbook.server.rates import Rate
from fairbook.server.settings import EXPORTS, EXPORTS_PER_ADDRESS

_LAST_DATE = int(datetime(9999, 12, 31, tzinfo=UTC).timestamp())

router = APIRouter(tags=["Accounts"])
log = logging.getLogger(__name__)


class _Download(StreamingResponse):
    media_type = "text/csv"
    held: ExitStack

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self.held:
            await super().__call__(scope, receive, send)

    async def stream_response(self, send: Send) -> None:
        try:
            await super().stream_response(send)
        except FairbookError as error:
            cause = describe(error)[1].message
            log.warning("an export broke off", extra={"cause": cause})
            # The body is left unfinished, which fails the download. The line is for a tool that keeps it.
            line = csv_line([f"INCOMPLETE: {cause}"])
            await send({"type": "http.response.body", "body": line, "more_body": True})


@contextmanager
def _download_slot(running: list[str], address: str) -> Iterator[None]:
    """Holds one of the limited download slots, since each download keeps a page of rows in memory."""
    for count, limit, what in (
        (running.count(address), EXPORTS_PER_ADDRESS, "exports at once from one address"),
        (len(running), EXPORTS, "exports at once"),
    ):
        if count >= limit:
            raise TooFrequent("TooManyExports", f"the limit is {limit} {what}", limit, retry_after=5)
    running.append(address)
    try:
        yield
    finally:
        running.remove(address)


@router.get("/accounts/{address}/{kind}.csv", response_class=_Download)
async def export(
    context: Shared,
    request: Request,
    address: Address,
    kind: Kind,
    market: AnyMarket = None,
    since: Bound = None,
    until: Bound = None,
) -> _Download:
    """Every row as of the request, oldest first. The header `Fairbook-Rows` says how many will follow."""
    if market is not None and kind == "transfers":
        raise BadRequest("InvalidParameter", "a transfer belongs to no market")
    if since is not None and until is not None and since > until:
        raise BadRequest("InvalidParameter", "since is later than until")
    number = None if market is None else (await context.market(market)).number
    symbol = None if number is None else context.names.symbols[number]
    name = _file_name(kind, address, symbol, since, until)
    client = client_address(request.scope)
    with ExitStack() as stack:
        stack.enter_context(_download_slot(context.exporting, client))
        begun = await Export.begin(context, kind, since, until, trader=address, market=number)
        headers = {
            "Content-Disposition": f'attachment; filename="{name}"',
            "Fairbook-Rows": str(begun.count),
            "Cache-Control": "no-store",
            "X-Content-Type-Options": "nosniff",
        }
        download = _Download(_rate_limited(begun.chunks(), context.request_rate, client), headers=headers)
        download.held = stack.pop_all()
    return download


async def _rate_limited(chunks: AsyncIterator[bytes], rate: Rate, address: str) -> AsyncIterator[bytes]:
    """Yields the chunks no faster than the rate limit allows.

    Each page after the first counts as a request. At the limit the download waits, and does not fail.
    """
    yield await anext(chunks)
    yield await anext(chunks, b"")
    async for chunk in chunks:
        await rate.wait(address)
        yield chunk


def _file_name(kind: Kind, address: str, symbol: str | None, since: int | None, until: int | None) -> str:
    """Names the market and the days that were asked for, so that two downloads can be told apart."""
    parts = ["fairbook", kind, address]
    if symbol:
        # A symbol comes from a stranger's token, and must not break the header.
        parts.append(re.sub(r"[^A-Za-z0-9]+", "-", symbol)[:40])
    for word, bound in (("from", since), ("to", until)):
        if bound is not None:
            parts.append(f"{word}-{datetime.fromtimestamp(min(bound, _LAST_DATE), UTC):%Y-%m-%d}")
    return "-".join(parts) + ".csv"

"""What routes take, with its bounds."""

from collections.abc import Callable
from typing import Annotated, TypeVar

from eth_utils.address import to_checksum_address
from fastapi import Depends, Path, Query
from pydantic import AfterValidator, StringConstraints

from fairbook.node.addresses import fails_checksum
from fairbook.server.api import models
from fairbook.server.history import queries
from fairbook.server.history.schema import Row

_Item = TypeVar("_Item")

LARGEST = 2**53 - 1
MAX_ROWS = 1_000
MAX_LEVELS = 5_000


def _checksummed(address: str) -> str:
    if fails_checksum(address):
        raise ValueError("the address's letter case is not its checksum, so it may be mistyped")
    return to_checksum_address(address)


Address = Annotated[str, StringConstraints(pattern="^0x[0-9a-fA-F]{40}$"), AfterValidator(_checksummed)]
RequestId = Annotated[int, Path(ge=1, le=LARGEST)]
Bound = Annotated[int | None, Query(ge=0, le=LARGEST)]
Count = Annotated[int, Query(ge=1, le=MAX_ROWS)]
LevelCount = Annotated[int, Query(ge=1, le=MAX_LEVELS)]
Quantity = Annotated[str | None, Query(pattern=r"^[0-9]{1,30}(\.[0-9]{1,8})?$")]
MarketName = Annotated[str, Query(max_length=200, examples=["WETH/USDC"], description="A symbol or an id.")]
AnyMarket = Annotated[str | None, Query(max_length=200, examples=["WETH/USDC"])]


async def _paging(
    limit: Count = 100, before: Bound = None, after: Bound = None, since: Bound = None, until: Bound = None
) -> queries.Page:
    return queries.Page(limit, before, after, since, until)


Paging = Annotated[queries.Page, Depends(_paging)]


def page_of(
    rows: list[Row], wanted: queries.Page, block: int, show: Callable[[Row], _Item]
) -> models.Page[_Item]:
    following = rows[-1]["id"] if len(rows) == wanted.limit else None
    return models.Page(items=[show(row) for row in rows], next=following, block=block)

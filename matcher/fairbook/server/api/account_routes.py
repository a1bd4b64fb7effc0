"""/api/v1: orders and accounts. All of it is public on the chain, so nothing asks who is reading."""

from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Query

from fairbook.client.funds.transfers import Funds
from fairbook.protocol.bundles import DOMAIN_TYPE, TYPES, TYPES_WITH_WORST_PRICE
from fairbook.protocol.client_ids import former_number, pack_client_id
from fairbook.server.api import models, views
from fairbook.server.api.context import Context, Shared
from fairbook.server.api.parameters import Address, AnyMarket, Paging, RequestId, page_of
from fairbook.server.history import queries, schema, voids
from fairbook.server.problems import NotFound

router = APIRouter(tags=["Accounts"])


@router.get("/orders/{order_id}")
async def order(context: Shared, order_id: RequestId) -> models.Order:
    row, at = await context.read(queries.newest, schema.orders, id=order_id)
    if row is None:
        raise NotFound("UnknownOrder", f"there is no order {order_id} as of block {at.block}")
    return views.order(context.names, row, at.queue.start)


@router.get("/orders/{order_id}/fills")
async def order_fills(context: Shared, order_id: RequestId, paging: Paging) -> models.Page[models.Fill]:
    rows, at = await context.read(queries.page, schema.fills, paging, order_id=order_id)
    return page_of(rows, paging, at.block, partial(views.fill, context.names))


@router.get("/amendments/{request_id}")
async def amendment(context: Shared, request_id: RequestId) -> models.Amendment:
    """What came of a request that places no order, such as a cancel, a move or a `void_all`."""
    row, at = await context.read(queries.newest, schema.amendments, id=request_id)
    if row is None:
        raise NotFound("UnknownAmendment", f"there is no amendment {request_id} as of block {at.block}")
    return views.amendment(context.names, row, at.queue.start)


@router.get("/accounts/{address}/balances")
async def balances(context: Shared, address: Address) -> list[models.Balance]:
    """An account's balances, read from the chain's latest block."""
    await context.learn_new_markets()
    session = context.session(address)
    found = await Funds(session).balances_at(await session.block())
    parts = "available", "locked", "total", "wallet"
    return [
        models.Balance(token=token, **{part: f"{getattr(balance, part):f}" for part in parts})
        for token, balance in found.items()
    ]


@router.get("/accounts/{address}/orders")
async def orders(
    context: Shared,
    address: Address,
    paging: Paging,
    market: AnyMarket = None,
    status: Literal["open", "finished"] | None = None,
    client_id: Annotated[str | None, Query(min_length=1, max_length=200)] = None,
) -> models.Page[models.Order]:
    """An account's orders. `open` orders are those that are queued, waiting or resting."""
    numbers = [number for number in (pack_client_id(client_id), former_number(client_id)) if number]
    rows, at = await context.read(
        queries.page,
        schema.orders,
        paging,
        trader=address,
        market=await _number(context, market),
        is_open=None if status is None else status == "open",
        client_id=numbers or None,
    )
    return page_of(
        rows, paging, at.block, lambda row: views.order(context.names, row, at.queue.start, client_id)
    )


@router.get("/accounts/{address}/fills")
async def fills(
    context: Shared, address: Address, paging: Paging, market: AnyMarket = None
) -> models.Page[models.Fill]:
    number = await _number(context, market)
    rows, at = await context.read(queries.page, schema.fills, paging, trader=address, market=number)
    return page_of(rows, paging, at.block, partial(views.fill, context.names))


@router.get("/accounts/{address}/swaps")
async def swaps(
    context: Shared, address: Address, paging: Paging, market: AnyMarket = None
) -> models.Page[models.Swap]:
    """The swaps that an account paid for. They are in none of its orders, fills or transfers."""
    number = await _number(context, market)
    rows, at = await context.read(queries.page, schema.swaps, paging, trader=address, market=number)
    return page_of(rows, paging, at.block, partial(views.swap, context.names))


@router.get("/accounts/{address}/transfers")
async def transfers(context: Shared, address: Address, paging: Paging) -> models.Page[models.Transfer]:
    rows, at = await context.read(queries.page, schema.transfers, paging, trader=address)
    return page_of(rows, paging, at.block, partial(views.transfer, context.names))


@router.get("/accounts/{address}/switch")
async def switch(context: Shared, address: Address) -> models.Switch:
    """An account's dead man's switch. On contracts that have none, it is always off."""
    (deadline, has_fired), _ = await context.read(voids.switch_of, address)
    return models.Switch(deadline=deadline or None, has_fired=has_fired)


@router.get("/accounts/{address}/signing")
async def signing(
    context: Shared, address: Address, signer: Address | None = None, worst_price: bool = False
) -> models.Signing:
    """What it takes to sign a bundle for this account, with its own key or a delegate's.

    With `worst_price`, the types are those of a bundle in which a request has one.
    """
    types = TYPES_WITH_WORST_PRICE if worst_price else TYPES
    epoch, expiry = await context.exchange.signed.authority(address, signer or address)
    return models.Signing(
        domain=context.domain.fields,
        types=types,
        primary_type="Bundle",
        typed_data={"types": DOMAIN_TYPE | types, "primaryType": "Bundle", "domain": context.domain.fields},
        epoch=epoch,
        delegate_expiry=expiry or None,
        time=await context.session().queue_time(),
    )


async def _number(context: Context, market: str | None) -> int | None:
    return None if market is None else (await context.market(market)).number

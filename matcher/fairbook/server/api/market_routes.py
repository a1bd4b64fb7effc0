"""/api/v1: the deployment, its markets and its queue."""

import asyncio
from contextlib import suppress
from functools import partial

from fastapi import APIRouter

from fairbook.client.types import Side
from fairbook.engine.model import Market
from fairbook.node.errors import NodeError
from fairbook.protocol.exchange import MarketView
from fairbook.server.api import models, views
from fairbook.server.api.context import Context, Shared
from fairbook.server.api.current_round import Rounds, preview
from fairbook.server.api.parameters import (
    Address,
    Bound,
    Count,
    LevelCount,
    MarketName,
    Paging,
    Quantity,
    page_of,
)
from fairbook.server.history import queries, schema
from fairbook.server.history.candles import Period
from fairbook.server.problems import BadRequest, NotFound, Unavailable
from fairbook.server.relay import outbox
from fairbook.sync.follower import REORG_DEPTH
from fairbook.units import to_units

router = APIRouter(tags=["Markets"])


@router.get("/health")
async def health(context: Shared) -> models.Health:
    """Answers 200 if the node and the database answer, the history keeps up, and a relay can pay for gas."""
    node_block = await _node_block(context)
    _, at = await context.read(queries.position)
    if context.lag.is_stuck(at.block, node_block) or node_block - at.block > REORG_DEPTH:
        raise Unavailable("Indexing", f"the history is at block {at.block}, and the chain at {node_block}")
    await context.admission.check_gas_money()
    return models.Health(block=at.block, node_block=node_block)


async def _node_block(context: Context) -> int:
    rpc, seconds = context.exchange.rpc, context.settings.health_seconds
    try:
        async with asyncio.timeout(seconds):
            return await rpc.block_number()
    except TimeoutError:
        # The call was cut short before it could turn to a spare node itself.
        rpc.fail_over()
        raise Unavailable(
            "NodeUnavailable", f"the server's node does not answer in {seconds:g} seconds"
        ) from None


@router.get("/deployment")
async def deployment(context: Shared) -> models.Deployment:
    exchange, sandbox = context.exchange, context.settings.sandbox
    return models.Deployment(
        chain_id=exchange.deployment.chain_id,
        start_block=exchange.deployment.start_block,
        contracts=exchange.deployment.contracts
        | {contract.name: contract.address for contract in (*exchange.emitters, exchange.lens)},
        sandbox=sandbox,
        relay=(await context.database.read(outbox.terms)).address is not None,
        # Any other may hold an API key.
        rpc_url=exchange.deployment.rpc_url if sandbox else None,
        ws_url=exchange.deployment.ws_url if sandbox else None,
        wrapped_coin=exchange.deployment.wrapped_coin,
        chain_name=exchange.deployment.chain_name,
        public_rpc_url=exchange.deployment.public_rpc_url,
        coin_symbol=exchange.deployment.coin_symbol,
        explorer_url=exchange.deployment.explorer_url,
        contracts_version=exchange.version.number,
        features=exchange.version.features,
        warning=exchange.version.advisory,
    )


@router.get("/markets")
async def markets(context: Shared) -> list[models.Market]:
    listed, names = await context.present_markets(), context.names
    return [views.market(names, view) for view in await _for_new_orders(context, listed)]


async def _for_new_orders(context: Context, listed: list[MarketView]) -> list[MarketView]:
    """Gives each market the fees of a new order. Only an opening that is not cleared costs a node call."""
    if not any(view.may_have_opening_fees for view in listed):
        return listed
    cleared, now = await context.database.read(queries.cleared_openings), await context.now()

    async def same_time() -> int:
        return now

    with suppress(NodeError):
        return [
            view if view.market.number in cleared else await context.exchange.for_new_orders(view, same_time)
            for view in listed
        ]
    return listed


@router.get("/depth")
async def depth(
    context: Shared, market: MarketName, limit: LevelCount = 100, block: Bound = None, uncrossed: bool = False
) -> models.Depth:
    """The best levels of each side: now, without expired orders, or as the contracts held them after `block`.

    In an auction they may cross. `uncrossed` gives what clearing now would leave, without a `sequence`.
    """
    number = (await context.market(market)).number
    symbol = context.names.symbols[number]
    if block is None:
        (sequence, levels), at = await context.read(queries.sequenced_book, number, limit, uncrossed)
        return views.depth(symbol, at.block, None if uncrossed else sequence, levels)
    if uncrossed:
        raise BadRequest("InvalidParameter", "only the present book can be uncrossed: leave out block")
    levels, at = await context.read(queries.book_at, number, limit, block)
    if block > at.block:
        raise NotFound("UnknownBlock", f"the history ends at block {at.block}, before {block}", at.block)
    return views.depth(symbol, block, None, levels)


@router.get("/round")
async def present_round(context: Shared, market: MarketName) -> models.Round:
    """When an auction's round ends, and the price and amount at which it would clear now."""
    found = await context.market(market)
    rounds, _ = await context.read(Rounds.read, [found.number])
    return rounds.of(found, context.names.symbols[found.number])


@router.get("/round/preview")
async def round_preview(
    context: Shared,
    market: MarketName,
    account: Address | None = None,
    side: Side | None = None,
    price: Quantity = None,
    amount: Quantity = None,
) -> models.RoundPreview:
    """What an account's orders would fill if the round cleared now, and what one more order would."""
    found, order = await context.market(market), None
    if side or price or amount:
        limit, size = to_units(price or 0, "price"), to_units(amount or 0, "amount")
        if not (side and limit and size) or limit % found.tick or size % found.lot:
            raise BadRequest(
                "InvalidParameter",
                "an order needs a side, a price in whole ticks and an amount in whole lots",
            )
        order = {"is_ask": side == "sell", "price": limit, "amount": size}
    return (await context.read(preview, found, context.names.symbols[found.number], account, order))[0]


@router.get("/rounds")
async def cleared_rounds(
    context: Shared, market: MarketName, paging: Paging
) -> models.Page[models.ClearedRound]:
    """A market's cleared rounds.

    A round in which no order was placed or moved is never cleared, unless it is the opening.
    """
    number = (await context.market(market)).number
    rows, at = await context.read(queries.page, schema.rounds, paging, market=number)
    return page_of(rows, paging, at.block, partial(views.cleared_round, context.names))


@router.get("/trades")
async def trades(context: Shared, market: MarketName, paging: Paging) -> models.Page[models.Trade]:
    number = (await context.market(market)).number
    rows, at = await context.read(queries.page, schema.trades, paging, market=number)
    return page_of(rows, paging, at.block, partial(views.trade, context.names))


@router.get("/candles")
async def candles(
    context: Shared,
    market: MarketName,
    interval: Period = "1m",
    limit: Count = 500,
    since: Bound = None,
    until: Bound = None,
) -> list[models.Candle]:
    """A market's candles. Oldest first. An interval without a trade has no candle."""
    number, wanted = (await context.market(market)).number, queries.Page(limit, since=since, until=until)
    rows, _ = await context.read(queries.candles_of, number, interval, wanted)
    return [views.candle(row) for row in rows]


@router.get("/ticker")
async def ticker(context: Shared, market: MarketName) -> models.Ticker:
    return (await _tickers(context, [await context.market(market)]))[0]


@router.get("/tickers")
async def tickers(context: Shared) -> list[models.Ticker]:
    """The ticker of every market."""
    return await _tickers(context, await context.indexed_markets())


async def _tickers(context: Context, wanted: list[Market]) -> list[models.Ticker]:
    symbols = context.names.symbols
    days, now = await context.days(wanted)
    return [views.ticker(symbols[number], day, now) for number, day in days.items()]


@router.get("/queue")
async def queue(context: Shared, limit: Count = 100, after: Bound = None) -> models.Queue:
    """The requests that wait to be processed, in all markets: from the head, or `after` an id."""
    rows, at = await context.read(queries.waiting, limit, after or 0)
    requests = [views.request(context.names, row, at.queue.start) for row in rows]
    return models.Queue(block=at.block, head_id=at.queue.start, next_id=at.queue.stop, requests=requests)

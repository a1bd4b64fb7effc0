"""Streams of trades, results and book changes. They read whole blocks, so a reconnect loses nothing."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from fairbook.client.connection.session import Session
from fairbook.client.markets.books import LiveDepth, read_depth
from fairbook.client.tracking.own_orders import OwnOrders
from fairbook.client.types import (
    AmendmentResult,
    BookUpdate,
    Level,
    OrderUpdate,
    Reorg,
    Trade,
    side_of,
)
from fairbook.engine import events
from fairbook.engine.model import Market
from fairbook.node.blocks import Header, Log
from fairbook.protocol.events import BatchProcessed, Event
from fairbook.sync.follower import REORG_DEPTH, Advance, Follower, Rewind
from fairbook.units import to_decimal


class _BlockRange(NamedTuple):
    tip: Header
    entries: list[tuple[Log, Event]]


async def trades(session: Session, start: Header, market: Market | None) -> AsyncGenerator[Trade | Reorg]:
    async with aclosing(_steps(session, start)) as steps:
        async for step in steps:
            if isinstance(step, Reorg):
                yield step
                continue
            markets = session.decoder().markets if step.entries else {}
            for log, trade in step.entries:
                if isinstance(trade, events.Trade) and (market is None or trade.market == market.number):
                    yield Trade(
                        market=session.catalog.symbols[markets[trade.market].pair],
                        side=side_of(trade.taker_is_ask),
                        price=to_decimal(trade.price),
                        amount=to_decimal(trade.amount),
                        taker_id=trade.taker_id,
                        maker_id=trade.maker_id,
                        block=int(log["blockNumber"], 16),
                        transaction=log["transactionHash"],
                    )


async def book(
    session: Session, start: Header, first: LiveDepth, market: Market, levels: int
) -> AsyncGenerator[BookUpdate]:
    """Streams the changes to a book's best levels.

    The first update has every level. A reorg is one more change, so it needs no mention.
    """
    depth, lapses_at = first
    yield BookUpdate(depth, depth.bids, depth.asks)
    async with aclosing(_steps(session, start)) as steps:
        async for step in steps:
            if (
                isinstance(step, Reorg)
                or 0 < lapses_at <= step.tip.timestamp
                or any(isinstance(event, BatchProcessed) for _, event in step.entries)
            ):
                before = depth
                depth, lapses_at = await session.wait_for(partial(_latest_depth, session, market, levels))
                update = BookUpdate(
                    depth, _changes(before.bids, depth.bids), _changes(before.asks, depth.asks)
                )
                if update.bids or update.asks:
                    yield update


async def results(
    session: Session, start: Header, own: OwnOrders
) -> AsyncGenerator[OrderUpdate | AmendmentResult | Reorg]:
    async with aclosing(_steps(session, start)) as steps:
        async for step in steps:
            if isinstance(step, Reorg):
                session.known_orders.undo_after(step.block)
                own = await session.wait_for(partial(OwnOrders.at, session, step.block))
                yield step
                continue
            await session.wait_for(partial(_prepare, own, step.entries))
            for log, event in step.entries:
                for update in own.apply(log, event):
                    yield update


async def _steps(session: Session, start: Header) -> AsyncGenerator[_BlockRange | Reorg]:
    """Streams the events of each range of new blocks, and each reorg."""
    follower = Follower(session.exchange, session.ws_urls)
    follower.resume_after(start)
    final = start
    async with aclosing(follower.updates()) as updates:
        async for update in updates:
            if isinstance(update, Advance):
                final = update.final
                entries = []
                if logs := [log for block in update.blocks for log in block.logs]:
                    session.note_block(update.tip.number)
                    entries = await session.wait_for(partial(session.decode, logs))
                yield _BlockRange(update.tip, entries)
            elif isinstance(update, Rewind):
                yield Reorg(update.tip.number)
            else:
                # The fork is below all that the follower holds, so it steps back as far as reorgs go.
                number = max(final.number - REORG_DEPTH, session.exchange.deployment.start_block)
                final = await session.wait_for(partial(session.rpc.header, number))
                follower.resume_after(final)
                yield Reorg(final.number)


async def _prepare(own: OwnOrders, entries: list[tuple[Log, Event]]) -> bool:
    await own.prepare(entries)
    return True


async def _latest_depth(session: Session, market: Market, levels: int) -> LiveDepth:
    return await read_depth(session, market, levels, await session.head())


def _changes(before: tuple[Level, ...], after: tuple[Level, ...]) -> tuple[Level, ...]:
    prices, known = {level.price for level in after}, set(before)
    gone = (Level(level.price, Decimal(0), 0) for level in before if level.price not in prices)
    return (*gone, *(level for level in after if level not in known))

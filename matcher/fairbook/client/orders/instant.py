"""Trading with no matcher: the client's own transactions process its requests."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import partial

from fairbook.client.connection.session import SILENCE_SECONDS, Session, StillWaiting
from fairbook.client.markets.auctions import request_clear
from fairbook.client.orders.processing import process_until
from fairbook.engine.model import Market
from fairbook.node.transactions import Receipt
from fairbook.protocol.abi import Invocation
from fairbook.protocol.bundles import Bundle
from fairbook.protocol.due_round import read_due_round
from fairbook.protocol.instant import InstantCall
from fairbook.protocol.instructions import Instruction
from fairbook.tasks import PerLoop

WAIT_BLOCKS = 3
WAIT_SECONDS = 3.0
"""For each of those blocks, since a chain may make no empty ones."""


async def send_instantly(
    session: Session, instructions: Sequence[Instruction], bundle: Bundle | None = None
) -> Receipt:
    """Queues and processes the instructions in one transaction, which relays their `bundle` if given."""

    async def plan(block: int | None) -> tuple[Invocation, int]:
        markets = [view.market for view in session.catalog.views.values()]
        arguments = session.exchange, session.key.address, session.trader, instructions
        planned = await InstantCall.plan(*arguments, block, markets)
        if (limits := session.wallet.gas_limits).is_charged_whole:
            return await planned.with_least_gas(limits, bundle, block or await session.block())
        return await planned.relaying(bundle, block) if bundle else (planned.call, planned.gas)

    return await session.send(plan)


class SelfProcessor:
    """Processes what a client's transactions left in the queue or in a round, unless a matcher soon does."""

    def __init__(self, session: Session) -> None:
        self._session = session
        # Handles that wait at once must not each pay for the same work.
        self._processing = PerLoop(asyncio.Lock)

    async def finish(self, end_id: int, block: int) -> None:
        """Waits for the requests before `end_id`, and processes them if no matcher does.

        The last of them was queued in `block`.
        """

        async def is_done() -> bool:
            return (await self._session.exchange.queue_bounds()).start >= end_id

        if not await self._left_to_matcher(is_done, block):
            async with self._processing.get():
                await process_until(self._session, end_id)

    async def clear(self, market: Market, holds_ioc: bool) -> None:
        """Has the market's round cleared if it has ended, and is crossed or `holds_ioc`."""
        session, exchange = self._session, self._session.exchange
        head = await session.head()
        end_time = (await exchange.auction(market.pair, head.number)).due_at
        seconds_left = end_time - await session.queue_time(head)
        if not end_time or seconds_left > SILENCE_SECONDS:
            return
        # No block need come to say that it has ended.
        await asyncio.sleep(seconds_left)

        async def is_done() -> bool:
            block = await session.block()
            due = await read_due_round(exchange, (await exchange.markets(block))[market.number - 1], block)
            return due.end_time != end_time or not (holds_ioc or due.amount)

        if await is_done() or await self._left_to_matcher(is_done, head.number):
            return
        async with self._processing.get():
            # Any of the market's requests from after the round's end will do.
            await process_until(session, (await exchange.queue_bounds()).stop)
            if not await is_done():
                request, _ = await request_clear(session, market)
                await process_until(session, request.id + 1)
                # If the clock was wrong and the request too early, the next must not be.
                await asyncio.sleep(end_time - request.time)

    async def _left_to_matcher(self, is_done: Callable[[], Awaitable[bool]], block: int) -> bool:
        """Whether someone else does the work within a few blocks of `block`."""
        seen = block
        with suppress(StillWaiting):
            while seen < block + WAIT_BLOCKS:
                seen = await self._session.wait_for(partial(self._block_after, seen), WAIT_SECONDS)
                if await is_done():
                    return True
        return False

    async def _block_after(self, seen: int) -> int | None:
        latest = await self._session.rpc.block_number()
        return latest if latest > seen else None

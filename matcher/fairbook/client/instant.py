"""Trading with no matcher: the client's own transactions process its requests."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from fairbook.chain.instant import InstantCall
from fairbook.chain.instructions import Instruction
from fairbook.chain.transactions import Receipt
from fairbook.client.processing import process_until
from fairbook.client.session import Session, StillWaiting

PATIENCE_BLOCKS = 3
PATIENCE_SECONDS = 3.0
"""For each of those blocks, since a chain may make no empty ones."""


async def send_instantly(session: Session, instructions: Sequence[Instruction]) -> Receipt:
    with session.refusals_explained():
        planned = await InstantCall.plan(session.exchange, session.key.address, session.trader, instructions)
        return await session.wallet.transact(*await planned.with_gas())


class Finisher:
    """Processes what a client's transactions left in the queue, unless a matcher soon does."""

    def __init__(self, session: Session) -> None:
        self._session = session
        # Handles that wait at once must not each pay for the same work.
        self._processing = asyncio.Lock()

    async def finish(self, end_id: int, block: int) -> None:
        """Returns once the requests before `end_id`, the last of them queued in `block`, are finished."""
        seen = block
        with suppress(StillWaiting):
            while seen < block + PATIENCE_BLOCKS:
                seen = await self._session.wait_for(partial(self._block_after, seen), PATIENCE_SECONDS)
                if (await self._session.exchange.queue_bounds()).start >= end_id:
                    return
        async with self._processing:
            await process_until(self._session, end_id)

    async def _block_after(self, seen: int) -> int | None:
        latest = await self._session.rpc.number("eth_blockNumber")
        return latest if latest > seen else None

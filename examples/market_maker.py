"""Keeps three quotes on each side of the sandbox's mark price: python market_maker.py [ROUNDS]."""

import asyncio
import itertools
import sys
from decimal import Decimal

from fairbook import AsyncClient, Move, NewOrder

MARKET = "WETH/USDC"
SIZE = Decimal("0.5")
OFFSETS = [Decimal(offset) for offset in ("-3", "-2", "-1", "1", "2", "3")]


async def main(rounds: int | None) -> None:
    async with await AsyncClient.connect("deployment.json") as client:
        for token, amount in (("WETH", 100), ("USDC", 200_000)):
            await client.mint(token, amount)
            await client.deposit(token, amount, permit=True)

        quotes: dict[Decimal, int] = {}
        try:
            for _ in itertools.islice(itertools.count(), rounds):
                market = await client.market(MARKET)
                mark = (market.mark_price or Decimal(2000)) // market.tick * market.tick
                resting = {order.id for order in await client.open_orders(MARKET)}
                # One transaction moves the quotes that are left, and replaces those that have filled.
                requests = [
                    Move(quotes[offset], price=mark + offset, post_only=True)
                    if quotes.get(offset) in resting
                    else NewOrder(
                        MARKET, "buy" if offset < 0 else "sell", SIZE, mark + offset, type="post_only"
                    )
                    for offset in OFFSETS
                ]
                handles = await client.submit(requests)
                for offset, request, handle in zip(OFFSETS, requests, handles, strict=True):
                    if isinstance(request, NewOrder):
                        quotes[offset] = handle.id
                print(f"around {mark}:", *[(await handle.result()).name for handle in handles], flush=True)
                await asyncio.sleep(1)
        finally:
            for handle in await client.cancel_all(MARKET):
                await handle.result()


asyncio.run(main(int(sys.argv[1]) if sys.argv[1:] else None))

"""Prints the sandbox's trades as they settle: python trade_stream.py [COUNT]. It needs no key."""

import itertools
import sys

from fairbook import Client, Reorg

with Client("deployment.json") as client:
    for event in itertools.islice(client.trades("WETH/USDC"), int(sys.argv[1]) if sys.argv[1:] else None):
        if isinstance(event, Reorg):
            print(f"the trades after block {event.block} are void")
        else:
            print(f"block {event.block}: {event.side} {event.amount} at {event.price}", flush=True)

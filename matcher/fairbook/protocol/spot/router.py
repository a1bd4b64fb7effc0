"""The Router, which swaps from a wallet with no deposit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import eth_abi.abi as eth_abi

from fairbook.node.blocks import BlockTag
from fairbook.node.rpc import Rpc
from fairbook.node.transactions import Receipt
from fairbook.protocol.abi import Contract, Invocation
from fairbook.protocol.calls import read, read_all
from fairbook.protocol.errors import Refused
from fairbook.protocol.topics import Topic


class SwapOrder(NamedTuple):
    """The arguments of a swap. Amounts are in the tokens' own units."""

    pair: bytes
    is_ask: bool
    amount_in: int
    min_amount_out: int
    recipient: str
    deadline: int


class SwapAmounts(NamedTuple):
    """What a swap gives, and the part of its input that it spends."""

    out: int
    used: int


class Router:
    def __init__(self, rpc: Rpc, contract: Contract) -> None:
        self.address = contract.address
        self._rpc = rpc
        self._contract = contract

    async def verify(self, vault: str) -> int:
        """Raises unless it is this vault's Router. Returns the steps that a swap spends on the queue."""
        try:
            its_vault, steps = await read_all(
                self._rpc, [self._contract("account"), self._contract("QUEUE_STEPS")]
            )
        except Refused:
            its_vault = None
        if its_vault != vault.lower():
            raise Refused(f"the deployment names {self.address} as its Router, which is not this exchange's")
        return int(steps)

    async def quote(self, pair: bytes, is_ask: bool, amount_in: int, block: BlockTag) -> SwapAmounts:
        call = self._contract("quoteExactIn", pair, is_ask, amount_in)
        return SwapAmounts(*await read(self._rpc, call, block))

    def swap(self, order: SwapOrder, hints: Sequence[int], pays_coin: bool, gets_coin: bool) -> Invocation:
        """Returns the cheapest call for a swap. `hints` are for the requests that wait ahead of it."""
        if not (hints or pays_coin or gets_coin):
            return self._contract("swapExactIn", *order)
        call = self._contract("swapExactInWith", *order, gets_coin, hints)
        return replace(call, value=order.amount_in if pays_coin else 0)

    def amounts_in(self, receipt: Receipt) -> SwapAmounts:
        """Returns the amounts that the Router logged for the swap in this transaction."""
        swapped = self.address.lower(), Topic.SWAPPED.hex
        (log,) = (log for log in receipt["logs"] if (log["address"].lower(), *log["topics"][:1]) == swapped)
        _, used, out = eth_abi.decode(("bool", "uint256", "uint256"), bytes.fromhex(log["data"][2:]))
        return SwapAmounts(out, used)

    async def is_cached(self, pair: bytes) -> bool:
        return bool(await read(self._rpc, self._contract("isCached", pair)))

    def cache_market(self, pair: bytes) -> Invocation:
        """Returns the call that makes a market's swaps cheaper. They work without it."""
        return self._contract("cacheMarket", pair)

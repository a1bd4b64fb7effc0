"""Runs a matcher straight on the node, signs bundles for its relay, and meters transactions' gas."""

from contextlib import asynccontextmanager
from itertools import count
from typing import NamedTuple

from fairbook.daemon.matcher import Matcher
from fairbook.daemon.settings import Settings
from fairbook.node.transactions import TRANSACTION_GAS_CAP, gas_used, succeeded
from fairbook.protocol.bundles import Bundle, Domain
from fairbook.protocol.instructions import pair_id
from tests.support.matcher_rig import running
from tests.support.venue import OPERATOR

_NONCES = count(1)
_SYMBOLS = {pair_id(symbol): symbol for symbol in ("WETH/USDC", "WETH2/USDC", "VOID/USDC")}
_NO_JOBS = {"oracle_seconds": 0, "expiry_seconds": 0, "audit_seconds": 0, "batch_delay_seconds": 0}


class Mined(NamedTuple):
    used: int
    limit: int
    succeeded: bool
    data: bytes


@asynccontextmanager
async def matching(exchange, **settings):
    """Yields a running matcher once it has emptied the queue."""
    async with running(Matcher(exchange, OPERATOR, Settings(**_NO_JOBS | settings))) as matcher:
        await matcher.until(matcher.is_idle)
        yield matcher
    assert matcher.mirror.mismatches == 0


async def settled(matcher):
    """Waits until the matcher has finished all that is queued now."""
    end = (await matcher.exchange.queue_bounds()).stop
    await matcher.until(lambda: matcher.is_idle() and matcher.mirror.planner.head_id >= end)


def signed(exchange, key, *instructions):
    domain = Domain(exchange.deployment.chain_id, exchange.gateway.address, _SYMBOLS)
    return domain.sign(Bundle(key.address, key.address, instructions, next(_NONCES), 0, 2**40), key)


async def mine_calls(chain, key, *calls):
    """Mines calls that must succeed, and returns the gas that they used."""
    receipts = await chain.mine([(key, call) for call in calls], TRANSACTION_GAS_CAP)
    assert all(map(succeeded, receipts))
    return sum(map(gas_used, receipts))


class Meter:
    """The transactions that are mined from now on."""

    @classmethod
    async def start(cls, rpc):
        meter = cls()
        meter._rpc, meter._first = rpc, await rpc.block_number() + 1
        return meter

    async def of(self, key, to=None):
        numbers = range(self._first, await self._rpc.block_number() + 1)
        blocks = await self._rpc.batch([("eth_getBlockByNumber", (hex(n), True)) for n in numbers])
        own = [
            each
            for block in blocks
            for each in block["transactions"]
            if each["from"] == key.address.lower() and (to is None or each["to"] == to.address.lower())
        ]
        receipts = await self._rpc.batch([("eth_getTransactionReceipt", (each["hash"],)) for each in own])
        return [
            Mined(
                gas_used(receipt), int(each["gas"], 16), succeeded(receipt), bytes.fromhex(each["input"][2:])
            )
            for each, receipt in zip(own, receipts, strict=True)
        ]

    async def gas(self, key, to=None):
        return sum(mined.used for mined in await self.of(key, to))

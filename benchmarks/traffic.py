"""Seeded order flow over a book of bounded size: quotes, their cancels, and one order in ten that takes."""

import asyncio
import time
from collections import deque
from random import Random

from eth_account.signers.local import LocalAccount

from benchmarks.bench import MID, PAIR, TICK, Bench, Turn, limit
from fairbook.engine.model import ONE, Action
from fairbook.node.transactions import Fees, sign, succeeded
from fairbook.protocol.instructions import Instruction

TRADERS = 20

_QUOTES_EACH = 20
_LEVELS = 50
_GAS = 500_000
_FEES = Fees(cap=1000 * 10**9, tip=1)


class OrderFlow:
    """It knows each request's id by counting, so its turns must be mined in order and none may revert."""

    def __init__(self, traders: list[LocalAccount], next_id: int) -> None:
        self.next_id = next_id
        self.mid = MID
        self._traders = traders
        self._random = Random(1)
        self._quotes: dict[str, deque[int]] = {key.address: deque() for key in traders}

    def turn(self, requests: int) -> Turn:
        key = self._random.choice(self._traders)
        return key, [self._instruction(self._quotes[key.address]) for _ in range(requests)]

    def _instruction(self, quotes: deque[int]) -> Instruction:
        random, request_id = self._random, self.next_id
        self.next_id += 1
        is_ask, amount = random.random() < 0.5, random.randint(1, 20) * ONE // 10
        outwards = TICK if is_ask else -TICK
        if random.random() < 0.1:
            return Instruction(Action.IOC, PAIR, is_ask, self.mid - _LEVELS * outwards, amount)
        if len(quotes) >= _QUOTES_EACH:
            quotes.rotate(random.randrange(len(quotes)))
            return Instruction(Action.CANCEL, order_id=quotes.pop())
        quotes.append(request_id)
        return limit(is_ask, self.mid + random.randint(1, _LEVELS) * outwards, amount)


class Traffic(OrderFlow):
    """The flow of a bench's traders, sent to its chain."""

    def __init__(self, bench: Bench, next_id: int) -> None:
        super().__init__(bench.traders, next_id)
        self._bench = bench

    async def send_steadily(self, rate: int, seconds: int) -> None:
        """`rate` transactions a second, of one request each. Returns when all are mined."""
        chain, exchange = self._bench.chain, self._bench.exchange
        nonces = {key: await chain.rpc.nonce(key, "latest") for key in self._quotes}
        start, last = time.monotonic(), ""
        for count in range(rate * seconds):
            key, instructions = self.turn(1)
            signed = sign(
                key, chain.chain_id, nonces[key.address], exchange.enqueue(*instructions), _GAS, _FEES
            )
            nonces[key.address] += 1
            await asyncio.sleep(start + count / rate - time.monotonic())
            last = await chain.rpc.call("eth_sendRawTransaction", signed.raw)
        if time.monotonic() - start > 1.05 * seconds:
            raise RuntimeError(f"this machine could not send {rate} requests a second")
        (receipt,) = await chain.receipts([last])
        if not succeeded(receipt) or (await exchange.queue_bounds()).stop != self.next_id:
            raise RuntimeError("some of the traffic was refused")

"""Demo traders: makers who quote around a drifting price, and takers who cross the spread."""

import asyncio
import logging
import random

from fairbook.chain.abi import Contract
from fairbook.chain.exchange import Exchange
from fairbook.chain.instructions import Instruction
from fairbook.chain.reverts import Refused
from fairbook.chain.wallet import Wallet
from fairbook.engine.model import ONE, Action, Market, Request

START_PRICE = 2000 * ONE
BOTS = 4

_MAKERS = 2
_LEVELS = 8
_STEP = ONE // 2

log = logging.getLogger(__name__)


class DemoTraders:
    """`feed`, if there is one, is a mock that follows their price."""

    def __init__(
        self, exchange: Exchange, market: Market, wallets: list[Wallet], feed: Contract | None
    ) -> None:
        self._exchange = exchange
        self._market = market
        self._wallets = wallets
        self._feed = feed
        self._random = random.Random()
        self._price = START_PRICE

    async def run(self) -> None:
        decoder = await self._exchange.decoder()
        makers, takers = self._wallets[:_MAKERS], self._wallets[_MAKERS:]
        quotes: dict[Wallet, list[int]] = {maker: [] for maker in makers}
        while True:
            for maker in makers:
                self._drift()
                cancels = [Instruction(Action.CANCEL, order_id=order_id) for order_id in quotes[maker]]
                try:
                    receipt = await maker.transact(self._exchange.enqueue(*cancels, *self._ladder()))
                    requests = [
                        event for event in decoder.decode(receipt["logs"]) if isinstance(event, Request)
                    ]
                    quotes[maker] = [request.id for request in requests[len(cancels) :]]
                    if self._feed:
                        await maker.transact(self._feed("setAnswer", self._price))
                    for _ in range(2):
                        await self._random.choice(takers).transact(self._exchange.enqueue(self._take()))
                        await asyncio.sleep(self._random.uniform(0.4, 1.2))
                except Refused as refusal:
                    log.warning("a demo trader is refused", extra={"cause": str(refusal)})
                    await asyncio.sleep(10)

    def _drift(self) -> None:
        pull = (START_PRICE - self._price) // 200
        self._price += (pull // self._market.tick + self._random.randint(-60, 60)) * self._market.tick

    def _ladder(self) -> list[Instruction]:
        return [
            Instruction(
                Action.LIMIT, self._market.pair, is_ask, self._price + sign * level * _STEP, self._size(level)
            )
            for is_ask, sign in ((False, -1), (True, 1))
            for level in range(1, _LEVELS + 1)
        ]

    def _take(self) -> Instruction:
        is_ask = self._random.choice((False, True))
        limit = self._price + (-1 if is_ask else 1) * _LEVELS * _STEP
        return Instruction(Action.IOC, self._market.pair, is_ask, limit, self._size(1))

    def _size(self, scale: int) -> int:
        return self._random.randint(5, 100 + 40 * scale) * ONE // 100

"""The `rig` fixture: runs a matcher behind a faulty provider, trades, and checks the final state.

Its traders go straight to the node, so only the matcher meets the faults.
"""

import asyncio
from contextlib import asynccontextmanager
from dataclasses import replace
from random import Random

from fairbook.daemon.matcher import Matcher
from fairbook.daemon.monitoring.audit import audit
from fairbook.daemon.settings import Settings
from fairbook.engine.model import Action, Request
from fairbook.engine.state import ExchangeState
from fairbook.node.dev_keys import dev_account
from fairbook.node.rpc import Rpc
from fairbook.node.transactions import TRANSACTION_GAS_CAP, succeeded
from fairbook.protocol.events import MarketListed, Transfer
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.logs import LogDecoder
from fairbook.sandbox.local import MATCHER
from tests.support.commands import Command
from tests.support.keys import key_variable
from tests.support.venue import OPERATOR, TRADERS
from tests.support.waiting import until

RIVAL = dev_account(MATCHER + 1)

NEVER = 3600
"""Seconds, for a timer that must play no part."""

_SETTINGS = {
    "poll_seconds": 0.05,
    "silence_seconds": NEVER,
    "replace_after_seconds": NEVER,
    "batch_delay_seconds": 0,
    "batch_size": 5,
    "oracle_seconds": 0,
    "expiry_seconds": 0,
    "audit_seconds": 0,
}


@asynccontextmanager
async def running(matcher):
    """Fails the test at once if the matcher dies."""
    async with asyncio.TaskGroup() as group:
        task = group.create_task(matcher.run())
        yield matcher
        task.cancel()


def metric(matcher, name, **labels):
    return matcher.metrics.registry.get_sample_value(f"fairbook_{name}", labels) or 0


class Rig:
    def __init__(self, venue, proxy, folder):
        self.venue = venue
        self.proxy = proxy
        self.folder = folder
        self.rpc = venue.chain.rpc
        self.exchange = venue.exchange
        self._random = Random(1)

    @asynccontextmanager
    async def matcher(self, key=OPERATOR, proxies=None, sockets=True, data_dir=None, **settings):
        """Yields a running matcher once it has caught up."""
        proxies = proxies or [self.proxy]
        deployment = replace(self.exchange.deployment, ws_url=None)
        ws_urls = tuple(proxy.ws_url for proxy in proxies if sockets)
        chosen = Settings(ws_urls=ws_urls, **_SETTINGS | settings)
        async with Rpc(*(proxy.url for proxy in proxies), timeout=chosen.timeout_seconds) as rpc:
            await rpc.hold_to_chain(deployment.chain_id)
            matcher = Matcher(await Exchange.connect(rpc, deployment), key, chosen, data_dir)
            async with running(matcher):
                await self.followed(matcher)
                yield matcher

    def command(self, *args, **settings):
        """The real command, with its settings in the environment."""
        self.exchange.deployment.save(self.folder / "deployment.json")
        chosen = {"rpc_urls": self.proxy.url, "ws_urls": self.proxy.ws_url} | _SETTINGS | settings
        env = {f"FAIRBOOK_{name.upper()}": str(value) for name, value in chosen.items() if value is not None}
        return Command(*args, cwd=self.folder, env=env | key_variable(OPERATOR))

    async def outcome_of(self, *args, **settings):
        with self.command(*args, **settings) as command:
            return await asyncio.to_thread(command.finish)

    async def trade(self, turns=4):
        """Queues three requests a turn, a block each turn. About half of the orders take."""
        for _ in range(turns):
            await self.queue(self._random.choice(TRADERS), *self._orders())

    async def queue_at_once(self, turns):
        await self.queue(TRADERS[0], *(order for _ in range(turns) for order in self._orders()))

    def _orders(self):
        random = self._random
        return [
            self.venue.order(
                random.choice(("buy", "sell")), random.randint(1998, 2002), random.randint(1, 3), action
            )
            for action in (Action.LIMIT, Action.LIMIT, random.choice((Action.LIMIT, Action.IOC)))
        ]

    async def queue(self, key, *instructions):
        call = self.exchange.enqueue(*instructions)
        receipt = await self._mined(key, call)
        assert succeeded(receipt)

    async def _mined(self, key, call):
        wallet = self.venue.chain.wallet(key)
        transaction = await wallet.send(call, TRANSACTION_GAS_CAP)
        if not await self.rpc.call("anvil_getAutomine"):
            await self.mine()
        return await wallet.confirm(transaction, call)

    async def mine(self, blocks=1):
        await self.rpc.call("anvil_mine", hex(blocks), "0x0")

    async def reorg(self, depth):
        """Empty blocks take the place of the last ones. The proxy is down meanwhile: Anvil takes steps."""
        gate = self.proxy.gate
        self.proxy.go_down()
        await until(self._is_still)
        await self.rpc.call("anvil_reorg", depth, [])
        self.proxy.gate = gate

    async def _is_still(self):
        """If Anvil mines a block during a reorg, its chain is left with a hole."""
        if self.proxy.answering:
            return False
        is_mining, pool = await self.rpc.batch([("anvil_getAutomine", ()), ("txpool_status", ())])
        return not is_mining or not int(pool["pending"], 16)

    async def stop_mining(self):
        await self.rpc.call("evm_setAutomine", False)

    async def resume_mining(self):
        await self.rpc.call("evm_setAutomine", True)
        await self.mine()

    async def followed(self, matcher):
        async def is_at_head():
            head = await self.rpc.call("eth_getBlockByNumber", "latest", False)
            return matcher.mirror.tip and matcher.mirror.tip.hash == head["hash"]

        await until(is_at_head)

    async def settled(self, *matchers):
        """The queue drains. The chain, and each mirror, equal a new engine fed the final chain's requests."""

        async def is_drained():
            return not await self.exchange.queue_bounds() and all(matcher.is_idle() for matcher in matchers)

        while True:
            await until(is_drained)
            drained = await self.exchange.queue_bounds()
            block = await self.rpc.block_number()
            try:
                return await self._assert_agreement(block, matchers)
            except AssertionError:
                # A matcher may have queued a price update or a clear request of its own meanwhile.
                if (await self.exchange.queue_bounds()).stop == drained.start:
                    raise

    async def _assert_agreement(self, block, matchers):
        expected = await self._engine_state(block)
        assert expected.head_id > 1
        assert await audit(self.exchange, expected, block) == []
        for matcher in matchers:
            await self.followed(matcher)
            mirrored = matcher.mirror.current()
            assert (mirrored.head_id, mirrored.balances()) == (expected.head_id, expected.balances())
            assert (
                _orders(mirrored.engine) == _orders(matcher.mirror.planner.engine) == _orders(expected.engine)
            )
            assert matcher.mirror.mismatches == 0

    async def _engine_state(self, block):
        """From one query of the node itself, with no follower and no mirror."""
        emitters = self.exchange.emitters
        query = {"address": [each.address for each in emitters], "fromBlock": "0x0", "toBlock": hex(block)}
        state = ExchangeState()
        for event in LogDecoder(emitters).decode(await self.rpc.call("eth_getLogs", query)):
            if isinstance(event, MarketListed):
                state.engine.add_market(event.market, event.continuous_rules)
            elif isinstance(event, Transfer):
                state.totals[event.trader, event.token] += event.amount
            elif isinstance(event, Request):
                state.queue.append(event)
                state.process_until(event.id + 1)
        return state


def _orders(engine):
    sides = [side for book in engine.books.values() for side in (*book.resting, *book.stops)]
    return [[(o.id, o.trader, level.price, o.amount) for level in side for o in level] for side in sides]

"""Runs a matcher and an API behind one faulty provider, and checks that neither misses a log."""

from contextlib import asynccontextmanager
from copy import copy
from dataclasses import replace

from fairbook.daemon.settings import Settings
from fairbook.protocol.abi import erc20
from fairbook.server.settings import sqlite_url
from tests.support.matcher_rig import NEVER
from tests.support.server import dump, serving
from tests.support.venue import ALICE
from tests.support.waiting import until

ZEROS, ONES = "0x" + "00" * 256, "0x" + "ff" * 256


def set_blooms(proxy, bloom):
    async def rule(params, forward):
        return (block := await forward()) and block | {"logsBloom": bloom}

    def notify(message):
        if "parentHash" in message["params"]["result"]:
            message["params"]["result"]["logsBloom"] = bloom
        return [message]

    proxy.rules["eth_getBlockByNumber"], proxy.notify = rule, notify


async def deposit(rig):
    """A block with nothing else in it."""
    token, wallet = rig.venue.market.base, rig.venue.chain.wallet(ALICE)
    await wallet.transact(rig.exchange.account("withdraw", token, 5))
    await wallet.transact(erc20(token)("approve", rig.exchange.account.address, 3))
    await wallet.transact(rig.exchange.account("deposit", token, 3))


def api_behind(rig, sockets=True, **settings):
    urls = {"rpc_urls": (rig.proxy.url,), "ws_urls": (rig.proxy.ws_url,) if sockets else ()}
    chosen = Settings(**urls | {"poll_seconds": 0.05, "silence_seconds": NEVER} | settings)
    exchange = copy(rig.exchange)
    exchange.deployment = replace(rig.exchange.deployment, ws_url=None)
    return serving(replace(rig.venue, exchange=exchange), sqlite_url(rig.folder), chain_settings=chosen)


@asynccontextmanager
async def both(rig, **settings):
    """At the end the mirror equals the chain, and the history one that was read from the node itself."""
    async with rig.matcher(**settings) as matcher, api_behind(rig, **settings) as api:
        yield matcher, api
        await until(lambda: has_every_deposit(rig, matcher))
        await rig.settled(matcher)
        (rig.folder / "honest").mkdir()
        async with serving(rig.venue, sqlite_url(rig.folder / "honest")):
            expected = await dump(sqlite_url(rig.folder / "honest"))

        async def is_whole():
            return await dump(sqlite_url(rig.folder)) == expected and (await api.ask("health"))[0] == 200

        await until(is_whole)
        await until(lambda: not matcher.problems())


async def has_every_deposit(rig, matcher):
    holding = ALICE.address, rig.venue.market.base
    bounds, (balance,) = await rig.exchange.queue_bounds(), await rig.exchange.balances([holding])
    return not bounds and matcher.is_idle() and matcher.mirror.current().balances().get(holding) == balance

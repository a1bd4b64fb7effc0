"""A real server in the test's own event loop, and ways to ask it."""

import asyncio
from contextlib import asynccontextmanager, closing
from dataclasses import replace
from decimal import Decimal

import aiohttp
from sqlalchemy import select

from fairbook.daemon.settings import Settings
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.bundles import Bundle, Domain
from fairbook.server.history import queries, schema
from fairbook.server.history.database import Database
from fairbook.server.listening import LOOPBACK, listen, url_of
from fairbook.server.service import run_server
from fairbook.server.settings import Limits, ServerSettings
from tests.support.waiting import PATIENCE_SECONDS, until

RELAYER = dev_account(9)
"""The account that pays for a server's relay. It is not the matcher's, so both can run at once."""

UNLIMITED = Limits(10**9, 10**9, 10**9, relay_gas_per_hour=10**12)
QUICK = Settings(batch_delay_seconds=0, poll_seconds=0.2, silence_seconds=1)
NO_DEADLINE = 2**40


class Api:
    def __init__(self, url, http, venue, task):
        self.url, self.http, self.task = url, http, task
        self._rpc = venue.chain.rpc

    async def ask(self, path, body=None, **query):
        """The status and the document. A path without a leading slash is under /api/v1."""
        path = path if path.startswith("/") else f"/api/v1/{path}"
        async with self.http.request(
            "GET" if body is None else "POST", path, params=query, json=body
        ) as answer:
            return answer.status, await answer.json()

    async def get(self, path, **query):
        status, document = await self.ask(path, **query)
        assert status == 200, document
        return document

    async def items(self, path, **query):
        return (await self.get(path, **{"limit": 1000} | query))["items"]

    async def synced(self):
        """Waits for the chain's head. After a reorg, mine a block first: this compares numbers only."""
        head = await self._rpc.block_number()

        async def probe():
            return (await self.ask("queue", limit=1))[1].get("block", -1) >= head

        await until(probe)

    async def ended(self, digest):
        async def probe():
            _, state = await self.ask(f"relay/{digest}")
            return state.get("status") in ("queued", "failed") and state

        return await until(probe)

    async def subscribe(self, **subscription):
        socket = await self.http.ws_connect("/api/v1/stream")
        await socket.send_json({"op": "subscribe", "id": 1, **subscription})
        assert await socket.receive_json() == {"type": "ok", "id": 1}
        return socket


@asynccontextmanager
async def serving(venue, database_url, key=None, chain_settings=QUICK, limits=None, **options):
    # On a loaded machine, Anvil may be as slow as a node that hangs.
    patient = {"node_seconds": PATIENCE_SECONDS, "health_seconds": PATIENCE_SECONDS}
    settings = ServerSettings(database_url, limits=replace(UNLIMITED, **limits or {}), **patient | options)
    with listen(LOOPBACK, 0) as listener:
        url = url_of(listener)
        task = asyncio.create_task(
            run_server(venue.exchange.deployment, settings, chain_settings, listener, key)
        )
        try:
            async with aiohttp.ClientSession(url) as http:
                api = Api(url, http, venue, task)
                ready = asyncio.create_task(api.synced())
                await asyncio.wait([task, ready], return_when=asyncio.FIRST_COMPLETED)
                ready.cancel()
                if task.done():
                    task.result()
                ready.result()
                yield api
        finally:
            task.cancel()
            await asyncio.wait([task])
    assert task.cancelled(), task.exception()


async def read_until(socket, condition):
    """The messages up to the first that meets the condition."""
    messages = [await socket.receive_json(timeout=PATIENCE_SECONDS)]
    while not condition(messages[-1]):
        messages.append(await socket.receive_json(timeout=PATIENCE_SECONDS))
    return messages


async def dump(url):
    def tables(connection):
        return {
            name: queries.rows(connection, select(table).order_by(*table.primary_key))
            for name, table in schema.DERIVED.items()
        }

    with closing(Database(url)) as database:
        return await database.read(tables)


async def assert_funds_add_up(api, address):
    """Transfers and fills alone must give what the vault holds."""
    account, markets = (
        f"accounts/{address}",
        {market["symbol"]: market for market in await api.get("markets")},
    )
    held = {item["token"]: Decimal(item["amount"]) for item in await api.items(f"{account}/transfers")}
    for fill in await api.items(f"{account}/fills"):
        market, amount = (
            markets[fill["market"]],
            Decimal(fill["amount"]) * (1 if fill["side"] == "buy" else -1),
        )
        held[market["base"]["symbol"]] += amount.scaleb(market["base_exponent"])
        held[market["quote"]["symbol"]] -= amount * Decimal(fill["price"])
        held[fill["fee_token"]] -= Decimal(fill["fee"])
        held[fill["rebate_token"]] += Decimal(fill["rebate"])
    assert held == {b["token"]: Decimal(b["total"]) for b in await api.get(f"{account}/balances")}


def signed_json(venue, key, *instructions, nonce=1, trader=None, signer=None, epoch=0, deadline=NO_DEADLINE):
    """A signed bundle, as it is posted to the relay."""
    domain = Domain(
        venue.chain.chain_id, venue.exchange.gateway.address, {venue.market.pair: venue.market.symbol}
    )
    parties = trader or key.address, signer or key.address
    bundle = domain.sign(Bundle(*parties, instructions, nonce, epoch, deadline), key)
    return domain.message(bundle) | {"signature": "0x" + bundle.signature.hex()}

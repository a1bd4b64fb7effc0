"""What a request costs does not grow with the markets, or with the orders that have expired."""

from contextlib import closing

import pytest

from benchmarks.api_expired import LIVE, History
from benchmarks.api_markets import LISTS, SINGLES, Api, add_markets, calls_to_connect
from fairbook.engine.model import ONE
from fairbook.node.rpc import Rpc
from fairbook.protocol import bulk_reads
from fairbook.server.history.database import Database
from fairbook.server.settings import sqlite_url
from tests.support.auctions import auction_venue
from tests.support.proxy import Refusal
from tests.support.released import on_both_versions
from tests.support.venue import ALICE


async def test_twice_the_markets_take_no_more_node_calls_or_queries(venue, database):
    costs, answers = [], {}
    for numbers in (range(1, 10), range(10, 24)):
        await add_markets(venue.chain, venue.exchange, venue.market.quote, numbers)
        costs.append({"connecting": await calls_to_connect(venue.exchange)})
        async with Api.of(venue.exchange, database) as api:
            for target in (*SINGLES, *LISTS):
                answers[target], cost = await api.get(target)
                costs[-1][target] = cost.node_calls, cost.queries

    assert costs[0] == costs[1]
    markets, tickers, balances, info, binance = (answers[target] for target in LISTS)
    assert len(markets) == len(info["symbols"]) == len(binance) == len(balances) - 1 == 24
    assert [(t["market"], t["last"], t["bid"], t["ask"], t["day"]["volume"]) for t in tickers[1:]] == [
        (f"T{n}/USDC", str(n), "1", str(n + 1), "1") for n in range(1, 24)
    ]
    assert [tickers[0][name] for name in ("last", "bid", "ask", "day")] == [None] * 4
    assert answers["/api/v1/ticker?market=NO/SUCH"]["error"]["message"].endswith("T19/USDC and 4 more")


@on_both_versions
async def test_reading_in_bulk_gives_what_single_calls_do_even_on_a_node_that_refuses_it(
    venue, proxy, monkeypatch
):
    if venue.exchange.version.market_terms:
        await auction_venue(venue, 60, 500)
    await venue.enqueue(ALICE, venue.order("sell", 100, 1))
    tokens = [venue.market.base, venue.market.quote]

    async def no_creation(params, forward):
        if "to" not in params[0]:
            raise proxy.fault("creation", Refusal("contract creation is not allowed"))
        return await forward()

    async with Rpc(proxy.url, retry_seconds=0) as rpc:
        exchange = venue.exchange.through(rpc)

        async def read():
            holdings = await exchange.vault.all_holdings(ALICE.address, tokens, "latest")
            return await exchange.markets(), holdings, await exchange.totals(tokens, "latest")

        singly, calls = await read(), proxy.calls.total()
        monkeypatch.setattr(bulk_reads, "_FEW", 0)
        assert await read() == singly
        assert proxy.calls.total() - calls == 5 + venue.exchange.version.market_terms
        monkeypatch.setattr(bulk_reads, "_ITEMS_PER_CALL", 1)
        assert await read() == singly
        proxy.rules["eth_call"] = no_creation
        assert await read() == singly and proxy.faults["creation"]


async def test_a_change_of_a_market_shows_at_once(venue, api):
    async def states():
        (market,), infos = await api.get("markets"), ({}, {"symbol": "WETHUSDC"})
        listed = [await api.get("/api/v3/exchangeInfo", **query) for query in infos]
        return market["cancel_only"], *(info["symbols"][0]["status"] for info in listed)

    assert await states() == (False, "TRADING", "TRADING")
    await venue.chain.owner.transact(venue.exchange.sequencer("setCancelOnly", venue.market.pair, True))
    assert await states() == (True, "HALT", "HALT")


def sqlite_steps(connection, job):
    """How many instructions SQLite runs for a job, and its result."""
    steps, driver = [], connection.connection.driver_connection
    driver.set_progress_handler(lambda: steps.append(1), 1)
    result = job(connection)
    driver.set_progress_handler(None, 1)
    return len(steps), result


@pytest.mark.parametrize("job", History().jobs)
async def test_expired_orders_that_wait_cost_the_database_no_work(tmp_path, job):
    steps = []
    for expired in (3, 300):
        with closing(Database(sqlite_url(tmp_path / str(expired)))) as database:
            await (history := History()).create(database, expired)
            steps.append((await database.write(sqlite_steps, history.jobs[job]))[0])
            _, levels = await database.read(history.jobs["depth"])
            assert (len(levels), levels[0].price) == (LIVE, (expired + 1) * ONE)
    assert steps[1] == pytest.approx(steps[0], abs=20)

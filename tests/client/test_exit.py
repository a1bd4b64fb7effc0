"""`exit` gives hints on every version of the contracts, and asks for no log."""

from dataclasses import replace

import pytest

from fairbook import AsyncClient
from fairbook.engine.events import Outcome
from fairbook.engine.model import ONE, Action
from fairbook.protocol.instructions import Instruction
from fairbook.protocol.stored_state import read_engine, read_requests
from tests.support.matching import Meter, matching
from tests.support.proxy import Proxy
from tests.support.released import on_both_versions
from tests.support.venue import ALICE, BOB, CAROL

LEVELS = 300


@pytest.fixture
async def bid_ladder(venue):
    for start in range(0, LEVELS, 100):
        await venue.enqueue(BOB, *(venue.order("buy", 2000 - 2 * n, 1) for n in range(start, start + 100)))
    async with matching(venue.exchange):
        pass


@on_both_versions
async def test_moves_to_the_far_end_cost_the_leaver_no_walk_and_no_log_is_read(venue, node, bid_ladder):
    (order_id,) = await venue.enqueue(CAROL, venue.order("buy", 1401, 1))
    moves = [Instruction(Action.MOVE, price=(1403 + 20 * n) * ONE, order_id=order_id) for n in range(10)]
    await venue.enqueue(CAROL, *moves)
    await venue.enqueue(ALICE, venue.order("buy", 1407, 1))
    meter = await Meter.start(venue.chain.rpc)
    async with Proxy.start(node.rpc_url) as proxy:
        deployment = replace(venue.exchange.deployment, rpc_url=proxy.url, ws_url=None)
        async with await AsyncClient.connect(deployment, ALICE) as alice:
            left = await alice.exit()
    assert set(left.withdrawn) == {"WETH", "USDC"}
    assert not proxy.calls["eth_getLogs"]
    # One walk alone would cost as much.
    assert await meter.gas(ALICE, venue.exchange.order_book) < 2_500 * LEVELS


@on_both_versions
async def test_a_paused_request_is_told_from_one_that_has_not_begun(venue, bid_ladder, connect):
    exchange, rpc = venue.exchange, venue.chain.rpc
    (sweep,) = await venue.enqueue(CAROL, venue.order("sell", 1, LEVELS + 1))
    assert not await exchange.is_paused(venue.market.pair, await rpc.block_number())
    await venue.send(CAROL, exchange.process(sweep, [0]))
    assert await exchange.is_paused(venue.market.pair, await rpc.block_number())

    await (await connect(CAROL)).exit()
    assert await exchange.balances([(CAROL.address, venue.market.base)]) == [(0, 0)]


async def test_the_views_alone_foretell_what_the_queue_will_do(venue):
    exchange = venue.exchange

    def stop(stop_price, worst_price):
        return venue.order(
            "sell", 0, 2, Action.STOP_MARKET, stop_price=stop_price * ONE, worst_price=worst_price * ONE
        )

    await venue.enqueue(BOB, *(venue.order("buy", price, 1) for price in (100, 99, 98, 97, 96)))
    await venue.enqueue(
        ALICE, stop(100, 99), venue.order("sell", 105, 1, Action.STOP_LIMIT, stop_price=98 * ONE)
    )
    await venue.drain()
    await venue.enqueue(ALICE, stop(99, 98))
    await venue.enqueue(CAROL, venue.order("sell", 100, 1), venue.order("buy", 105, 2))

    block = await venue.chain.rpc.block_number()
    engine = await read_engine(exchange, await exchange.markets(), block)
    requests = await read_requests(exchange, await exchange.queue_bounds(), {1: venue.market}, block)
    foretold = [outcome for request in requests for outcome in engine.process(request)]
    assert foretold == [event for event in await venue.drain() if isinstance(event, Outcome)]
    assert [level.price for level in engine.books[1].resting[False]] == [105 * ONE, 97 * ONE, 96 * ONE]

import asyncio
from contextlib import aclosing, suppress
from decimal import Decimal as D
from urllib.parse import urlsplit

import pytest

from fairbook import AmendmentResult, Level, Reorg, Result, Status
from tests.support.venue import SYMBOL as M


async def take(stream, count):
    return [await anext(stream) for _ in range(count)]


@pytest.fixture
async def socket_line(chain):
    """A pass-through to the node's socket, and the ends of its connections, for a test to cut."""
    ends = []

    async def pipe(reader, writer):
        with suppress(ConnectionError):
            while data := await reader.read(65536):
                writer.write(data)
        writer.close()

    async def accept(reader, writer):
        node_reader, node_writer = await asyncio.open_connection("127.0.0.1", urlsplit(chain.ws_url).port)
        ends.append(writer)
        await asyncio.gather(pipe(reader, node_writer), pipe(node_reader, writer))

    server = await asyncio.start_server(accept, "127.0.0.1", 0)
    yield f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}", ends
    server.close()


async def test_the_trade_stream_misses_and_repeats_nothing_across_reconnects(
    alice, bob, connect, matcher, socket_line
):
    url, ends = socket_line
    await alice.sell(M, 100, 100)
    amounts = []
    async with aclosing(await (await connect(ws_url=url)).trades(M)) as trades:
        for amount in (1, 2, 3):
            waiting = asyncio.create_task(anext(trades))
            while len(ends) < amount:
                await asyncio.sleep(0.02)
            ends[-1].transport.abort()
            await bob.buy(M, amount, 100)
            amounts.append((await waiting).amount)

    assert amounts == [1, 2, 3]


async def test_the_trade_stream_tells_of_a_reorg(alice, bob, venue):
    await alice.sell(M, 1, 100)
    await bob.buy(M, 1, 100)
    async with aclosing(await alice.trades()) as trades:
        await venue.drain()
        trade = await anext(trades)
        await venue.chain.rpc.call("anvil_reorg", 1, [])

        assert (trade.market, trade.side, trade.price) == (M, "buy", 100)
        assert await anext(trades) == Reorg(trade.block - 1)


async def test_results_cover_orders_from_before_and_after_the_start(alice, bob, venue):
    old = await alice.sell(M, 3, 100)
    await venue.drain()
    async with aclosing(await alice.results()) as results:
        new = await alice.buy(M, 1, 90)
        await bob.buy(M, 1, 100)
        cancel = await alice.cancel(old.id)
        await venue.drain()
        queued, rested, filled, amended, closed = await take(results, 5)

    assert [(u.order_id, u.status) for u in (queued, rested)] == [
        (new.id, Status.QUEUED),
        (new.id, Status.OPEN),
    ]
    assert (filled.order_id, filled.remaining, filled.fill.fee) == (old.id, 2, D("0.05"))
    assert amended == AmendmentResult(cancel.id, old.id, Result.OK, closed.block)
    assert (closed.status, closed.result) == (Status.CANCELLED, Result.CANCELLED)


async def test_book_changes_start_whole_and_then_give_what_changed(alice, venue):
    order = await alice.buy(M, 1, 90)
    await alice.sell(M, 1, 110)
    await venue.drain()
    async with aclosing(await alice.book_changes(M)) as changes:
        await alice.move(order.id, price=91)
        await venue.drain()
        first, second = await take(changes, 2)

    assert (first.bids, first.asks) == ((Level(90, 1, 1),), (Level(110, 1, 1),))
    assert (second.bids, second.asks) == ((Level(90, 0, 0), Level(91, 1, 1)), ())


async def test_results_start_again_from_where_a_reorg_left_the_order(alice, bob, venue):
    ask = await alice.sell(M, 3, 100)
    await venue.drain()
    fork = await venue.chain.rpc.block_number()
    async with aclosing(await alice.results()) as results:
        await bob.buy(M, 2, 100)
        await venue.drain()
        assert (await anext(results)).remaining == 1
        await venue.reorg_to(fork)
        assert await anext(results) == Reorg(fork)

        await bob.buy(M, 1, 100)
        await venue.drain()
        filled = await anext(results)
    assert (filled.order_id, filled.remaining) == (ask.id, 2)


async def test_a_stream_outlasts_a_reorg_below_its_start(alice, bob, venue):
    await alice.sell(M, 3, 100)
    fork = await venue.chain.rpc.block_number()
    await bob.buy(M, 1, 90)
    async with aclosing(await alice.trades()) as trades:
        await venue.reorg_to(fork)
        await bob.buy(M, 2, 100)
        await venue.drain()
        reorg, trade = await take(trades, 2)
    assert reorg.block <= fork
    assert trade.amount == 2

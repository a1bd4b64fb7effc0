"""What bots do with threads and event loops."""

import asyncio
import gc
import threading

import pytest

from fairbook import AsyncClient, Client, FairbookError, NotMined, Result, StillWaiting
from tests.support.venue import ALICE
from tests.support.venue import SYMBOL as M
from tests.support.waiting import until


async def test_a_blocking_client_works_inside_a_running_loop_as_in_a_notebook(venue):
    with Client(venue.exchange.deployment, ALICE, instant=True) as client:
        assert client.buy(M, 1, 100).result() is Result.OK


async def test_an_asyncio_client_outlives_each_asyncio_run(venue, caplog):
    async def two_at_once(client):
        return await asyncio.gather(client.buy(M, 1, 100), client.buy(M, 1, 100))

    def trade():
        client = asyncio.run(AsyncClient.connect(venue.exchange.deployment, ALICE, instant=True))
        handles = asyncio.run(two_at_once(client)) + asyncio.run(two_at_once(client))
        results = [asyncio.run(handle.result()) for handle in handles]
        changes = asyncio.run(client.book_changes(M))
        assert asyncio.run(changes.asend(None)).depth.bids[0].orders == 4
        with pytest.raises(FairbookError, match="event loop that first read it"):
            asyncio.run(changes.asend(None))
        asyncio.run(client.close())
        return results

    assert await asyncio.to_thread(trade) == [Result.OK] * 4
    assert not [record for record in caplog.records if record.name == "asyncio"]


async def test_threads_with_a_loop_each_share_an_asyncio_client(alice):
    orders = await asyncio.gather(*(asyncio.to_thread(asyncio.run, alice.buy(M, 1, 100)) for _ in range(3)))

    assert sorted(order.id for order in orders) == [order.id for order in await alice.open_orders()]


async def test_a_timeout_around_an_order_says_that_it_was_sent_and_the_next_order_is_its_own(
    connect, proxy, unanswered
):
    client = await connect(ALICE, rpc_url=proxy.url)

    async def expire(limit):
        await unanswered.wait()
        limit.reschedule(0)

    with pytest.raises(TimeoutError) as timeout:
        async with asyncio.timeout(None) as limit:
            expiring = asyncio.create_task(expire(limit))
            await client.buy(M, 1, 100)
    await expiring
    proxy.rules.clear()
    second = await client.buy(M, 1, 99)

    assert timeout.value.__cause__.__notes__ == [
        f"transaction {proxy.sent[0].hash} was sent, and may be mined"
    ]
    assert [(order.id, order.price) for order in await client.open_orders()] == [(1, 100), (second.id, 99)]


async def test_an_order_that_is_cancelled_before_its_turn_is_never_sent(connect, proxy, unanswered):
    client = await connect(ALICE, rpc_url=proxy.url)
    first = asyncio.create_task(client.buy(M, 1, 100))
    await unanswered.wait()

    with pytest.raises(TimeoutError) as timeout:
        await asyncio.wait_for(client.buy(M, 1, 99), 0.1)
    first.cancel()
    await asyncio.wait([first])

    assert not hasattr(timeout.value.__cause__, "__notes__")
    assert [order.price for order in await client.open_orders()] == [100]


async def test_a_wait_that_ran_out_can_be_taken_up_again_and_one_of_no_time_looks_once(venue, alice):
    order = await alice.buy(M, 1, 100)
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(order.result(), 0.05)
    with pytest.raises(StillWaiting, match="request 1 is still queued"):
        await order.result(timeout=0)
    await venue.drain()

    assert await order.result(timeout=0) is Result.OK


async def test_a_stream_goes_on_after_a_timeout_on_it(alice, bob, matcher):
    trades = await alice.trades(M)
    for _ in range(2):
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(anext(trades), 0.05)
    await alice.sell(M, 1, 100)
    await bob.buy(M, 1, 100)

    assert (await anext(trades)).price == 100
    await trades.aclose()
    assert await anext(trades, None) is None


async def test_closing_ends_a_stream_that_another_task_reads(alice):
    reading = asyncio.ensure_future(anext(await alice.trades(M)))
    await alice.depth(M)

    await alice.close()

    with pytest.raises(FairbookError, match="the client is closed"):
        await reading


async def test_closing_from_two_threads_ends_each_call_with_what_is_known(venue, proxy, unanswered):
    client = await asyncio.to_thread(Client, venue.exchange.deployment, ALICE, rpc_url=proxy.url)
    trades = await asyncio.to_thread(client.trades)
    calls = [asyncio.to_thread(next, trades), asyncio.to_thread(client.buy, M, 1, 100)]
    outcomes = asyncio.gather(*calls, return_exceptions=True)
    await unanswered.wait()

    await asyncio.gather(asyncio.to_thread(client.close), asyncio.to_thread(client.close))

    stream, order = await outcomes
    assert isinstance(stream, FairbookError)
    assert str(stream) == "the client is closed"
    assert isinstance(order, NotMined)
    assert f"transaction {proxy.sent[0].hash} was sent" in str(order)


async def test_a_client_for_each_tick_leaves_no_thread_behind(venue):
    before = set(threading.enumerate())
    handles = [Client(venue.exchange.deployment, ALICE, instant=True).buy(M, 1, 100) for _ in range(3)]
    gc.collect()
    assert [handle.result() for handle in handles] == [Result.OK] * 3

    del handles
    gc.collect()

    async def have_ended():
        return not [thread for thread in set(threading.enumerate()) - before if thread.name == "fairbook"]

    await until(have_ended)

"""An instant client, with no matcher running unless a test says so."""

import asyncio
import time
from decimal import Decimal

import pytest

from fairbook import AsyncClient, Cancel, Client, Move, NewOrder
from fairbook.client.orders import instant
from fairbook.engine.model import ONE, Action, Result
from fairbook.errors import FairbookError
from fairbook.protocol.errors import InsufficientFunds, InvalidOrder, OrderNotFound
from fairbook.protocol.hints.keyed import new_request_hint, request_hint
from fairbook.protocol.instant import MAX_WAITING, InstantCall
from fairbook.protocol.instructions import Instruction
from tests.support.released import on_first_contracts
from tests.support.venue import ALICE, BOB, CAROL, DAVE, SYMBOL

pytestmark = pytest.mark.usefixtures("short_retries")


@pytest.fixture
async def alice(connect):
    return await connect(ALICE, instant=True)


async def rest_instantly(venue, key, side, prices, amount="0.01", **fields):
    planned = await plan(venue, key, *(venue.order(side, price, amount, **fields) for price in prices))
    await venue.chain.wallet(key).transact(*await planned.with_gas())
    waiting = await venue.exchange.queue_bounds()
    assert not waiting
    return list(range(waiting.stop - len(prices), waiting.stop))


async def plan(venue, key, *instructions):
    return await InstantCall.plan(venue.exchange, key.address, key.address, instructions)


async def sent_by(venue, key):
    return await venue.chain.rpc.nonce(key.address, "latest")


def hint(index, price):
    return new_request_hint(index, price * ONE)


def move(price, **name):
    return Instruction(Action.MOVE, price=price * ONE, **name)


async def test_placing_filling_repricing_and_cancelling_take_one_transaction_each(venue, alice, connect):
    bob, before = await connect(BOB, instant=True), await sent_by(venue, ALICE)

    order = await alice.sell(SYMBOL, 2, 2001, client_id="ask")
    assert await order.result() is Result.OK
    assert await (await alice.move(client_id="ask", price=2000)).result() is Result.OK
    bought = await (await bob.buy(SYMBOL, 1)).report()
    cancelled = await (await alice.cancel(order.id)).report()

    assert (bought.filled, bought.average_price) == (1, 2000)
    assert (cancelled.filled, cancelled.result) == (1, Result.CANCELLED)
    assert await sent_by(venue, ALICE) == before + 3


async def test_a_blocking_trading_key_trades_instantly(venue, alice):
    await alice.add_delegate(DAVE.address, int(time.time()) + 10**6)
    await rest_instantly(venue, BOB, "sell", [2000])

    def trade():
        with Client(venue.exchange.deployment, DAVE, trader=ALICE.address, instant=True) as client:
            return client.buy(SYMBOL, "0.02", 2000).id

    order_id = await asyncio.to_thread(trade)

    assert not await venue.exchange.queue_bounds()
    assert [(o.id, o.remaining) for o in await alice.open_orders()] == [(order_id, Decimal("0.01"))]


@pytest.mark.parametrize(("makers", "max_gas"), [(1, 900_000), (10, 1_900_000), (100, 10_000_000)])
async def test_a_sweep_finishes_in_its_transaction_under_a_limit_that_fits(venue, alice, makers, max_gas):
    await rest_instantly(venue, BOB, "sell", range(2000, 2100))

    handle = await alice.buy(SYMBOL, Decimal("0.01") * makers)

    assert not await venue.exchange.queue_bounds()
    assert len((await handle.report()).fills) == makers
    sent = await venue.chain.rpc.call("eth_getTransactionByHash", handle.transaction)
    assert int(sent["gas"], 16) < max_gas


async def test_only_an_order_that_opens_a_level_behind_others_gets_a_hint(venue):
    await rest_instantly(venue, BOB, "sell", range(2000, 2200, 2))
    await rest_instantly(venue, BOB, "buy", [1900, 1890, 1880])

    async def hints(side, price, action=Action.LIMIT):
        return (await plan(venue, ALICE, venue.order(side, price, 1, action))).hints

    for needless in (1999, 2000, 2001, 2010, 2190, 1800):
        assert await hints("sell", needless) == []
    assert await hints("sell", 2011, Action.IOC) == []
    assert await hints("sell", 2011) == [hint(0, 2010)]
    assert await hints("sell", 2191) == [hint(0, 2190)]
    assert await hints("buy", 1885) == [hint(0, 1890)]


@pytest.mark.parametrize("at", [2010, 2180])
async def test_hints_allow_for_the_levels_that_the_same_call_makes_and_empties(venue, at):
    await rest_instantly(
        venue, BOB, "sell", [price for price in range(2000, 2200, 2) if price not in (at, at + 2)]
    )
    (first,) = await rest_instantly(venue, ALICE, "sell", [at])
    await rest_instantly(venue, ALICE, "sell", [at + 2], client_id=7)

    planned = await plan(
        venue,
        ALICE,
        Instruction(Action.REDUCE, amount=ONE, order_id=first),
        move(at + 3, client_id=7),
        venue.order("sell", at + 3, 1),
        venue.order("sell", at, 1, client_id=8),
        venue.order("sell", at + 1, 1),
        move(at + 5, client_id=8),
    )

    assert planned.hints == [hint(1, at - 2), hint(3, at - 2), hint(4, at), hint(5, at + 4)]
    assert planned.finishes


async def test_a_stop_gets_a_hint_for_the_list_that_it_will_join(venue):
    await rest_instantly(venue, BOB, "buy", [2000, 1990, 1980, 1970])
    await rest_instantly(venue, CAROL, "sell", [2000])

    def stop(price):
        return venue.order("buy", 1975, 1, Action.STOP_LIMIT, stop_price=price * ONE)

    planned = await plan(venue, ALICE, stop(2010), stop(2020), stop(2030), stop(2000))

    assert planned.hints == [hint(2, 2020), hint(3, 1980)]


async def test_waiting_requests_go_first_and_get_hints_too(venue, alice):
    await rest_instantly(venue, BOB, "sell", range(2000, 2100))
    deep, _ = await venue.enqueue(CAROL, venue.order("sell", 2500, 1), venue.order("sell", 1999, 1))
    planned = await plan(venue, ALICE, venue.order("sell", 2501, 1))
    assert planned.hints == [request_hint(deep, 2099 * ONE), hint(0, 2500)]

    handle = await alice.buy(SYMBOL, 1, 1999)

    assert not await venue.exchange.queue_bounds()
    assert (await handle.report()).filled == 1


async def test_behind_a_long_queue_it_only_queues_and_the_handles_finish_it_once(venue, alice):
    await venue.enqueue(BOB, *[venue.order("sell", 2000, "0.01")] * (MAX_WAITING + 1))
    handles = await alice.submit([NewOrder(SYMBOL, "buy", "0.01", 2000)] * 3)
    assert len(await venue.exchange.queue_bounds()) == MAX_WAITING + 4

    assert await asyncio.gather(*(handle.result() for handle in handles)) == [Result.FILLED] * 3
    assert not await venue.exchange.queue_bounds()


async def left_over_and_finished(venue, handle):
    assert handle.id in await venue.exchange.queue_bounds()
    report = await handle.report()
    assert not await venue.exchange.queue_bounds()
    return report


async def test_the_book_deepens_before_the_block(venue, alice, before_the_block):
    await rest_instantly(venue, BOB, "sell", [2100], 1)
    before_the_block(lambda: rest_instantly(venue, CAROL, "sell", range(2000, 2040)))

    report = await left_over_and_finished(venue, await alice.buy(SYMBOL, 1))

    assert (report.filled, len(report.fills)) == (1, 41)


async def test_the_hint_goes_stale_before_the_block(venue, alice, before_the_block):
    await rest_instantly(venue, BOB, "sell", [2000, 2001, 2002])
    before_the_block(lambda: rest_instantly(venue, CAROL, "sell", range(2003, 2083)))

    report = await left_over_and_finished(venue, await alice.sell(SYMBOL, 1, 2500))

    assert (report.status, (await alice.depth(SYMBOL, 100)).asks[-1].price) == ("open", 2500)


async def test_stops_come_to_fire_before_the_block(venue, alice, connect, before_the_block):
    await rest_instantly(venue, BOB, "sell", [2000], 5)
    stops = {"action": Action.STOP_LIMIT, "stop_price": 2000 * ONE}
    before_the_block(lambda: rest_instantly(venue, CAROL, "buy", [2000] * 12, **stops))

    report = await left_over_and_finished(venue, await alice.buy(SYMBOL, 1, 2000))

    assert report.filled == 1
    assert await (await connect(CAROL)).open_orders() == []


@pytest.mark.parametrize("others", [10, 140])
async def test_others_queue_before_the_block(venue, alice, before_the_block, others):
    before_the_block(lambda: venue.enqueue(BOB, *[venue.order("sell", 2000, "0.01")] * others))

    report = await left_over_and_finished(venue, await alice.buy(SYMBOL, "0.1", 2000))

    assert (report.result, len(report.fills)) == (Result.FILLED, 10)


async def test_a_handle_acts_after_a_few_blocks_and_leaves_the_work_to_a_matcher_before(
    venue, alice, before_the_block, monkeypatch
):
    monkeypatch.setattr(instant, "WAIT_SECONDS", 60)
    for has_matcher in (True, False):
        before_the_block(lambda: venue.enqueue(BOB, *[venue.order("sell", 2000, "0.01")] * 10))
        handle = await alice.buy(SYMBOL, "0.1", 2000)
        before, waiting = await sent_by(venue, ALICE), asyncio.create_task(handle.result(20))
        await (venue.drain() if has_matcher else venue.chain.rpc.call("anvil_mine", instant.WAIT_BLOCKS))

        assert await waiting is Result.FILLED
        assert await sent_by(venue, ALICE) == before + (not has_matcher)


@on_first_contracts
async def test_on_version_1_it_queues_and_the_handle_processes(venue, alice):
    await venue.enqueue(BOB, venue.order("sell", 2000, 1))

    report = await left_over_and_finished(venue, await alice.buy(SYMBOL, 1, 2000))

    assert report.result is Result.FILLED


async def test_a_refusal_is_explained_and_sends_nothing(venue, alice):
    before = await sent_by(venue, ALICE)
    with pytest.raises(InsufficientFunds, match="this needs 20000 WETH"):
        await alice.sell(SYMBOL, 20_000, 2000)
    for unknown in (Move(2**200, price=1), Move(client_id="none", price=1), Cancel(99)):
        with pytest.raises(OrderNotFound):
            await alice.submit([unknown])
    with pytest.raises(InvalidOrder, match="not a multiple of the tick"):
        await alice.submit([NewOrder(SYMBOL, "buy", 1, 99, client_id=1), Move(client_id=1, price="9.001")])
    assert await sent_by(venue, ALICE) == before


async def test_instant_and_gasless_exclude_each_other(venue):
    with pytest.raises(FairbookError, match="choose instant or gasless"):
        await AsyncClient.connect(venue.exchange.deployment, ALICE, instant=True, gasless=True)

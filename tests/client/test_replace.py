"""`replace` leaves what was asked for, as the client last saw the order."""

import asyncio
import time

import pytest

from fairbook import CancelAfter, Client, InsufficientFunds, InvalidOrder, NewOrder, Replace, Result
from fairbook.node.dev_keys import dev_account
from tests.support.released import on_released_contracts
from tests.support.venue import ALICE
from tests.support.venue import SYMBOL as M


async def left(venue, order):
    """The order's price and size once the queue is done. No client sees this."""
    await venue.drain()
    return [(each.price / 10**8, each.remaining / 10**8) for each in await venue.exchange.orders([order.id])]


async def quote_and_stop(client, venue):
    order, _ = await client.submit([NewOrder(M, "buy", 2, 90, client_id="q"), CancelAfter(600)])
    await client.submit([Replace(client_id="q", price=91, amount=5, post_only=True), CancelAfter(600)])
    assert await left(venue, order) == [(91, 5)]
    assert (await client.balances())["USDC"].locked == 455

    await client.replace(order.id, price=92, amount=1)
    assert await left(venue, order) == [(92, 1)]
    assert [(each.id, each.client_id) for each in await client.open_orders()] == [(order.id, "q")]

    assert len(await client.cancel_all()) == 1
    assert await left(venue, order) == []
    (state,) = await venue.exchange.void_states([client.address])
    assert state.resting_below > order.id
    assert state.deadline > 0


@pytest.mark.parametrize("options", [{}, {"instant": True}, {"idempotent": True}], ids=str)
async def test_a_wallet_quotes_and_stops(connect, venue, options):
    await quote_and_stop(await connect(ALICE, **options), venue)


async def test_a_trading_key_quotes_and_stops(alice, connect, venue):
    await alice.add_delegate(dev_account(5).address, int(time.time()) + 3600)
    await quote_and_stop(await connect(dev_account(5), trader=alice.address), venue)


async def test_a_gasless_client_quotes_and_stops(api, connect, venue):
    await quote_and_stop(await connect(ALICE, gasless=True, api_url=api.url), venue)


async def test_the_blocking_client_has_the_same_calls(venue):
    def quote():
        with Client(venue.exchange.deployment, ALICE, instant=True, tip_gwei=2) as client:
            order = client.buy(M, 1, 90)
            assert client.cancel_after(60).result() is Result.OK
            return client.replace(order.id, amount=3).report().remaining, client.fills()

    assert await asyncio.to_thread(quote) == (3, [])


@pytest.mark.parametrize("seen_by", [None, "handle", "order", "open_orders", "fills", "stream", "all"])
async def test_only_a_fill_that_the_client_has_seen_is_made_up_for(alice, bob, venue, seen_by):
    stream, order = await alice.results(), await alice.buy(M, 5, 90)
    await bob.sell(M, 2, 90)
    await venue.drain()

    async def streamed():
        while not (await anext(stream)).fill:
            pass

    ways = {"handle": order.report, "order": lambda: alice.order(order.id), "stream": streamed}
    for name, look in (ways | {"open_orders": alice.open_orders, "fills": alice.fills}).items():
        if seen_by in (name, "all"):
            await look()
    await alice.replace(order.id, price=91, amount=6)

    assert await left(venue, order) == [(91, 6 if seen_by else 4)]


async def test_replaces_in_flight_do_not_add_twice(alice, venue):
    order = await alice.buy(M, 1, 90)
    await asyncio.gather(*(alice.replace(order.id, amount=amount) for amount in (4, 4, 2)))
    await alice.open_orders()
    await alice.reduce(order.id, by=1)
    await alice.submit([Replace(order.id, amount=3), Replace(order.id, price=89, amount=3)])

    assert await left(venue, order) == [(89, 3)]


@pytest.mark.parametrize("looks_first", [True, False])
async def test_a_new_client_counts_what_the_last_left_in_the_queue(alice, connect, venue, looks_first):
    order = await alice.buy(M, 1, 90)
    await alice.replace(order.id, price=91, amount=4)
    restarted = await connect(ALICE)
    if looks_first:
        await restarted.open_orders()

    await restarted.replace(order.id, amount=5)

    assert await left(venue, order) == [(91, 5)]


async def test_a_replace_may_follow_its_order_in_one_call(alice, venue):
    order, _ = await alice.submit([NewOrder(M, "sell", 1, 90, client_id=7), Replace(client_id=7, amount=3)])
    await alice.replace(client_id=7, amount=4)

    assert await left(venue, order) == [(90, 4)]


@pytest.mark.parametrize("has_socket", [True, False])
async def test_a_replace_that_failed_does_not_count(connect, bob, venue, has_socket):
    alice = await connect(ALICE, rpc_url=None if has_socket else venue.chain.rpc.url)
    await bob.sell(M, 1, 100)
    order = await alice.buy(M, 5, 90)
    with pytest.raises(InsufficientFunds):
        await alice.replace(order.id, amount=10**6)
    await alice.replace(order.id, price=100, amount=1, post_only=True)
    await venue.drain()
    # Its receipt comes after the batch on the socket.
    await alice.cancel_after(0)

    await alice.replace(order.id, amount=3)

    assert await left(venue, order) == [(90, 3)]


@pytest.mark.parametrize(("signed", "is_relayed"), [(1, True), (1, False), (8, True)])
async def test_a_signed_cut_counts_only_once_it_is_relayed(alice, bob, venue, signed, is_relayed):
    order = await alice.buy(M, 5, 90)
    bundle = await alice.sign([Replace(order.id, price=91, amount=signed)])
    if is_relayed:
        await bob.relay([bundle])

    await alice.replace(order.id, price=92, amount=3)

    assert await left(venue, order) == [(92, 3)]


async def test_only_a_smaller_size_at_the_same_price_keeps_its_place(alice, bob, venue):
    grown, cut, last = await alice.submit([NewOrder(M, "buy", 2, 90)] * 3)
    await alice.submit([Replace(grown.id, amount=3), Replace(cut.id, price=90, amount=1)])
    await bob.sell(M, 6, 90)
    await venue.drain()

    assert [fill.order_id for fill in await alice.fills()] == [cut.id, last.id, grown.id]
    late = await alice.replace(cut.id, amount=5)
    await venue.drain()
    assert await late.result() is Result.NOT_OPEN


async def test_a_replace_asks_the_node_no_more_than_an_order(connect, proxy, venue):
    alice = await connect(ALICE, rpc_url=proxy.url, ws_url=proxy.ws_url)
    order = await alice.buy(M, 1, 90)
    proxy.calls.clear()

    for amount in (3, 2):
        await alice.replace(order.id, price=91, amount=amount, post_only=True)

    assert (proxy.calls["eth_call"], proxy.calls["eth_getLogs"]) == (0, 0)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [({}, "a price, an amount or both"), ({"amount": 0}, "above zero"), ({"amount": "1e-7"}, "the lot")],
)
async def test_a_replace_with_bad_terms_is_refused(alice, terms, cause):
    order = await alice.buy(M, 1, 90)
    with pytest.raises(InvalidOrder, match=cause):
        await alice.replace(order.id, **terms)


@on_released_contracts
async def test_older_contracts_move_and_reduce_but_do_not_grow(alice, venue):
    order = await alice.buy(M, 5, 90)
    handles = await alice.submit(
        [Replace(order.id, price=91), Replace(order.id, amount=4), Replace(order.id, price=92, amount=2)]
    )
    assert await left(venue, order) == [(92, 2)]
    assert [await handle.result() for handle in handles] == [Result.OK] * 3

    for attempt in (alice.replace(order.id, amount=3), alice.cancel_after(5), alice.sign([CancelAfter(5)])):
        with pytest.raises(InvalidOrder, match=f"version {venue.exchange.version.number} contracts"):
            await attempt

"""A move reaches only the order that the trader means, on every version."""

import pytest

from fairbook import InvalidOrder, Move, NewOrder, OrderNotFound, Result
from tests.support.released import on_every_version, on_released_contracts
from tests.support.venue import ALICE, BOB
from tests.support.venue import SYMBOL as M

HELD = [NewOrder(M, "buy", 1, 90, client_id="q1"), Move(client_id="q1", price=101)]


async def quotes(client):
    return [(order.side, order.price, order.remaining) for order in await client.open_orders()]


async def test_a_held_bundle_moves_no_order_that_took_its_client_id(alice, bob, venue):
    await bob.buy(M, 10, 101)
    bundle = await alice.sign(HELD)
    await alice.sell(M, 10, 2000, client_id="q1")

    ((placed, moved),) = await bob.relay([bundle])
    await venue.drain()

    assert (placed.refusal.code, moved.refusal.code) == ("ClientIdInUse", "PlacementSkipped")
    assert await quotes(alice) == [("sell", 2000, 10)]


@on_released_contracts
async def test_such_a_bundle_is_not_signed_for_older_contracts(alice, connect, venue):
    version = f"version {venue.exchange.version.number}"
    with pytest.raises(InvalidOrder, match=version):
        await alice.sign(HELD)
    with pytest.raises(InvalidOrder, match=version):
        await (await connect(ALICE, idempotent=True)).submit(HELD)
    assert await quotes(alice) == []

    # A transaction is all or nothing, so there the move can only follow its own order.
    await alice.submit(HELD)
    await venue.drain()
    assert await quotes(alice) == [("buy", 101, 1)]


@on_every_version
async def test_a_move_is_refused_once_a_reorg_has_given_its_id_to_the_other_side(alice, venue):
    fork = await venue.chain.rpc.block_number()
    _, bid = await alice.submit([NewOrder(M, "sell", 10, 2000), NewOrder(M, "buy", 10, 2)])
    await venue.reorg_to(fork)
    await venue.enqueue(BOB, venue.order("buy", 100, 10))
    ask_id, _ = await venue.enqueue(ALICE, venue.order("sell", 2000, 10), venue.order("buy", 2, 10))
    assert ask_id == bid.id

    for attempt in (
        alice.move(bid.id, price="2.01"),
        alice.requote({bid.id: "2.01"}, post_only=False),
        alice.replace(bid.id, price="2.01", amount=9),
    ):
        with pytest.raises(InvalidOrder) as refusal:
            await attempt
        assert refusal.value.code == "OrderMismatch"
    await venue.drain()

    assert await quotes(alice) == [("sell", 2000, 10), ("buy", 2, 10)]
    await alice.move(ask_id, price=1999)


@on_every_version
async def test_a_move_is_refused_once_another_program_has_reused_its_client_id(alice, connect, venue):
    other = await connect(ALICE)
    await alice.buy(M, 1, 90, client_id="q1")
    await other.cancel(client_id="q1")
    await venue.drain()
    await other.sell(M, 10, 2000, client_id="q1")

    with pytest.raises(InvalidOrder, match="another market or side"):
        await alice.move(client_id="q1", price=101)


@on_every_version
async def test_an_order_that_the_client_has_not_seen_is_looked_up(alice, venue):
    (ask,) = await venue.enqueue(ALICE, venue.order("sell", 2000, 1))
    with pytest.raises(InvalidOrder, match="another market or side"):
        await alice.move(ask, price=101, market=M, side="buy")
    with pytest.raises(OrderNotFound):
        await alice.sign([Move(ask + 1, price=101)])

    moved = await alice.move(ask, price=1999)
    await venue.drain()

    assert await moved.result() is Result.OK
    assert await quotes(alice) == [("sell", 1999, 1)]

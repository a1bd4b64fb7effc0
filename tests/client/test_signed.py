import pytest

from fairbook import InsufficientFunds, Move, NewOrder, NotAuthorized, OrderNotFound, Result
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.calls import read
from tests.support.venue import SYMBOL as M

BID = NewOrder(M, "buy", "1.5", "99.25", client_id="signed")


async def test_a_wallet_would_show_the_fields_as_people_write_them(alice, venue):
    bundle = await alice.sign([BID])
    domain = alice._signer.domain

    (shown,) = domain.message(bundle)["requests"]
    assert [shown[field] for field in ("action", "market", "side", "price", "amount")] == [
        "limit",
        M,
        "buy",
        "99.25",
        "1.5",
    ]
    assert domain.digest(bundle) == await read(venue.chain.rpc, venue.exchange.gateway("getDigest", bundle))


async def test_a_signed_move_never_reaches_a_later_order_with_the_same_client_id(alice, bob, venue):
    first = await alice.submit([BID])
    bundle = await alice.sign([Move(client_id="signed", price=98)])
    await alice.cancel(first[0].id)
    await venue.drain()
    await alice.sell(M, 1, 2000, client_id="signed")

    ((move,),) = await bob.relay([bundle])
    await venue.drain()

    assert await move.result() is Result.NOT_OPEN
    assert [(order.side, order.price) for order in await alice.open_orders()] == [("sell", 2000)]


async def test_a_signed_move_keeps_its_client_id_only_behind_the_order_that_takes_it(alice, bob, venue):
    move = Move(client_id="signed", price=98)
    with pytest.raises(OrderNotFound, match="no order has client id signed"):
        await alice.sign([move, BID])

    await bob.relay([await alice.sign([BID, move])])
    await venue.drain()

    assert [order.price for order in await alice.open_orders()] == [98]


async def test_anyone_relays_a_bundle_once_and_a_bad_item_is_skipped_alone(alice, bob, matcher):
    bundle = await alice.sign([NewOrder(M, "buy", 10**6, 100), BID])
    (unfunded, placed), (_, replayed) = await bob.relay([bundle, bundle])

    assert await placed.result() is Result.OK
    assert [order.id for order in await alice.open_orders()] == [placed.id]
    with pytest.raises(InsufficientFunds, match="needs 100000000 USDC"):
        await unfunded.result()
    assert replayed.refusal.code == "NonceUsed"


async def test_revoking_voids_what_is_outstanding_and_not_what_follows(alice, bob):
    stale = await alice.sign([BID])
    await alice.revoke_signatures()
    (old,), (new,) = await bob.relay([stale, await alice.sign([BID])])

    assert (old.refusal.code, new.refusal) == ("SignatureRevoked", None)


async def test_a_trading_key_trades_never_withdraws_and_can_be_revoked(alice, bob, connect, matcher):
    key = dev_account(6)
    await alice.add_delegate(key.address, 2**31)
    delegate = await connect(key, trader=alice.address)

    order = await delegate.buy(M, 1, 90)
    ((signed,),) = await bob.relay([await delegate.sign([BID])])
    assert [o.id for o in await alice.open_orders()] == [order.id, signed.id]
    with pytest.raises(NotAuthorized, match="cannot deposit or withdraw"):
        await delegate.withdraw("USDC")

    await alice.revoke_delegate(key.address)
    with pytest.raises(NotAuthorized, match="is not a trading key"):
        await delegate.cancel(order.id)


async def test_the_daemon_relays_and_processes_in_one_transaction(alice, venue, matcher):
    bundles = [await alice.sign([NewOrder(M, "buy", amount, 90)]) for amount in (1, 10**6, 2)]
    await matcher.until(matcher.is_idle)
    first, second, third = [await fate for fate in [matcher.relay.accept(bundle) for bundle in bundles]]

    assert (first, second[0].code, third) == ([1], "InsufficientBalance", [2])
    assert (await venue.exchange.queue_bounds()).start == 3
    assert await venue.chain.rpc.nonce(dev_account(1).address, "latest") == 1


async def test_a_trading_keys_signature_carries_a_worst_price(alice, bob, connect):
    key = dev_account(6)
    await alice.add_delegate(key.address, 2**31)
    delegate = await connect(key, trader=alice.address)
    await bob.relay([await delegate.sign([BID, NewOrder(M, "sell", 1, worst_price=120)])])

    assert [order.worst_price for order in await alice.open_orders()] == [None, 120]

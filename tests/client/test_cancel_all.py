"""`cancel_all` covers what the client has sent or signed and has not seen queued."""

import asyncio
from contextlib import suppress

import pytest

from fairbook import Cancel, Client, InsufficientFunds, NewOrder
from fairbook.client.connection.api import Api, RelayUnavailable
from fairbook.client.orders import cancel_all
from fairbook.deploy.listings import Listing
from tests.support.released import on_both_versions
from tests.support.venue import ALICE, CAROL
from tests.support.venue import SYMBOL as M
from tests.support.waiting import until

OTHER = "WETH/USDC-B"
BID = NewOrder(M, "buy", 1, 90)


@pytest.fixture
async def other_market(venue, owner):
    await owner.add_markets([Listing(OTHER, venue.market.base, venue.market.quote)])


@pytest.fixture
def held(monkeypatch):
    """The relay takes bundles and keeps them. The list has what was posted."""
    posted = []

    async def ask(_, method, path, body=None):
        if method == "POST":
            posted.append(body)
        elif not path.startswith("relay/"):
            raise RelayUnavailable("no history")
        return {"status": "pending", "transaction": None}

    monkeypatch.setattr(Api, "ask", ask)
    monkeypatch.setattr(cancel_all, "RELAY_SECONDS", 0.05)
    return posted


async def in_the_pool(venue, sending, key=ALICE):
    """Stops the blocks, and returns the task once the node has its transaction."""
    rpc = venue.chain.rpc
    await rpc.call("evm_setAutomine", False)
    task, mined = asyncio.create_task(sending), await rpc.nonce(key.address)

    async def is_pooled():
        return await rpc.nonce(key.address, "pending") > mined

    await until(is_pooled)
    return task


async def with_blocks(venue, work):
    """Gives `work` a head start on the first block."""
    task = asyncio.ensure_future(work)
    while not (await asyncio.wait([task], timeout=0.25))[0]:
        await venue.chain.rpc.call("evm_mine")
    await venue.chain.rpc.call("evm_setAutomine", True)
    return task.result()


async def stop(task):
    task.cancel()
    with suppress(asyncio.CancelledError):
        await task


async def left(venue, client):
    await venue.drain()
    return [order.market for order in await client.open_orders()]


@on_both_versions
@pytest.mark.parametrize(
    ("route", "market"), [({}, None), ({"instant": True}, M), ({"idempotent": True}, M.lower())], ids=str
)
async def test_an_order_in_the_pool(venue, connect, route, market):
    client = await connect(ALICE, **route)
    await client.buy(M, 1, 80)
    buying = await in_the_pool(venue, client.buy(M, 1, 90, client_id="bid"))

    handles = await with_blocks(venue, client.cancel_all(market))

    assert (len(handles), (await buying).refusal, await left(venue, client)) == (2, None, [])


async def test_a_trading_keys_order_and_signature(venue, alice, bob, connect):
    await alice.add_delegate(CAROL.address, 2**32 - 1)
    client = await connect(CAROL, trader=ALICE.address)
    bundle = await client.sign([BID])
    buying = await in_the_pool(venue, client.submit([BID]), CAROL)

    assert len(await with_blocks(venue, client.cancel_all())) == len(await buying) == 1
    assert (await bob.relay([bundle]))[0][0].refusal.code == "NonceUsed"
    assert await left(venue, alice) == []


async def test_a_task_that_has_not_started(venue, alice):
    buying = asyncio.create_task(alice.buy(M, 1, 90))
    assert len(await alice.cancel_all()) == 1
    assert buying.done()
    assert await left(venue, alice) == []


async def test_a_call_on_another_thread(venue, alice):
    with await asyncio.to_thread(Client, venue.exchange.deployment, ALICE) as client:
        buying = await in_the_pool(venue, asyncio.to_thread(client.buy, M, 1, 90))
        assert len(await with_blocks(venue, asyncio.to_thread(client.cancel_all))) == 1
        await buying
    assert await left(venue, alice) == []


async def test_a_transaction_whose_call_timed_out(venue, alice):
    await stop(await in_the_pool(venue, alice.buy(M, 1, 90)))
    assert len(await with_blocks(venue, alice.cancel_all())) == 1
    assert await left(venue, alice) == []


async def test_a_transaction_that_the_node_dropped_cannot_come_back(venue, alice):
    rpc = venue.chain.rpc
    nonce = await rpc.nonce(ALICE.address)
    await stop(await in_the_pool(venue, alice.buy(M, 1, 90)))
    await rpc.call("anvil_dropAllTransactions")

    assert await with_blocks(venue, alice.cancel_all(M)) == []
    assert (await rpc.nonce(ALICE.address), await left(venue, alice)) == (nonce + 1, [])


async def test_exit_waits_for_an_order_in_the_pool(venue, alice):
    buying = await in_the_pool(venue, alice.buy(M, 1, 90))
    done = await with_blocks(venue, alice.exit())
    assert (done.cancelled, done.withdrawn["USDC"]) == (((await buying).id,), 20_000_000)


async def test_another_markets_order_is_not_waited_for(venue, other_market, alice):
    buying = await in_the_pool(venue, alice.buy(OTHER, 1, 90))
    assert await alice.cancel_all(M) == []
    await with_blocks(venue, buying)
    assert await left(venue, alice) == [OTHER]


@on_both_versions
async def test_only_the_bundles_that_must_be_are_revoked(venue, other_market, alice, bob, connect):
    resting = await alice.buy(OTHER, 1, 80)
    asked = [BID], [BID], [NewOrder(OTHER, "buy", 1, 90)], [Cancel(resting.id)]
    bundles = [await alice.sign(requests) for requests in asked]
    bundles.append(await (await connect(ALICE)).sign([BID]))
    nonce = await venue.chain.rpc.nonce(ALICE.address)

    for _ in range(2):
        assert await alice.cancel_all(M) == []

    assert await venue.chain.rpc.nonce(ALICE.address) == nonce + 1
    refusals = [handle.refusal and handle.refusal.code for (handle,) in await bob.relay(bundles)]
    assert refusals == ["NonceUsed", "NonceUsed", None, None, None]


async def test_a_bundle_that_is_used_or_expired_costs_no_revocation(venue, alice, bob):
    rpc = venue.chain.rpc
    await bob.relay([await alice.sign([BID])])
    expiring = await alice.sign([BID], valid_for=1)
    await rpc.call("evm_mine", expiring.deadline + 1)
    nonce = await rpc.nonce(ALICE.address)

    assert len(await alice.cancel_all(M)) == 1
    assert await rpc.nonce(ALICE.address) == nonce + 1


@on_both_versions
async def test_a_relay_that_works_costs_the_wallet_nothing(venue, api, connect, monkeypatch):
    monkeypatch.setattr(cancel_all, "RELAY_SECONDS", 60)
    client, nonce = (
        await connect(ALICE, gasless=True, api_url=api.url),
        await venue.chain.rpc.nonce(ALICE.address),
    )
    _, handles = await asyncio.gather(client.buy(M, 1, 90), client.cancel_all())
    assert (len(handles), await left(venue, client)) == (1, [])
    assert await venue.chain.rpc.nonce(ALICE.address) == nonce


@pytest.mark.parametrize("has_timed_out", [False, True])
async def test_a_bundle_that_the_relay_holds(venue, connect, held, has_timed_out):
    client = await connect(ALICE, gasless=True, api_url=venue.chain.rpc.url)
    buying = asyncio.create_task(client.buy(M, 1, 90))
    await until(lambda: held)
    if has_timed_out:
        await stop(buying)

    assert await client.cancel_all(M) == []
    assert await venue.exchange.signed.nonces_used([(ALICE.address, held[0]["nonce"])]) == [True]
    await stop(buying)


async def test_a_wallet_without_gas_has_the_relay_spend_the_nonce(venue, api, connect, bob):
    client = await connect(ALICE, gasless=True, api_url=api.url)
    await client.buy(M, 1, 80)
    await client.cancel_all()
    await venue.drain()
    bundle = await client.sign([BID], valid_for=3600)
    await venue.chain.rpc.call("anvil_setBalance", ALICE.address, "0x0")

    assert await client.cancel_all() == []
    assert (await bob.relay([bundle]))[0][0].refusal.code == "NonceUsed"


async def test_what_cannot_be_revoked_is_an_error(venue, alice):
    await alice.sign([BID], valid_for=3600)
    await venue.chain.rpc.call("anvil_setBalance", ALICE.address, "0x0")
    with pytest.raises(InsufficientFunds, match=r"stays valid until time \d+, and revoking it takes gas"):
        await alice.cancel_all()

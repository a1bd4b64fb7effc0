"""What the relay sends, and that no bundle can fail another."""

import asyncio
from dataclasses import replace

import eth_abi
import pytest

from fairbook.engine.model import ONE, Action
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import signatures
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.hints.keyed import new_request_hint
from tests.support.matching import Meter, matching, settled, signed
from tests.support.proxy import Proxy, Refusal
from tests.support.released import on_both_versions, on_first_contracts
from tests.support.venue import ALICE, BOB, CAROL, DAVE, OPERATOR

# The code of accounts that answer every call alike.
ACCEPTS = "0x631626ba7e60e01b60005260206000f3"
DECLINES = "0x63ffffffff60e01b60005260206000f3"
BURNS = "0x5b600056"
REVERTS = "0x60006000fd"
RAMBLES = "0x620600006000f3"


def arguments(mined):
    """The Gateway's function that a transaction called, and its arguments."""
    (entry,) = (
        each for each in signatures("Gateway", "function").values() if each.selector == mined.data[:4]
    )
    return entry.name, eth_abi.decode(entry.inputs, mined.data[4:])


async def relay_all(matcher, bundles):
    return await asyncio.gather(*map(matcher.relay.accept, bundles))


@on_both_versions
@pytest.mark.parametrize(
    ("estimated", "mined"),
    [(ACCEPTS, BURNS), (ACCEPTS, REVERTS), (ACCEPTS, RAMBLES), (ACCEPTS, DECLINES), (DECLINES, ACCEPTS)],
    ids=["burns", "reverts", "rambles", "declines", "accepts"],
)
async def test_accounts_that_change_after_the_estimate_fail_only_their_own_bundles(venue, estimated, mined):
    exchange, rpc = venue.exchange, venue.chain.rpc

    async def set_accounts(code):
        await rpc.batch([("anvil_setCode", (key.address, code)) for key in (CAROL, DAVE)])

    bids = [venue.order("buy", 100 - n, 1, client_id=n + 1) for n in range(12 if mined == ACCEPTS else 1)]
    by_accounts = [signed(exchange, key, *bids)._replace(signature=b"?") for key in (CAROL, DAVE)]
    bundles = [signed(exchange, ALICE, bids[0]), *by_accounts, signed(exchange, BOB, bids[0])]
    await set_accounts(estimated)
    async with matching(exchange) as matcher:
        meter = await Meter.start(rpc)
        await rpc.call("evm_setAutomine", False)
        fates = asyncio.ensure_future(relay_all(matcher, bundles))
        await matcher.until(lambda: bool(matcher._sender.in_flight))
        await set_accounts(mined)
        await rpc.call("evm_mine")
        await rpc.call("evm_setAutomine", True)
        first, *theirs, last = await fates

    assert [each.succeeded for each in await meter.of(OPERATOR, exchange.gateway)] == [True]
    if mined == ACCEPTS:
        assert [*first, *theirs[0], *theirs[1], *last] == list(range(1, 27))
    else:
        assert (first, last) == ([1], [2])
        assert [verdicts[0].code for verdicts in theirs] == ["InvalidSignature"] * 2


@on_first_contracts
async def test_a_bundle_that_reverts_every_transaction_it_is_in_is_the_only_one_refused(venue):
    exchange = venue.exchange
    bundles = [signed(exchange, key, venue.order("buy", 100, 1)) for key in (ALICE, BOB, CAROL, DAVE)]
    async with matching(exchange, standby_seconds=3600) as matcher:
        send = matcher._sender.send

        async def starving(transaction):
            if bundles[1].signature in transaction.call.data:
                transaction.gas = 85_000
            await send(transaction)

        matcher._sender.send = starving
        alice, bob, carol, dave = await relay_all(matcher, bundles)
    assert (alice, carol, dave) == ([1], [2], [3])
    assert "reverted 3 times" in str(bob[0])


async def test_it_sends_only_the_hints_that_save_gas(venue):
    exchange = venue.exchange
    async with matching(exchange) as matcher:
        await relay_all(matcher, [signed(exchange, ALICE, venue.order("buy", 100, 1))])
        await settled(matcher)
        meter = await Meter.start(venue.chain.rpc)
        orders = [venue.order("buy", price, 1) for price in (100, 99, 99, 101)]
        await relay_all(matcher, [signed(exchange, BOB, order) for order in orders])
        await settled(matcher)
    (mined,) = await meter.of(OPERATOR)
    name, (_, max_steps, min_gas, hints) = arguments(mined)
    assert (name, hints) == ("relayPacked", (new_request_hint(1, 100 * ONE),))
    assert 0 < max_steps < 400
    assert mined.used / 3 < min_gas < mined.limit


@on_both_versions
async def test_it_only_queues_behind_a_waiting_request(venue):
    async with matching(venue.exchange, standby_seconds=3600) as matcher:
        await venue.enqueue(ALICE, venue.order("buy", 100, 1))
        await matcher.until(lambda: bool(matcher.mirror.planner.waiting))
        meter = await Meter.start(venue.chain.rpc)
        assert await relay_all(matcher, [signed(venue.exchange, BOB, venue.order("buy", 99, 1))]) == [[2]]
    name, (_, *bounds) = arguments(*await meter.of(OPERATOR))
    assert (name, bounds) == (
        ("relayPacked", [0, 0, ()]) if venue.exchange.version.instant else ("relay", [])
    )
    assert await venue.exchange.queue_bounds() == range(1, 3)


@on_both_versions
async def test_many_bundles_are_split_so_that_each_transaction_processes_within_batch_gas(venue):
    exchange = venue.exchange
    bundles = [signed(exchange, ALICE, venue.order("buy", 100 - n, 1)) for n in range(40)]
    async with matching(exchange, batch_gas=2_000_000) as matcher:
        meter = await Meter.start(venue.chain.rpc)
        assert await relay_all(matcher, bundles) == [[n] for n in range(1, 41)]
        await settled(matcher)
    sent = await meter.of(OPERATOR)
    assert sent == await meter.of(OPERATOR, exchange.gateway)
    assert all(each.succeeded and each.limit <= 2_000_000 for each in sent)


@on_first_contracts
async def test_version_1_contracts_get_no_bundle_with_a_worst_price(venue):
    guarded = venue.order("sell", 0, 1, Action.MARKET, worst_price=ONE)
    bundles = [signed(venue.exchange, ALICE, item) for item in (guarded, venue.order("buy", 100, 1))]
    async with matching(venue.exchange) as matcher:
        (refusal,), queued = await relay_all(matcher, bundles)
    assert (refusal.code, queued) == ("WorstPriceUnsupported", [1])


async def test_a_bundle_with_a_worst_price_that_another_relay_queued_is_reported_as_queued(venue, connect):
    bundle = signed(venue.exchange, ALICE, venue.order("sell", 0, 1, Action.MARKET, worst_price=ONE))
    await (await connect(BOB)).relay([bundle])
    async with matching(venue.exchange) as matcher:
        matcher.mirror.final.header = None
        assert await relay_all(matcher, [bundle]) == [[1]]


async def test_through_a_node_that_cannot_simulate_it_queues_and_the_matcher_processes(venue, node):
    async def unknown(*_):
        raise Refusal({"code": -32601, "message": "method not found"})

    async with Proxy.start(node.rpc_url) as proxy, Rpc(proxy.url) as rpc:
        proxy.rules["eth_simulateV1"] = unknown
        exchange = await Exchange.connect(rpc, replace(venue.exchange.deployment, ws_url=proxy.ws_url))
        async with matching(exchange) as matcher:
            meter = await Meter.start(venue.chain.rpc)
            assert await relay_all(matcher, [signed(exchange, ALICE, venue.order("buy", 100, 1))]) == [[1]]
            await settled(matcher)
    assert len(await meter.of(OPERATOR)) == 2
    assert not await venue.exchange.queue_bounds()

import asyncio
from dataclasses import replace

import pytest

from fairbook import InsufficientFunds, InvalidOrder, NewOrder, RelayUnavailable, Result
from fairbook.daemon.matcher import Matcher
from fairbook.engine.model import Action
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.instructions import Instruction
from tests.support.ports import closed_port
from tests.support.server import QUICK, RELAYER, serving, signed_json
from tests.support.venue import ALICE, BOB, CAROL, USDC_DEPOSIT
from tests.support.venue import SYMBOL as M
from tests.support.waiting import until

HOLDING_BACK = replace(QUICK, batch_delay_seconds=10_000)


async def transactions(venue, key=RELAYER):
    return await venue.chain.rpc.nonce(key.address, "pending")


async def accepted(api, body):
    status, state = await api.ask("relay", body)
    assert status == 202, state
    return state["digest"]


async def refusal(api, body):
    status, document = await api.ask("relay", body)
    return status, document["error"]["code"]


async def test_a_bundle_sent_many_times_to_several_processes_is_queued_once(venue, database):
    async with serving(venue, database, RELAYER) as first, serving(venue, database, index=False) as second:
        body = signed_json(
            venue, ALICE, venue.order("buy", "99.5", 1), venue.order("sell", 101, 2), nonce=2**255
        )
        (digest,) = set(await asyncio.gather(*(accepted(api, body) for api in (second, second, first))))
        state = await second.ended(digest)

        assert (state["status"], [item["request_id"] for item in state["requests"]]) == ("queued", [1, 2])
        assert await first.ask("relay", body | {"nonce": str(2**255)}) == (202, state)
        assert (await venue.exchange.queue_bounds()).start == 3
        assert await transactions(venue) == 1


async def test_what_the_contracts_would_skip_is_refused_before_any_gas(venue, api):
    bid, gateway = venue.order("buy", 100, 1), venue.exchange.gateway
    await venue.send(ALICE, gateway("revokeNonces", 0, 1 << 9))
    good = signed_json(venue, ALICE, bid)
    cases = [
        ("InvalidSignature", good | {"nonce": 2}),
        ("InvalidSignature", good | {"signature": "0x"}),
        ("NotDelegate", signed_json(venue, BOB, bid, trader=ALICE.address)),
        ("SignatureRevoked", signed_json(venue, ALICE, bid, epoch=1)),
        ("SignatureExpired", signed_json(venue, ALICE, bid, deadline=1000)),
        ("NonceUsed", signed_json(venue, ALICE, bid, nonce=9)),
        ("InsufficientBalance", signed_json(venue, ALICE, bid, venue.order("buy", 100, 10**6))),
        ("BelowMinNotional", signed_json(venue, ALICE, venue.order("buy", 1, "0.01"))),
        ("PriceOffTick", signed_json(venue, ALICE, venue.order("buy", "100.001", 1))),
        ("UnknownOrder", signed_json(venue, ALICE, Instruction(Action.CANCEL, order_id=5))),
        ("UnknownMarket", good | {"requests": [good["requests"][0] | {"market": M.lower()}]}),
        ("InvalidOrder", good | {"requests": [good["requests"][0] | {"price": "100.0"}]}),
    ]
    for code, body in cases:
        assert await refusal(api, body) == (422, code)

    await venue.enqueue(BOB, venue.order("buy", 100, 1, Action.IOC))
    await venue.drain()
    stranger = signed_json(venue, dev_account(500), Instruction(Action.CANCEL, order_id=1))
    assert await refusal(api, stranger) == (422, "NoFunds")
    assert await transactions(venue) == 0


async def test_an_eip_1271_account_signs_for_a_trader_who_made_it_a_delegate(venue, api):
    wallet, body = (
        CAROL.address,
        signed_json(venue, BOB, venue.order("buy", 100, 1), trader=ALICE.address, signer=CAROL.address),
    )
    await venue.send(ALICE, venue.exchange.gateway("setDelegate", wallet, 2**39))
    # Code that answers any call with these four bytes.
    answering = "0x63{}60e01b60005260206000f3".format
    await venue.chain.rpc.call("anvil_setCode", wallet, answering("ffffffff"))
    assert await refusal(api, body) == (422, "InvalidSignature")

    await venue.chain.rpc.call("anvil_setCode", wallet, answering("1626ba7e"))
    assert (await api.ended(await accepted(api, body)))["status"] == "queued"


async def test_pending_bundles_hold_their_funds_and_survive_a_restart(venue, database):
    most = venue.order("buy", 100, USDC_DEPOSIT // 10**8 * 2 // 3)
    async with (
        serving(venue, database, RELAYER, HOLDING_BACK) as first,
        serving(venue, database, index=False) as second,
    ):
        racing = (
            api.ask("relay", signed_json(venue, ALICE, most, nonce=n))
            for n, api in enumerate((first, second))
        )
        (won, kept), (lost, refused) = sorted(await asyncio.gather(*racing), key=lambda answer: answer[0])
        assert (won, lost, refused["error"]["code"]) == (202, 422, "InsufficientBalance")

        small = venue.order("buy", 100, 1)
        revoked = await accepted(first, signed_json(venue, BOB, small, nonce=3))
        assert await refusal(second, signed_json(venue, BOB, small, small, nonce=3)) == (422, "NonceUsed")
        unfunded = await accepted(first, signed_json(venue, CAROL, small, venue.order("sell", 200, 1)))
        now = (await first.get(f"accounts/{BOB.address}/signing"))["time"]
        late = await accepted(first, signed_json(venue, BOB, small, nonce=4, deadline=now + 5_000))

    await venue.send(BOB, venue.exchange.gateway("revokeNonces", 0, 1 << 3))
    await venue.chain.rpc.call("evm_setNextBlockTimestamp", now + 6_000)
    await venue.send(CAROL, venue.exchange.account("withdraw", venue.market.quote, USDC_DEPOSIT))
    async with serving(venue, database, RELAYER, rebuild=True) as api:
        assert (await api.ended(kept["digest"]))["status"] == "queued"
        assert (await api.ended(revoked))["error"]["code"] == "NonceUsed"
        assert (await api.ended(late))["error"]["code"] == "SignatureExpired"
        skipped, placed = (await api.ended(unfunded))["requests"]
        assert (skipped["error"]["kind"], placed["request_id"]) == ("InsufficientFunds", 2)


async def test_the_largest_bundles_allowed_are_queued_in_order(venue, sqlite):
    bids = [venue.order("buy", 100 + number, 1, client_id=number) for number in range(1, 122)]
    async with serving(venue, sqlite, RELAYER, HOLDING_BACK) as api:
        await accepted(api, signed_json(venue, ALICE, *bids[:20], nonce=1))
        await accepted(api, signed_json(venue, ALICE, *bids[20:99], nonce=2))
        assert await refusal(api, signed_json(venue, ALICE, *bids[99:], nonce=3)) == (429, "TooManyPending")
        last = await accepted(api, signed_json(venue, ALICE, *bids[99:120], nonce=3))
    async with serving(venue, sqlite, RELAYER) as api:
        assert (await api.ended(last))["requests"][-1]["request_id"] == 120
        largest = await accepted(api, signed_json(venue, BOB, *bids[:100]))
        assert (await api.ended(largest))["requests"][-1]["request_id"] == 220


async def test_a_bundle_that_a_reorg_undid_is_queued_again(venue, database):
    async with serving(venue, database, RELAYER) as api:
        digest = await accepted(api, signed_json(venue, ALICE, venue.order("buy", 100, 1)))
        first = await api.ended(digest)
        await venue.reorg_to(first["block"] - 1)

        async def landed_again():
            state = await api.ended(digest)
            return state["block"] != first["block"] and state

        assert (await until(landed_again))["status"] == "queued"
        assert [order.trader for order in await venue.exchange.orders([1, 2])] == [ALICE.address]


@pytest.mark.parametrize("known_to_the_node", [True, False])
async def test_the_daemon_reports_as_queued_a_bundle_whose_transaction_seemed_lost(
    venue, connect, known_to_the_node
):
    matcher, rpc = Matcher(venue.exchange, RELAYER, QUICK), venue.chain.rpc
    bundle = await (await connect(ALICE)).sign([NewOrder(M, "buy", 1, 100)])
    running = asyncio.create_task(matcher.run())
    await matcher.until(matcher.is_idle)
    if known_to_the_node:
        await rpc.call("evm_setAutomine", False)
        verdicts = matcher.relay.accept(bundle)
        await matcher.until(lambda: bool(matcher._sender.in_flight))
        matcher._sender.abandon()
        await rpc.call("evm_setAutomine", True)
        await rpc.call("evm_mine")
    else:
        await venue.send(BOB, venue.exchange.gateway("relay", [bundle]))
        verdicts = matcher.relay.accept(bundle)

    assert await verdicts == [1]
    running.cancel()
    await asyncio.wait([running])


async def test_the_gas_ceiling_counts_receipts_and_outlasts_a_restart(venue, sqlite):
    limits = {"relay_gas_per_hour": 250_000}
    bid = venue.order("buy", 100, 1)
    async with serving(venue, sqlite, RELAYER, limits=limits) as api:
        assert await refusal(api, signed_json(venue, ALICE, bid, bid)) == (429, "GasCeiling")
        await api.ended(await accepted(api, signed_json(venue, ALICE, bid)))

        async def is_counted():
            return await refusal(api, signed_json(venue, ALICE, bid, epoch=1)) == (429, "GasCeiling")

        await until(is_counted)
    async with serving(venue, sqlite, RELAYER, limits=limits) as api:
        assert await refusal(api, signed_json(venue, BOB, bid)) == (429, "GasCeiling")


async def test_a_gasless_client_has_the_same_handles_and_errors_and_sends_nothing(venue, api, connect):
    key, before = dev_account(501), await transactions(venue, ALICE)
    await venue.send(BOB, venue.exchange.gateway("setDelegate", key.address, 2**39))
    alice = await connect(ALICE, gasless=True, api_url=api.url)
    delegate = await connect(key, trader=BOB.address, gasless=True, api_url=api.url)

    asks = await asyncio.gather(*(alice.sell(M, 1, price) for price in (101, 102, 103)))
    handles = [
        await delegate.buy(M, "0.5"),
        await alice.move(asks[1].id, price=105),
        await alice.cancel(asks[2].id),
    ]
    await venue.drain()
    assert [await handle.result() for handle in handles] == [Result.FILLED, Result.OK, Result.OK]
    assert (await handles[0].report()).average_price == 101
    with pytest.raises(InsufficientFunds, match="needs 100000000 USDC") as refused:
        await alice.buy(M, 10**6, 100)
    assert refused.value.details["needed"] == 10**14
    with pytest.raises(InvalidOrder, match="below the market's minimum"):
        await alice.buy(M, "0.001", 100)
    with pytest.raises(InvalidOrder, match="at most 100 items"):
        await alice.submit([NewOrder(M, "buy", 1, 100)] * 101)
    assert await transactions(venue, ALICE) == before


async def test_a_request_that_the_chain_skips_after_it_was_accepted_raises(venue, sqlite, connect):
    async with serving(venue, sqlite, RELAYER, replace(HOLDING_BACK, batch_size=2)) as api:
        alice = await connect(ALICE, gasless=True, api_url=api.url)
        buying = asyncio.create_task(alice.buy(M, 1, 100))
        everything = venue.order("buy", 100, USDC_DEPOSIT // 10**8)

        async def is_pending():
            unfit = signed_json(venue, ALICE, everything, Instruction(Action.CANCEL, order_id=99))
            return await refusal(api, unfit) == (422, "InsufficientBalance")

        await until(is_pending)
        await venue.send(ALICE, venue.exchange.account("withdraw", venue.market.quote, USDC_DEPOSIT))
        await accepted(api, signed_json(venue, BOB, venue.order("buy", 100, 1)))
        with pytest.raises(InsufficientFunds, match="needs 100 USDC"):
            await buying


async def test_a_relay_that_is_off_or_absent_says_so(venue, sqlite, connect, monkeypatch):
    monkeypatch.setattr("fairbook.client.orders.gasless._POSTS", 1)
    async with serving(venue, sqlite) as api:
        described = await api.get("deployment")
        assert (described["relay"], described["sandbox"], described["rpc_url"]) == (False, False, None)
        with pytest.raises(RelayUnavailable, match="has no relay"):
            await (await connect(ALICE, gasless=True, api_url=api.url)).buy(M, 1, 100)
    with closed_port() as port, pytest.raises(RelayUnavailable, match="no relay answers"):
        await (await connect(ALICE, gasless=True, api_url=f"http://127.0.0.1:{port}")).buy(M, 1, 100)

"""The SDK behind providers that bill by the call, cap searches, lag, throttle and leave out logs."""

import asyncio
import random
from decimal import Decimal as D
from itertools import count

import pytest

from fairbook import NewOrder
from fairbook.client.connection import listener
from fairbook.client.tracking import log_search, request_search
from fairbook.client.tracking.log_search import IncompleteLogs
from fairbook.engine.model import Result
from fairbook.node.dev_keys import dev_account
from fairbook.server.settings import sqlite_url
from tests.support.proxy import Refusal, fields_of
from tests.support.server import RELAYER, serving
from tests.support.venue import ALICE, BOB
from tests.support.venue import SYMBOL as M
from tests.support.waiting import PATIENCE_SECONDS


@pytest.fixture
def behind(connect, proxy):
    async def behind(key=ALICE, socket=True, **options):
        return await connect(key, rpc_url=proxy.url, ws_url=proxy.ws_url if socket else None, **options)

    return behind


async def counted(proxy, work):
    proxy.calls.clear()
    return await work, proxy.calls.total()


async def set_fees(venue, maker, taker):
    await venue.chain.owner.transact(venue.exchange.sequencer("setFees", venue.market.pair, maker, taker, 0))


def cap_ranges(proxy, span, has_old_state=True):
    async def logs(params, forward):
        query = params[0]
        last = query.get("toBlock") or await proxy.ask("eth_blockNumber")
        if int(last, 16) - int(query["fromBlock"], 16) >= span:
            raise proxy.fault("too wide", Refusal("upgrade your plan"))
        return await forward()

    async def call(params, forward):
        if params[1] != "latest" and int(params[1], 16) < int(await proxy.ask("eth_blockNumber"), 16) - 4:
            raise proxy.fault("pruned", Refusal("missing trie node"))
        return await forward()

    proxy.rules |= {"eth_getLogs": logs} | ({} if has_old_state else {"eth_call": call})


@pytest.fixture
async def history(venue, alice, bob):
    """Reports of orders that are filled, reduced and cancelled, at two sets of fees."""

    async def later():
        await venue.drain()
        await venue.chain.rpc.call("anvil_mine", 40)

    await later()
    prices = 100, 101, 102
    asks = await alice.submit(NewOrder(M, "sell", 2, price, client_id=f"at {price}") for price in prices)
    taker = await bob.buy(M, 3, 101, type="ioc")
    await later()
    await set_fees(venue, -2, 20)
    await alice.cancel(asks[1].id)
    await bob.buy(M, 1, 102)
    await alice.reduce(asks[2].id, by="0.25")
    await later()
    await set_fees(venue, 7, 9)
    await later()

    reports = [await alice.order(handle.id) for handle in (*asks, taker)]
    assert [(r.status, r.filled, r.remaining, r.fee, r.rebate) for r in reports] == [
        ("filled", 2, 0, D("0.1"), 0),
        ("cancelled", 1, 1, D("0.0505"), 0),
        ("partially_filled", 1, D("0.75"), 0, D("0.0002")),
        ("filled", 3, 0, D("0.003"), 0),
    ]
    assert [r.client_id for r in reports] == ["at 100", "at 101", "at 102", None]
    return reports


@pytest.mark.parametrize("route", ["queued", "instant", "gasless"])
async def test_an_order_takes_at_most_8_calls_to_its_report(
    venue, behind, proxy, bob, tmp_path, monkeypatch, matcher, route
):
    # On a loaded machine a slow block must not be taken for a lost notification.
    monkeypatch.setattr(listener, "MIN_FALLBACK_SECONDS", 30)
    monkeypatch.setattr("fairbook.client.tracking.handles._RECEIPT_SECONDS", 30)
    await (await bob.sell(M, 10, 100)).result()
    async with serving(venue, sqlite_url(tmp_path), RELAYER) as api:

        async def trade(alice, *terms):
            return await (await alice.buy(M, *terms)).report()

        for terms, status in (((1, 90), "open"), ((1, 100), "filled"), ((1,), "filled")):
            # A client's first order costs the most.
            alice = await behind(api_url=api.url, **{route: True} if route != "queued" else {})
            report, calls = await counted(proxy, trade(alice, *terms))
            assert (report.status, calls <= 8) == (status, True), proxy.calls


async def test_a_worst_price_needs_no_node_that_runs_creation_code(venue, behind, proxy, bob):
    async def call(params, forward):
        if "to" not in params[0]:
            raise proxy.fault("creation", Refusal("missing recipient"))
        return await forward()

    await bob.submit([NewOrder(M, "sell", 1, 100), NewOrder(M, "sell", 1, 200), NewOrder(M, "buy", 1, 50)])
    await venue.drain()
    alice, proxy.rules["eth_call"] = await behind(), call

    await alice.submit([NewOrder(M, "buy", 1), NewOrder(M, "sell", 1)])

    assert [order.worst_price for order in await alice.open_orders()] == [110, 45]
    assert not proxy.faults["creation"]


async def test_an_old_order_takes_at_most_20_calls(history, behind, proxy, venue):
    reader = await behind(None)
    await venue.chain.rpc.call("anvil_mine", 150)
    for expected in history:
        report, calls = await counted(proxy, reader.order(expected.id))
        assert (report, calls <= 20) == (expected, True), proxy.calls


@pytest.mark.parametrize("has_old_state", [True, False])
async def test_a_cap_on_ranges_changes_no_report(history, behind, proxy, monkeypatch, has_old_state):
    monkeypatch.setattr(log_search, "_SPANS", (1 << 62, 10, 1))
    reader = await behind(None)
    cap_ranges(proxy, 10, has_old_state)

    assert [await reader.order(expected.id) for expected in history] == history
    assert proxy.faults["too wide"]
    assert bool(proxy.faults["pruned"]) != has_old_state


async def test_a_late_order_is_found_without_reading_the_exchanges_past(
    venue, connect, behind, proxy, monkeypatch
):
    monkeypatch.setattr(log_search, "_SPANS", (1 << 62, 20, 1))
    await venue.chain.rpc.call("anvil_mine", 300)
    alice, bob = await connect(ALICE, instant=True), await connect(BOB, instant=True)
    await bob.sell(M, 1, 100)
    expected = await (await alice.buy(M, 1, 100)).report()
    await venue.chain.rpc.call("anvil_mine", 10)
    reader = await behind(None)
    cap_ranges(proxy, 20, has_old_state=False)

    report, calls = await counted(proxy, reader.order(expected.id))

    assert (report, calls <= 20) == (expected, True), proxy.calls


async def test_under_a_cap_the_api_says_where_to_look(history, behind, proxy, venue, tmp_path, monkeypatch):
    monkeypatch.setattr(log_search, "_SPANS", (1 << 62, 10, 1))
    async with serving(venue, sqlite_url(tmp_path)) as api:
        reader = await behind(None, api_url=api.url)
        cap_ranges(proxy, 10)
        report, calls = await counted(proxy, reader.order(history[0].id))
        assert (report, calls <= 20) == (history[0], True), proxy.calls
        assert [await reader.order(expected.id) for expected in history] == history


async def test_no_empty_or_partial_answer_changes_a_report(history, behind, proxy):
    reader, chance = await behind(None), random.Random(1)
    for expected in history:
        await counted(proxy, reader.order(expected.id))
        for spoilt in range(proxy.calls["eth_getLogs"]):
            answers = count()

            async def logs(_, forward, spoilt=spoilt, answers=answers):
                whole = await forward()
                if next(answers) != spoilt or not whole:
                    return whole
                return proxy.fault("partial", chance.sample(whole, chance.randrange(len(whole))))

            proxy.rules["eth_getLogs"] = logs
            assert await reader.order(expected.id) == expected
    assert proxy.faults["partial"] > 10


async def test_a_node_that_never_has_a_fill_gives_an_error_and_no_report(history, behind, proxy, monkeypatch):
    monkeypatch.setattr(request_search, "RETRY_SECONDS", 0)
    reader = await behind(None)
    for expected in history:

        async def logs(_, forward, lost=expected.fills[0].transaction):
            return [log for log in await forward() if log["transactionHash"] != lost]

        proxy.rules["eth_getLogs"] = logs
        with pytest.raises(IncompleteLogs):
            await reader.order(expected.id)


@pytest.mark.parametrize("kept", [slice(0), slice(0, 2), slice(-2, None)])
async def test_a_handle_is_not_misled_by_a_partial_answer(behind, proxy, bob, matcher, kept):
    alice = await behind()
    await (await bob.sell(M, 1, 100)).result()

    async def logs(_, forward):
        del proxy.rules["eth_getLogs"]
        return (await forward())[kept]

    proxy.rules["eth_getLogs"] = logs
    report = await (await alice.buy(M, 3, 100, type="ioc", client_id=5)).report()

    assert (report.filled, report.remaining, report.client_id, proxy.rules) == (1, 2, 5, {})


async def test_a_silent_socket_only_delays_a_report(behind, proxy, matcher, monkeypatch):
    monkeypatch.setattr(listener, "MIN_FALLBACK_SECONDS", 0.2)
    proxy.notify = lambda _: []
    alice = await behind()

    assert await (await alice.buy(M, 1, 90)).result() is Result.OK


def lag(proxy):
    """Two answers in three come from a node that lacks the latest block."""
    turns = count()

    def lagging(method, place):
        async def rule(params, forward):
            if next(turns) % 3 == 2:
                return await forward()
            head = int(await proxy.ask("eth_blockNumber"), 16) - 1
            tag = params[place] if len(params) > place else "latest"
            if tag in ("latest", "pending"):
                return proxy.fault(
                    "stale", await proxy.ask(method, *params[:place], hex(head), *params[place + 1 :])
                )
            if int(tag, 16) > head:
                raise Refusal("header not found")
            return await forward()

        return rule

    places = {"eth_call": 1, "eth_estimateGas": 1, "eth_getBlockByNumber": 0}
    proxy.rules |= {method: lagging(method, place) for method, place in places.items()}


def throttle_reads(proxy):
    turns = count()

    async def rule(_, forward):
        if next(turns) % 4 == 0:
            raise proxy.fault("throttled", Refusal({"code": -32099, "message": "easy there"}))
        return await forward()

    reads = "call", "estimateGas", "getBlockByNumber", "getLogs", "getTransactionReceipt"
    proxy.rules |= {f"eth_{name}": rule for name in reads}


def hold_head_after_sends(proxy):
    """The latest block stays the one before a transaction's until it has been asked for twice more."""
    state = {"head": None, "looks": 0}

    async def send(_, forward):
        state.update(head=await proxy.ask("eth_blockNumber"), looks=2)
        return await forward()

    async def block(params, forward):
        if params[0] != "latest" or not state["looks"]:
            return await forward()
        state["looks"] -= 1
        return proxy.fault("early", await proxy.ask("eth_getBlockByNumber", state["head"], False))

    def at_old_head(method):
        async def rule(params, forward):
            if state["looks"] and params[1:] in ([], ["latest"]):
                return await proxy.ask(method, params[0], state["head"])
            return await forward()

        return rule

    proxy.rules |= {"eth_sendRawTransaction": send, "eth_getBlockByNumber": block}
    proxy.rules |= {method: at_old_head(method) for method in ("eth_call", "eth_estimateGas")}


@pytest.mark.parametrize("instant", [False, True])
@pytest.mark.parametrize("misbehave", [lag, throttle_reads, hold_head_after_sends])
async def test_calls_work_back_to_back(behind, proxy, venue, misbehave, instant):
    client = await behind(dev_account(5), instant=instant)
    misbehave(proxy)

    await client.mint("USDC", 200)
    assert [await client.deposit("USDC", 100) for _ in range(2)] == [100, 100]
    order = await client.buy(M, 2, 90, client_id="a")
    move = await client.move(client_id="a", price=95)
    cancel = await client.cancel(order.id)
    await venue.drain()

    assert [await handle.result() for handle in (order, move, cancel)] == [Result.OK] * 3
    assert (await cancel.report()).result is Result.CANCELLED
    assert await client.withdraw("USDC") == 200
    assert (await client.balances())["USDC"].wallet == 200
    assert proxy.faults


async def put_in_front(chain, address, condition, action):
    """Has a contract run the bytecode `action` first, when `condition` leaves a true value."""
    (code,), copy = await chain.rpc.codes([address]), "c0de" * 10
    await chain.rpc.call("anvil_setCode", "0x" + copy, "0x" + code.hex())
    start = f"{condition}1560{len(condition + action) // 2 + 4:02x}57{action}5b"
    # DELEGATECALL to the copy, and pass on what it returns or reverts with.
    start += f"365f5f375f5f365f73{copy}5af43d5f5f3e"
    await chain.rpc.call("anvil_setCode", address, f"0x{start}60{len(start) // 2 + 6:02x}573d5ffd5b3d5ff3")


@pytest.mark.parametrize("lacking", ["d505accf", "3644e515"], ids=["as DAI", "no permit"])
async def test_a_permit_that_the_token_does_not_take_gives_way_to_an_approval(connect, venue, lacking):
    await put_in_front(venue.chain, venue.market.quote, f"5f3560e01c63{lacking}14", "5f5ffd")
    client = await connect(dev_account(5))
    await client.mint("USDC", 50)

    assert await client.deposit("USDC", 50, permit=True) == 50
    assert await venue.chain.rpc.nonce(client.address) == 3


async def test_an_instant_order_gets_the_gas_that_a_dearer_chain_takes(connect, venue):
    # Each call of the Sequencer to the book reads far into memory, for about 750,000 gas.
    exchange = venue.exchange
    from_sequencer = f"3373{exchange.sequencer.address[2:]}14"
    await put_in_front(venue.chain, exchange.order_book.address, from_sequencer, "620927c05150")

    await (await connect(ALICE, instant=True)).sell(M, 1, 100)

    assert not await exchange.queue_bounds()


@pytest.mark.parametrize("instant", [False, True])
async def test_a_limit_covers_l1_gas_that_rises_after_the_estimate(behind, proxy, instant):
    limits, l1_gas = [], 4_000_000

    async def estimate(_, forward):
        return hex(int(await forward(), 16) + l1_gas)

    async def send(params, forward):
        limits.append(fields_of(*params)["gas"])
        return await forward()

    proxy.rules |= {"eth_estimateGas": estimate, "eth_sendRawTransaction": send}
    handle = await (await behind(instant=instant)).sell(M, 1, 100)

    used = int((await proxy.ask("eth_getTransactionReceipt", handle.transaction))["gasUsed"], 16)
    assert limits[0] > used + l1_gas * 6 // 5


@pytest.mark.parametrize("kept", [slice(0), slice(0, 1), slice(1, None)])
async def test_a_stream_has_no_hole_after_a_partial_answer(behind, proxy, venue, kept):
    await venue.enqueue(BOB, venue.order("sell", 100, 1), venue.order("sell", 101, 1))
    await venue.enqueue(ALICE, venue.order("buy", 101, 2))
    trades = await (await behind(None)).trades()

    async def logs(_, forward):
        if whole := await forward():
            del proxy.rules["eth_getLogs"]
        return whole[kept]

    proxy.rules["eth_getLogs"] = logs
    await venue.drain()
    async with asyncio.timeout(PATIENCE_SECONDS):
        assert [(await anext(trades)).price for _ in range(2)] == [100, 101]
    await trades.aclose()

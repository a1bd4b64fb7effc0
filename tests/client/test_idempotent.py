"""An idempotent client places an order once, however often and from wherever it is sent."""

import asyncio
import sys
from functools import partial

import pytest

from fairbook import Cancel, InsufficientFunds, InvalidOrder, Move, NewOrder, Reduce, Result
from fairbook.client.orders import idempotency
from fairbook.engine.model import MAX_TIME
from fairbook.node.dev_keys import dev_account
from tests.support.books import rest
from tests.support.keys import key_variable
from tests.support.released import on_both_versions
from tests.support.venue import ALICE, USDC_DEPOSIT
from tests.support.venue import SYMBOL as M

TRADING_KEY = dev_account(9)
ROUTES = "wallet", "instant", "trading key", "instant trading key"


@pytest.fixture
async def restart(connect, alice):
    """Gives a new idempotent client for Alice's account, which knows nothing of the others."""

    async def restart(route="wallet", **options):
        if "trading key" in route:
            await alice.add_delegate(TRADING_KEY.address, MAX_TIME)
        key = TRADING_KEY if "trading key" in route else ALICE
        return await connect(
            key, trader=ALICE.address, instant="instant" in route, idempotent=True, **options
        )

    return restart


async def requests_queued(venue):
    return (await venue.exchange.queue_bounds()).stop


def overtake(monkeypatch, first_attempt):
    """Has `first_attempt` run just after the next call has looked at the chain, and found nothing."""
    look = idempotency.find_earlier_orders

    async def overtaken(*given):
        monkeypatch.setattr(idempotency, "find_earlier_orders", look)
        found = await look(*given)
        await first_attempt()
        # Another deadline makes it another bundle.
        monkeypatch.setattr("fairbook.client.orders.submitting.VALID_SECONDS", 200)
        return found

    monkeypatch.setattr(idempotency, "find_earlier_orders", overtaken)


async def check_repeats(venue, first, second):
    await rest(venue, "sell", (100, 5))
    for name, price in ("limit", 100), ("market", None), ("resting", 90):
        placed = await first.buy(M, 1, price, client_id=name)
        early = await second.buy(M, 1, price, client_id=name)
        await venue.drain()
        late = await second.buy(M, 1, price, client_id=name)

        assert [handle.is_repeat for handle in (placed, early, late)] == [False, True, True]
        assert {(handle.id, handle.transaction) for handle in (early, late)} == {
            (placed.id, placed.transaction)
        }
        assert await late.report() == await placed.report()
        assert await requests_queued(venue) == placed.id + 1


@on_both_versions
@pytest.mark.parametrize("route", ROUTES)
async def test_a_repeat_gives_the_first_order_while_queued_resting_or_filled(venue, restart, route):
    await check_repeats(venue, await restart(route), await restart(route))


@on_both_versions
async def test_a_gasless_repeat_gives_the_first_order(venue, restart, api):
    gasless = partial(restart, gasless=True, api_url=api.url)
    await check_repeats(venue, await gasless(), await gasless())


@pytest.mark.parametrize("route", ["instant", "instant trading key"])
async def test_an_instant_order_is_still_processed_by_its_own_transaction(venue, restart, route):
    await rest(venue, "sell", (100, 1), (101, 1), (102, 1))
    handle = await (await restart(route)).buy(M, 3, client_id="now")

    assert not await venue.exchange.queue_bounds()
    assert {fill.transaction for fill in (await handle.report()).fills} == {handle.transaction}


@on_both_versions
@pytest.mark.parametrize("route", ["wallet", "instant"])
@pytest.mark.parametrize("price", [100, 90, "all funds"])
async def test_an_attempt_that_is_overtaken_gives_the_winners_order(
    venue, restart, monkeypatch, route, price
):
    await rest(venue, "sell", (100, 5))
    order = NewOrder(
        M, "buy", *((1, price) if price != "all funds" else (USDC_DEPOSIT // 10**7, 10)), client_id=7
    )
    winner, loser, placed = await restart(), await restart(route), []

    async def win():
        placed.extend(await winner.submit([order]))
        await venue.drain()

    overtake(monkeypatch, win)
    (handle,) = await loser.submit([order])

    assert (handle.id, handle.is_repeat) == (placed[0].id, True)
    assert await requests_queued(venue) == handle.id + 1


async def test_a_gasless_attempt_waits_for_one_that_the_relay_holds(venue, restart, api, monkeypatch):
    first, second = [await restart(gasless=True, api_url=api.url) for _ in range(2)]
    accepted, refused, ask = asyncio.Event(), asyncio.Event(), type(first._api).ask

    async def watched(self, method, *rest):
        try:
            return await ask(self, method, *rest)
        finally:
            if method == "POST":
                (accepted if self is first._api else refused).set()

    monkeypatch.setattr(type(first._api), "ask", watched)
    await venue.chain.rpc.call("evm_setAutomine", False)
    placing = asyncio.create_task(first.buy(M, 1, 90, client_id="held"))
    await accepted.wait()
    monkeypatch.setattr("fairbook.client.orders.submitting.VALID_SECONDS", 200)
    repeating = asyncio.create_task(second.buy(M, 1, 90, client_id="held"))
    await refused.wait()
    await venue.chain.rpc.call("evm_setAutomine", True)
    await venue.chain.rpc.call("evm_mine")

    placed, repeated = await asyncio.gather(placing, repeating)
    assert (repeated.id, repeated.is_repeat) == (placed.id, True)
    assert await requests_queued(venue) == placed.id + 1


BOT = """
import sys, fairbook
with fairbook.Client(sys.argv[1], instant=True, idempotent=True) as client:
    print("ready", flush=True)
    input()
    handle = client.buy("WETH/USDC", 1, 100, client_id="race")
    print(handle.id, handle.report().filled)
"""


async def test_two_processes_that_race_place_one_order(venue, deployment_file, monkeypatch):
    await rest(venue, "sell", (100, 5))
    for name, value in key_variable(ALICE).items():
        monkeypatch.setenv(name, value)
    pipes = {"stdin": asyncio.subprocess.PIPE, "stdout": asyncio.subprocess.PIPE}
    start = partial(asyncio.create_subprocess_exec, sys.executable, "-c", BOT, deployment_file, **pipes)
    bots, order_id = [await start(), await start()], await requests_queued(venue)
    assert [await bot.stdout.readline() for bot in bots] == [b"ready\n"] * 2

    outputs = await asyncio.gather(*(bot.communicate(b"\n") for bot in bots))

    assert [output.decode() for output, _ in outputs] == [f"{order_id} 1\n"] * 2
    assert await requests_queued(venue) == order_id + 1


async def test_a_repeated_call_repeats_none_of_its_requests_and_sends_new_ones(venue, restart):
    client = await restart()
    old = [handle.id for handle in await client.submit([NewOrder(M, "buy", 5, 80)] * 3)]
    plain = NewOrder(M, "buy", 1, 91)
    call = [Cancel(old[0]), plain, NewOrder(M, "buy", 1, 90, client_id="a"), plain]
    call += [Reduce(old[1], by=1), Move(old[2], price=81)]
    ids = [handle.id for handle in await client.submit(call)]
    await venue.drain()

    again = await client.submit([*call, plain, NewOrder(M, "buy", 1, 90, client_id="b")])

    assert [handle.id for handle in again] == [*ids, ids[-1] + 1, ids[-1] + 2]
    assert [handle.is_repeat for handle in again] == [True] * 6 + [False] * 2
    assert await again[4].result() is Result.OK


async def test_other_terms_a_cancel_or_time_make_a_new_order(venue, restart, monkeypatch):
    await rest(venue, "sell", (100, 9))
    client = await restart("instant")
    resting = await client.buy(M, 1, 90, client_id="grid")
    with pytest.raises(InvalidOrder, match="has not finished"):
        await client.buy(M, 2, 90, client_id="grid")
    with pytest.raises(InsufficientFunds):
        await client.buy(M, 10**6, 90, client_id="large")
    await client.cancel(resting.id)
    handles = [await client.buy(M, 1, 90, client_id="grid")]
    await client.cancel(handles[0].id)
    handles += [await client.buy(M, amount, 100, client_id="grid") for amount in (1, 2)]
    monkeypatch.setattr(idempotency, "RETRY_SECONDS", -(10**9))
    handles.append(await client.buy(M, 2, 100, client_id="grid"))

    assert not any(handle.is_repeat for handle in handles)
    assert [(await handle.report()).filled for handle in handles] == [0, 1, 2, 2]


async def test_a_plain_client_repeats_an_order_unless_the_call_refuses_to(venue, alice):
    await rest(venue, "sell", (100, 5))
    order, sends = NewOrder(M, "buy", 1, 100, client_id="twice"), []
    for _ in range(2):
        (handle,) = await alice.submit([order], on_send=lambda: sends.append(1))
        await venue.drain()
        assert (await handle.report()).filled == 1

    with pytest.raises(InvalidOrder, match=f"order {handle.id} was placed with client id twice"):
        await alice.submit([NewOrder(M, "buy", 1, 90), order], refuse_repeats=True, on_send=sends.clear)
    assert (await requests_queued(venue), len(sends)) == (handle.id + 1, 2)


@on_both_versions
async def test_a_reduce_from_a_size_takes_its_amount_off_once(venue, alice):
    order = await alice.buy(M, 9, 90)
    reduce = Reduce(order.id, by=2, from_size=9)
    await alice.submit([reduce])
    await venue.drain()

    with pytest.raises(InvalidOrder, match="has been reduced from 9 already"):
        await alice.submit([reduce])
    await alice.submit([Reduce(order.id, by=2, from_size=7)])
    await venue.drain()
    assert (await alice.order(order.id)).remaining == 5

    for wrong in (
        alice.submit([reduce] * 2),
        alice.submit([Reduce(client_id=1, by=1, from_size=9)]),
        alice.sign([reduce]),
    ):
        with pytest.raises(InvalidOrder, match="from_size"):
            await wrong

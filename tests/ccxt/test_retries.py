"""A ccxt bot that loses answers, and sends its order again."""

import asyncio
import time
import uuid

import ccxt
import pytest

from fairbook.ccxt import AsyncFairbook
from fairbook.client.orders import idempotency
from tests.ccxt.structures import fields
from tests.support.venue import BOB
from tests.support.venue import SYMBOL as M


@pytest.fixture
async def restart(api, play, deployment_file):
    """Gives a new instance with Bob's key. Alice sells at 100."""
    await play(lambda alice, _: alice.create_limit_sell_order(M, 50, 100))
    config = {"deployment": deployment_file, "urls": {"api": api.url}, "privateKey": BOB.key.hex()}
    made = []

    def restart(**options):
        made.append(AsyncFairbook(config | {"timeout": 120_000, "timeout_on_exit": 0, "options": options}))
        return made[-1]

    yield restart
    await asyncio.gather(*(exchange.close() for exchange in made))


@pytest.mark.parametrize("gasless", [True, False])
async def test_a_retry_after_the_fill_buys_nothing(restart, gasless):
    first, second = restart(gasless=gasless), restart(gasless=not gasless)
    for kind, price, more in ("limit", 100, {}), ("market", None, {}), ("market", None, {"cost": 100}):
        name = str(uuid.uuid4())
        arguments = M, kind, "buy", 1, price, {"clientOrderId": name} | more
        order = await first.create_order(*arguments)
        for exchange in first, second:
            with pytest.raises(ccxt.DuplicateOrderId, match=f"order {order['id']} "):
                await exchange.create_order(*arguments)
        assert fields(await second.fetch_order(order["id"]), "clientOrderId filled") == [name, 1]
    assert len(await second.fetch_my_trades()) == 3
    with pytest.raises(ccxt.InsufficientFunds):
        await first.create_order(M, "limit", "buy", 10**6, 100, {"clientOrderId": "large"})


@pytest.mark.parametrize("gasless", [True, False])
async def test_a_retry_that_looked_before_the_first_arrived_buys_nothing(restart, gasless, monkeypatch):
    arguments, look = (M, "limit", "buy", 1, 100, {"clientOrderId": "once"}), idempotency.find_earlier_orders

    async def overtaken(*given):
        monkeypatch.setattr(idempotency, "find_earlier_orders", look)
        nonce = await look(*given)
        assert (await asyncio.create_task(restart().create_order(*arguments)))["status"] == "closed"
        # Another deadline makes it another bundle.
        monkeypatch.setattr("fairbook.client.orders.submitting.VALID_SECONDS", 200)
        return nonce

    monkeypatch.setattr(idempotency, "find_earlier_orders", overtaken)
    with pytest.raises(ccxt.DuplicateOrderId):
        await restart(gasless=gasless).create_order(*arguments)
    assert len(await restart().fetch_orders()) == 1


@pytest.mark.parametrize("gasless", [True, False])
async def test_a_retried_edit_takes_the_amount_off_once(restart, gasless, monkeypatch):
    bob, look = restart(gasless=gasless), idempotency.nonce_to_reduce
    order = await bob.create_limit_buy_order(M, 9, 90)

    def edit(amount):
        return bob.edit_order(order["id"], M, "limit", "buy", amount)

    async def overtaken(*given):
        monkeypatch.setattr(idempotency, "nonce_to_reduce", look)
        nonce = await look(*given)
        await asyncio.create_task(edit(7))
        monkeypatch.setattr("fairbook.client.orders.submitting.VALID_SECONDS", 200)
        return nonce

    monkeypatch.setattr(idempotency, "nonce_to_reduce", overtaken)
    with pytest.raises(ccxt.RequestTimeout, match="changed nothing"):
        await edit(7)
    # The API still showed the first size when these looked.
    monkeypatch.setattr(bob, "_find_order", lambda *_: asyncio.sleep(0, order["info"]))
    assert [(await edit(amount))["remaining"] for amount in (7, 6)] == [7, 6]


@pytest.mark.parametrize("gasless", [True, False])
async def test_a_retried_edit_adds_the_amount_once(restart, gasless, monkeypatch):
    bob, look = restart(gasless=gasless), idempotency.nonce_to_reduce
    order = await bob.create_limit_buy_order(M, 5, 90)

    def edit(exchange, amount):
        return exchange.edit_order(order["id"], M, "limit", "buy", amount, 91)

    async def overtaken(*given):
        monkeypatch.setattr(idempotency, "nonce_to_reduce", look)
        nonce = await look(*given)
        await asyncio.create_task(edit(restart(), 7))
        monkeypatch.setattr("fairbook.client.orders.submitting.VALID_SECONDS", 200)
        return nonce

    monkeypatch.setattr(idempotency, "nonce_to_reduce", overtaken)
    with pytest.raises(ccxt.RequestTimeout, match="changed nothing"):
        await edit(bob, 7)
    # The API still showed the first size when these looked.
    monkeypatch.setattr(bob, "_find_order", lambda *_: asyncio.sleep(0, order["info"]))
    assert [(await edit(bob, amount))["remaining"] for amount in (7, 3, 6)] == [7, 3, 6]
    # Back at its first size, it can be changed from that size again.
    assert (await edit(restart(), 5))["remaining"] == 5
    assert fields(await edit(bob, 8), "id remaining") == [order["id"], 8]


async def test_the_wallet_places_an_order_with_an_id_in_a_market_whose_symbol_is_unknown(restart, venue):
    bob = restart(gasless=False)
    await bob.cancel_all_orders()
    await bob.load_markets()
    catalog = bob._connection._client._session.catalog
    await catalog.market(M)
    bob.market(M)["id"] = catalog.symbols[venue.market.pair] = "0x" + venue.market.pair.hex()
    assert (await bob.create_limit_buy_order(M, 1, 100, {"clientOrderId": "plain"}))["filled"] == 1
    with pytest.raises(ccxt.DuplicateOrderId):
        await bob.create_limit_buy_order(M, 1, 100, {"clientOrderId": "plain"})


async def test_an_id_is_free_for_other_terms_after_a_cancel_and_in_time(restart, monkeypatch):
    bob, params = restart(), {"clientOrderId": "grid"}
    for _ in range(2):
        await bob.cancel_order((await bob.create_limit_buy_order(M, 1, 90, params))["id"])
    for amount in 1, 2:
        assert (await bob.create_limit_buy_order(M, amount, 100, params))["filled"] == amount
    monkeypatch.setattr(idempotency, "RETRY_SECONDS", -(10**9))
    assert (await bob.create_limit_buy_order(M, 2, 100, params))["filled"] == 2


async def test_an_order_is_returned_though_the_api_fails_once_it_is_queued(restart, monkeypatch):
    bob = restart()
    await bob.load_markets()

    async def fail(url):
        raise ccxt.ExchangeNotAvailable("down")

    async def give_up(probe):
        with pytest.raises(ccxt.ExchangeNotAvailable):
            await probe()

    with monkeypatch.context() as patch:
        patch.setattr(bob, "fetch", fail)
        patch.setattr(bob, "_wait_until", give_up)
        order = await bob.create_limit_buy_order(M, 1, 90, {"clientOrderId": "kept"})
    assert fields(order, "status amount price clientOrderId") == ["open", 1, 90, "kept"]
    assert (await bob.fetch_order(order["id"]))["clientOrderId"] == "kept"


async def test_a_relay_that_never_answers_costs_one_timeout_and_leaves_the_outcome_open(restart, monkeypatch):
    bob = restart()
    await bob.create_limit_buy_order(M, 1, 90)
    monkeypatch.setattr("fairbook.client.orders.gasless.Gasless.send", lambda *_: asyncio.Event().wait())
    bob.timeout = 1_500
    with pytest.raises(ccxt.RequestTimeout, match=r"may yet take effect|nothing was sent"):
        await bob.create_limit_buy_order(M, 1, 90)


async def test_a_clock_that_runs_ahead_lets_no_retry_through(restart, monkeypatch):
    bob, params = restart(), {"clientOrderId": "once", "timeInForce": "IOC"}
    await bob.create_limit_buy_order(M, 1, 90, params)
    monkeypatch.setattr("fairbook.client.connection.session.time.time", lambda now=time.time: now() + 3600)

    with pytest.raises(ccxt.DuplicateOrderId):
        await bob.create_limit_buy_order(M, 1, 90, params)

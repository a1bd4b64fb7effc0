"""Today's tools on each release's bytecode."""

import asyncio
import json
from decimal import Decimal

import ccxt
import pytest

from fairbook import Result, Status
from fairbook.ccxt import Fairbook
from fairbook.client.connection.session import Session
from fairbook.deploy.deployer import create
from fairbook.deploy.listings import Listing
from fairbook.deploy.owner import Owner
from fairbook.engine.model import ONE, Rules
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.exchange import MarketView
from fairbook.sandbox.local import OWNER
from tests.release.stored import events, warnings_of
from tests.support.commands import Command, output_of
from tests.support.keys import key_variable
from tests.support.released import on_first_contracts, on_released_contracts, on_second_contracts
from tests.support.venue import ALICE, BOB, OPERATOR
from tests.support.venue import SYMBOL as M


@on_released_contracts
@pytest.mark.parametrize("gasless", [False, True])
async def test_the_sdk_sends_every_type_of_order_and_amendment(venue, api, matcher, connect, gasless):
    alice, bob = [await connect(key, gasless=gasless, api_url=api.url) for key in (ALICE, BOB)]
    ask = await alice.sell(M, 10, 100, type="post_only", client_id="ask")
    assert await (await alice.move(ask.id, price=200)).result() is Result.OK
    assert await (await alice.reduce(client_id="ask", by=1)).result() is Result.OK

    stops = [
        await bob.buy(M, 1, type="stop_market", stop_price=200),
        await bob.buy(M, 1, 210, type="stop_limit", stop_price=200),
    ]
    takers = [
        *[await bob.buy(M, 1, 200, type=kind) for kind in ("limit", "ioc", "fok")],
        await bob.buy(M, 1, type="market"),
        await bob.buy(M, 200, type="market_budget"),
        await bob.buy(M, 1, type="top_n", levels=1),
        await bob.buy(M, "0.5", type="opponent"),
    ]
    reports = [await handle.report(finished=True) for handle in (*stops, *takers)]
    assert [(report.filled, report.average_price) for report in reports] == [(1, 200)] * 8 + [(0.5, 200)]
    assert await (await alice.cancel(ask.id)).result() is Result.OK
    assert await bob.withdraw("WETH") == Decimal("10008.4915")

    await api.synced()
    shown = await api.get(f"orders/{ask.id}")
    assert (shown["status"], shown["filled"], shown["fee"]) == (Status.CANCELLED, "8.5", "0.85")


@on_released_contracts
async def test_a_ccxt_bot_places_edits_fills_and_cancels(venue, api, matcher, deployment_file):
    def bot():
        config = {"deployment": deployment_file, "urls": {"api": api.url}, "timeout": 120_000}
        alice, bob = (Fairbook(config | {"privateKey": key.key.hex()}) for key in (ALICE, BOB))
        alice.options["gasless"] = False
        try:
            ask = alice.create_order(M, "limit", "sell", 3, 100, {"clientOrderId": "ask"})
            alice.edit_order(ask["id"], M, "limit", "sell", 2, 101)
            bought = bob.create_market_buy_order(M, 0.5, {"clientOrderId": "buy"})
            with pytest.raises(ccxt.DuplicateOrderId):
                bob.create_market_buy_order(M, 0.5, {"clientOrderId": "buy"})
            assert (bought["status"], bought["cost"]) == ("closed", 50.5)
            assert bob.create_market_buy_order_with_cost(M, 50.5)["filled"] == 0.5
            assert [trade["price"] for trade in bob.fetch_my_trades(M)] == [101, 101]
            assert alice.cancel_order(ask["id"], M)["status"] == "canceled"
            assert alice.fetch_balance()["WETH"] == {"free": 9999, "used": 0, "total": 9999}
        finally:
            alice.close()
            bob.close()

    await asyncio.to_thread(bot)


@on_released_contracts
async def test_the_commands_trade_and_the_matcher_warns_once(venue, deployment_file):
    folder = deployment_file.parent
    await venue.enqueue(ALICE, venue.order("sell", 2000, 3))
    await venue.drain()
    with Command("run", cwd=folder, env=key_variable(OPERATOR)) as run:
        report = json.loads(output_of("buy", M, 1, "--json", cwd=folder, env=key_variable(BOB)))
        stopped = run.stop()
    assert (report["status"], report["average_price"]) == ("filled", "2000")
    assert events(stopped.stderr, "warning", "error") == warnings_of(venue.exchange.version.number)


@on_first_contracts
async def test_the_server_warns_once_and_tells_the_page(venue, api, caplog):
    answer = await api.get("deployment")
    assert (answer["contracts_version"], answer["features"]) == (1, [])
    assert "no worst price" in answer["warning"]
    assert [record.getMessage() for record in caplog.get_records("setup")] == [answer["warning"]]


@on_second_contracts
async def test_the_server_names_the_features_of_version_2(venue, api):
    answer = await api.get("deployment")
    assert answer["contracts_version"] == 2
    assert answer["features"] == [
        "worst_prices",
        "capped_fees",
        "expiring_prices",
        "bounded_calls",
        "instant",
        "market_terms",
    ]


@on_second_contracts
async def test_version_2_takes_instant_requests_swaps_and_an_exit(venue, connect):
    alice, bob = [await connect(key, instant=True) for key in (ALICE, BOB)]
    ask = await alice.sell(M, 3, 100)
    assert await (await alice.move(ask.id, price=200)).result() is Result.OK
    assert (await (await bob.buy(M, 1, type="market", worst_price=199)).report()).result is Result.PRICE_BAND

    await bob.mint("USDC", 200)
    assert (await bob.quote(M, 200, "USDC")).amount_out == Decimal("0.999")
    assert (await bob.swap(M, 200, "USDC")).amount_out == Decimal("0.999")

    left = await alice.exit()
    assert (list(left.cancelled), left.withdrawn["WETH"]) == ([ask.id], 9999)


@on_released_contracts
async def test_the_owner_has_every_action(venue):
    market, feed = venue.market, await create(venue.chain.owner, "MockFeed", 8, 2000 * ONE)
    await venue.enqueue(ALICE, venue.order("sell", 2000, 1))
    await venue.enqueue(BOB, venue.order("buy", 2000, 1))
    session = await Session.open(venue.exchange.deployment, dev_account(OWNER))
    try:
        owner = Owner(session)
        assert await owner.add_markets([Listing("B/Q", market.quote, market.base)]) == ["B/Q"]
        await owner.set_fees(M, -2, 8, 1000)
        await owner.set_band(M, 250)
        await owner.set_oracle(M, feed.address, 600)
        await owner.set_limits(M, 2, 1000)
        await owner.set_cancel_only(M, True)
        await venue.drain()
        assert await owner.withdraw_fees("USDC", None) == 1
    finally:
        await session.close()

    changed, added = await venue.exchange.markets()
    assert changed == MarketView(
        market, Rules(-2, 8, 250, 1000), 2 * ONE, 1000 * ONE, True, feed.address, 600, 2000 * ONE, 2000 * ONE
    )
    assert added.market.symbol == "B/Q"

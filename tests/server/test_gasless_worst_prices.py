"""Worst prices through the relay: from the SDK, from ccxt and by plain HTTP."""

from functools import partial

import ccxt
import pytest

from fairbook import NewOrder, Result
from fairbook.engine.model import ONE, Action
from tests.support.front_running import DEFAULT_WORST_PRICE, VICTIMS_AMOUNT, matched, set_ambush
from tests.support.released import on_both_versions, on_first_contracts
from tests.support.server import signed_json
from tests.support.venue import ALICE
from tests.support.venue import SYMBOL as M


@on_both_versions
@pytest.mark.parametrize("side", ["buy", "sell"])
async def test_a_gasless_market_order_is_not_robbed(venue, api, connect, side, monkeypatch):
    alice = await connect(ALICE, gasless=True, api_url=api.url)
    await set_ambush(monkeypatch, venue, side, venue.drain)
    (handle,) = await alice.submit([NewOrder(M, side, VICTIMS_AMOUNT[side])])
    await venue.drain()
    report = await handle.report()

    assert (report.filled, report.result, report.worst_price) == (
        (0, Result.PRICE_BAND, DEFAULT_WORST_PRICE[side])
        if venue.exchange.version.worst_prices
        else (0, Result.NO_LIQUIDITY, None)
    )


@on_both_versions
@pytest.mark.parametrize("side", ["buy", "sell"])
async def test_a_ccxt_market_order_is_not_robbed(venue, play, side, monkeypatch):
    await set_ambush(monkeypatch, venue, side, partial(matched, venue))
    order = await play(lambda alice, _: alice.create_order(M, "market", side, float(VICTIMS_AMOUNT[side])))

    assert (order["filled"], order["info"]["result"]) == (
        0,
        "price_band" if venue.exchange.version.worst_prices else "no_liquidity",
    )


async def test_ccxt_takes_a_bound_from_its_params_or_its_options(play, connect):
    def bot(alice, _):
        for params in (
            {},
            {"slippage": 0.025},
            {"worstPrice": 95.001},
            {"worst_price": "96"},
            {"slippage": None},
        ):
            alice.create_order(M, "market", "sell", 1, None, {"triggerPrice": 100} | params)
        alice.options["slippage"] = 0.2
        alice.create_order(M, "market", "sell", 1, None, {"triggerPrice": 100})
        alice.create_order(M, "limit", "sell", 1, 100)
        for kind, params in [
            ("market", {"slippage": 5}),
            ("market", {"slippage": -0.1}),
            ("market", {"worstPrice": 0.001}),
            ("market", {"worstPrice": "cheap"}),
            ("market", {"worstPrice": 100, "slippage": 0.1}),
            ("limit", {"slippage": 0.1}),
        ]:
            with pytest.raises(ccxt.InvalidOrder, match=r"slippage|worstPrice"):
                alice.create_order(M, kind, "buy", 1, 50, params)

    await play(bot)
    found = [str(order.worst_price) for order in await (await connect(ALICE)).open_orders()]
    assert found == ["90", "97.5", "95.01", "96", "0.01", "80", "None"]


async def test_a_ccxt_edit_keeps_the_worst_price(play):
    def bot(alice, _):
        def edit(order, amount, params):
            order = alice.edit_order(order["id"], M, "market", order["side"], amount, None, params)
            return order, float(order["info"]["worst_price"])

        named = alice.create_order(M, "market", "buy", 1, None, {"triggerPrice": 100, "worstPrice": 103})
        for amount, params, expected in [
            (2, {}, 103),
            (2, {"triggerPrice": 101, "worstPrice": None}, 103),
            (2, {"triggerPrice": 200, "slippage": 0.01}, 202),
        ]:
            named, worst_price = edit(named, amount, params)
            assert worst_price == expected
        for params, message in [
            ({"triggerPrice": 203}, "beyond the order's worst"),
            ({"slippage": 2}, "below 1"),
        ]:
            with pytest.raises(ccxt.InvalidOrder, match=message):
                edit(named, 2, params)
        assert [order["id"] for order in alice.fetch_open_orders()] == [named["id"]]

        by_default = alice.create_order(M, "market", "sell", 1, None, {"triggerPrice": 100})
        assert edit(by_default, 1, {"stopPrice": 50})[1] == 45

    await play(bot)


@pytest.mark.parametrize("name", ["worstPrice", "worst_price"])
async def test_the_relay_takes_a_worst_price_only_as_it_was_signed(venue, api, connect, name):
    stop = venue.order("sell", 0, 1, Action.STOP_MARKET, stop_price=100 * ONE, worst_price=95 * ONE)
    body = signed_json(venue, ALICE, venue.order("buy", 50, 1), stop)
    bid, sell = (
        {key: value for key, value in item.items() if key != "worstPrice"} for item in body["requests"]
    )

    async def post(worst_price):
        return await api.ask("relay", body | {"requests": [bid, sell | {name: worst_price}]})

    for text, message in [("94", "signature is not by"), ("", "signature is not by"), ("95.0", "shortest")]:
        status, answer = await post(text)
        assert (status, message in answer["error"]["message"]) == (422, True)
    assert (await api.ended((await post("95"))[1]["digest"]))["status"] == "queued"
    assert [order.worst_price for order in await (await connect(ALICE)).open_orders()] == [None, 95]


@on_first_contracts
async def test_the_relay_of_version_1_contracts_says_that_they_have_none(venue, api):
    body = signed_json(venue, ALICE, venue.order("sell", 0, 1, Action.MARKET, worst_price=95 * ONE))
    status, answer = await api.ask("relay", body)

    assert (status, answer["error"]["code"]) == (422, "WorstPriceUnsupported")
    assert "version 1 contracts take no worst price" in answer["error"]["message"]

"""Our own ccxt class."""

import ccxt
import pytest

from tests.ccxt.structures import fields
from tests.support.venue import SYMBOL as M


async def test_a_bot_places_edits_fills_and_cancels(play):
    def bot(alice, bob):
        ask = alice.create_order(M, "limit", "sell", 0.1 + 2.2, 100.004, {"clientOrderId": "ask"})
        assert fields(ask, "status price amount clientOrderId timeInForce") == [
            "open",
            100,
            2.3,
            "ask",
            "GTC",
        ]
        edited = alice.edit_order(ask["id"], M, "limit", "sell", 2, 101)
        assert fields(edited, "id price remaining") == [ask["id"], 101, 2]
        assert bob.fetch_order_book(M)["asks"][0][:2] == [101, 2]

        bought = bob.create_market_buy_order(M, 0.5)
        assert fields(bought, "status type filled average cost") == ["closed", "market", 0.5, 101, 50.5]
        assert bob.create_market_buy_order_with_cost(M, 50.5)["filled"] == 0.5
        first, _ = bob.fetch_my_trades(M, since=0)
        assert fields(first, "order takerOrMaker fee") == [
            bought["id"],
            "taker",
            {"currency": "WETH", "cost": 0.0005},
        ]
        assert alice.fetch_balance()["WETH"] == {"free": 9998, "used": 1, "total": 9999}
        assert fields(bob.fetch_ticker(M), "last baseVolume ask") == [101, 1, 101]
        assert [trade["side"] for trade in bob.fetch_trades(M)] == ["buy", "buy"]
        assert bob.fetch_ohlcv(M, "1d")[-1][1:5] == [101] * 4

        grown = alice.edit_order(ask["id"], M, "limit", "sell", 5, 102)
        assert [fields(o, "id amount") for o in alice.fetch_open_orders()] == [[ask["id"], 6]]
        assert alice.cancel_order(None, M, {"clientOrderId": "ask"})["id"] == grown["id"]
        assert [fields(o, "id status filled") for o in alice.fetch_closed_orders(M)] == [
            [ask["id"], "canceled", 1]
        ]
        stop = bob.create_order(M, "limit", "sell", 1, 80, {"triggerPrice": 90})
        assert fields(stop, "status triggerPrice") == ["open", 90]
        assert [fields(o, "id status") for o in bob.cancel_all_orders(M)] == [[stop["id"], "canceled"]]
        bob.number = str
        exact = bob.fetch_order(bought["id"])
        assert [exact["cost"], exact["fee"]["cost"], bob.fetch_ohlcv(M)[-1][4]] == ["50.5", "0.0005", "101"]

    await play(bot)


async def test_failures_are_ccxts_own_exceptions(play):
    def bot(alice, bob):
        ask = alice.create_order(M, "limit", "sell", 1, 100, {"clientOrderId": "one"})
        gone = bob.create_order(M, "limit", "buy", 1, 50, {"timeInForce": "IOC"})
        for kind, call, *arguments in [
            (ccxt.InsufficientFunds, bob.create_order, M, "limit", "buy", 10**6, 99),
            (ccxt.InvalidOrder, bob.create_order, M, "limit", "buy", 0.001, 99),
            (ccxt.OrderImmediatelyFillable, bob.create_order, M, "limit", "buy", 1, 100, {"postOnly": True}),
            (ccxt.DuplicateOrderId, alice.create_order, M, "limit", "sell", 1, 100, {"clientOrderId": "one"}),
            (ccxt.NotSupported, bob.create_order, M, "limit", "buy", 1, 99, {"stopLoss": {}}),
            (ccxt.InvalidOrder, alice.edit_order, ask["id"], M, "market", "sell", 1),
            (ccxt.BadSymbol, bob.fetch_order_book, "NO/PE"),
            (ccxt.BadRequest, bob.fetch_ohlcv, M, "7m"),
            (ccxt.OrderNotFound, bob.fetch_order, "999"),
            (ccxt.OrderNotFound, bob.cancel_order, ask["id"]),
            (ccxt.OrderNotFound, bob.cancel_order, gone["id"]),
        ]:
            with pytest.raises(kind):
                call(*arguments)

    await play(bot)


@pytest.mark.parametrize(
    ("kind", "price", "params"),
    [
        ("limit", 50, {"cost": 100}),
        ("market", None, {"cost": 0}),
        ("market", None, {"postOnly": True}),
        ("market", None, {"timeInForce": "FOK"}),
        ("limit", 50, {"postOnly": True, "timeInForce": "IOC"}),
    ],
)
async def test_terms_that_contradict_each_other_place_nothing(play, kind, price, params):
    def bot(alice, _):
        with pytest.raises(ccxt.InvalidOrder):
            alice.create_order(M, kind, "buy", 1, price, params)
        assert alice.fetch_orders() == []

    await play(bot)


async def test_an_edit_changes_a_trigger_price_and_a_refused_one_keeps_the_order(play):
    def bot(alice, _):
        order = alice.create_order(M, "limit", "sell", 1, 80, {"triggerPrice": 90, "expiry": 4 * 10**9})
        for name, trigger in (("triggerPrice", 95), ("stopPrice", 85)):
            order = alice.edit_order(order["id"], M, "limit", "sell", 1, 80, {name: trigger, "expiry": None})
            assert order["info"]["expiry"] is None
            assert [fields(o, "id triggerPrice") for o in alice.fetch_open_orders()] == [
                [order["id"], trigger]
            ]
        for amount in (1, 2):
            with pytest.raises(ccxt.NotSupported):
                alice.edit_order(order["id"], M, "limit", "sell", amount, 80, {"stopLoss": {}})
        assert [o["id"] for o in alice.fetch_open_orders()] == [order["id"]]

    await play(bot)


async def test_a_stop_that_has_fired_grows_as_a_limit_order(play):
    def bot(alice, bob):
        stop = alice.create_order(M, "limit", "sell", 1, 120, {"triggerPrice": 90})
        for price in (90, 100):
            alice.create_order(M, "limit", "sell", 1, price)
            bob.create_order(M, "limit", "buy", 1, price)
        alice.edit_order(stop["id"], M, "limit", "sell", 2)
        assert [level[:2] for level in bob.fetch_order_book(M)["asks"]] == [[120, 2]]

    await play(bot)

"""Our ccxt class against ccxt's manual: structures, paging, precision, and what it says that it has."""

import inspect
import re
from decimal import Decimal
from unittest.mock import Mock

import ccxt
import pytest

from fairbook.ccxt import Fairbook
from fairbook.ccxt.trading import Trading
from tests.ccxt.structures import fields
from tests.support.venue import SYMBOL as M

ORDER_KEYS = (
    "id clientOrderId datetime timestamp lastTradeTimestamp status symbol type timeInForce side price "
    "average amount filled remaining cost trades fee fees postOnly reduceOnly triggerPrice stopLossPrice info"
)
TRADE_KEYS = "id timestamp datetime symbol order type side takerOrMaker price amount cost fee fees info"


def limit(side, amount, price, **params):
    return {"symbol": M, "type": "limit", "side": side, "amount": amount, "price": price, "params": params}


def test_has_names_every_method_of_ours_and_only_methods_that_exist():
    exchange = Fairbook()
    ours = {name for name, _ in inspect.getmembers(Trading, inspect.iscoroutinefunction) if name[0] != "_"}
    claimed = {re.sub("(?<=[a-z0-9])([A-Z])", r"_\1", name).lower() for name, v in exchange.has.items() if v}
    assert ours <= claimed
    # ccxt spells the last one's method with an s.
    no_methods = {"spot", "public_api", "private_api", "cancel_orders_with_client_order_id"}
    assert {name for name in claimed if not hasattr(exchange, name)} == no_methods


def test_what_has_claims_is_supported_and_the_rest_is_not(monkeypatch):
    class Reached(Exception):
        pass

    def reach(*_):
        raise Reached

    exchange = Fairbook({"deployment": "http://127.0.0.1:1", "walletAddress": "0x" + "11" * 20})
    monkeypatch.setattr(exchange, "fetch", reach)
    monkeypatch.setattr(exchange, "_on_chain", reach)
    # ccxt's own stubs for these load the markets, or raise BadRequest.
    odd = {"fetchCrossBorrowRate", "fetchIsolatedBorrowRate", "fetchL3OrderBook"}
    values = {"symbol": M, "side": "buy", "type": "limit", "orders": [], "ids": ["1"], "symbols": [M]}
    for name in exchange.has.keys() - odd:
        if callable(method := getattr(exchange, name, None)):
            wanted = [n for n in inspect.signature(method).parameters if n != "params"]
            with pytest.raises(Reached if exchange.has[name] else ccxt.NotSupported):
                method(*(values.get(n, 1) for n in wanted))


def test_a_read_is_tried_again_as_the_options_say_and_only_after_a_passing_failure(monkeypatch):
    exchange = Fairbook({"deployment": "http://127.0.0.1:1", "options": {"maxRetriesOnFailure": 1}})
    down = ccxt.ExchangeNotAvailable()
    fetch = Mock(side_effect=[down, {"time": 5}, down, down, ccxt.BadRequest()])
    monkeypatch.setattr(exchange, "fetch", fetch)
    assert exchange.fetch_time() == 5_000
    for kind in ccxt.ExchangeNotAvailable, ccxt.BadRequest:
        with pytest.raises(kind):
            exchange.fetch_time()


async def test_120_fills_of_one_order_are_all_listed(venue, play):
    await venue.chain.owner.transact(venue.exchange.sequencer("setFees", venue.market.pair, -2, 10, 0))

    def bot(alice, bob):
        for _ in range(3):
            alice.create_orders([limit("sell", 1, 100)] * 40)
        bought = bob.create_limit_buy_order(M, 120, 100)
        since = bought["timestamp"] - 0.5
        assert bought["filled"] == 120
        for call in bob.fetch_my_trades, bob.fetch_trades:
            assert len(call(M, since, None, {"paginate": True})) == 120
        for call in alice.fetch_orders, alice.fetch_closed_orders, alice.fetch_my_trades:
            everything = call(M, None, None, {"paginate": True})
            assert len({item["id"] for item in everything}) == 120
            assert (call(M, 0, 7), call(M, None, 7)) == (everything[:7], everything[-7:])
            assert call(M, 0, None, {"until": 1000}) == []
            capped = {"paginate": True, "paginationCalls": 2, "maxEntriesPerRequest": 3}
            assert call(M, None, None, capped) == everything[-6:]
            # A bot that pages by time.
            seen = []
            while page := call(M, seen[-1]["timestamp"] + 1 if seen else 0):
                seen += page
            assert seen == everything
        fills = bob.fetch_order_trades(bought["id"])
        assert (len(fills), bought["lastTradeTimestamp"]) == (120, fills[-1]["timestamp"])
        assert bob.fetch_closed_orders() == [bought]
        (sold,), (fill,) = alice.fetch_orders(M, None, 1), alice.fetch_my_trades(M, None, 1)
        assert sold["lastTradeTimestamp"] == fill["timestamp"]
        assert sold["fees"] == [sold["fee"]] == fill["fees"] == [{"currency": "WETH", "cost": -0.0002}]
        assert set(ORDER_KEYS.split()) <= bought.keys()
        assert set(TRADE_KEYS.split()) <= fills[0].keys() & bob.fetch_trades(M)[0].keys()
        assert bought["fees"] == [bought["fee"]] == [{"currency": "WETH", "cost": 0.12}]
        assert sum(row[5] for row in bob.fetch_ohlcv(M, "1s", 0, 5_000)) == 120

    await play(bot)


async def test_batches_stops_floats_and_what_is_not_supported(play):
    def bot(alice, bob):
        assert list(alice.fetch_tickers()) == list(alice.fetch_trading_fees()) == [M]
        assert alice.fetch_trading_fee(M)["taker"] == 0.001
        assert alice.fetch_time() > 10**12
        assert set(alice.fetch_currencies()) == {"WETH", "USDC"}
        bob.create_limit_buy_order(M, 1, 95)
        placed = alice.create_orders(
            [
                limit("sell", 0.1 + 0.7, 1e2, clientOrderId="a", reduceOnly=False, triggerPrice=None),
                limit(
                    "sell", Decimal("0.500000009"), "80", stopLossPrice=90, selfTradePrevention="EXPIRE_BOTH"
                ),
                limit("sell", 0.1 + 0.2, 95, postOnly=True),
            ]
        )
        assert [fields(order, "status amount stopLossPrice") for order in placed] == [
            ["open", 0.8, None],
            ["open", 0.5, 90],
            ["rejected", 0.3, None],
        ]
        for bad in 1e-7, float("nan"), float("inf"), -1, 1e30, "one", True:
            with pytest.raises(ccxt.InvalidOrder):
                alice.create_orders([limit("sell", 1, 100), limit("sell", bad, 100)])
        for params in {"takeProfitPrice": 110}, {"reduceOnly": True}, {"trailingPercent": 1}:
            with pytest.raises(ccxt.NotSupported):
                alice.create_limit_sell_order(M, 1, 100, params)
        for call in alice.fetch_positions, alice.fetch_deposits, alice.fetch_ledger:
            with pytest.raises(ccxt.NotSupported):
                call()
        with pytest.raises(ccxt.OrderNotFound):
            alice.cancel_orders([placed[0]["id"], "999"])
        assert len(alice.fetch_open_orders()) == 2
        ended = alice.cancel_orders([order["id"] for order in placed[1:]], M, {"clientOrderIds": ["a"]})
        assert [order["status"] for order in ended] == ["canceled", "rejected", "canceled"]
        assert len(alice.fetch_canceled_orders()) == 2

        hashed = "an id that is too long to be stored as text"
        order = alice.create_limit_sell_order(M, 1, 200, {"clientOrderId": hashed})
        alice.edit_order(order["id"], M, "limit", "sell", 2)
        assert [fields(o, "amount clientOrderId") for o in alice.fetch_open_orders()] == [[2, hashed]]

    await play(bot)

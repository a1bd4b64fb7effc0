"""Worst prices, the expiry of an oracle's price, and the cap on fees."""

from dataclasses import replace

import pytest

from fairbook.engine.events import Trade
from fairbook.engine.fees import settle
from fairbook.engine.model import ONE, Action, Result, Rules
from fairbook.engine.reports import Status
from fairbook.engine.state import copy_engine
from tests.support.bare_engine import WETH_USDC


def prices(floor):
    return [price for _, price, _ in floor.trades]


@pytest.mark.parametrize("terms", [{"action": Action.MARKET}, {"action": Action.TOP_N, "levels": 5}])
def test_an_order_takes_up_to_its_worst_price_and_no_further(floor, terms):
    for price in (100, 99, 98):
        floor.buy(1, price)
    order = floor.sell(3, worst=99, **terms)
    assert (prices(floor), floor.result(order)) == ([100, 99], Result.PRICE_BAND)


def test_a_budget_order_keeps_what_it_could_spend_only_beyond_its_worst_price(floor):
    for price in (100, 101):
        floor.sell(1, price)
    order = floor.spend(1000, worst=100)
    assert (prices(floor), floor.result(order)) == ([100], Result.PRICE_BAND)


@pytest.mark.parametrize("action", [Action.MARKET, Action.OPPONENT])
def test_an_order_whose_best_price_is_too_bad_neither_trades_nor_rests(floor, action):
    floor.sell(1, 101)
    order = floor.buy(1, 100, action, worst=100)
    assert (floor.trades, floor.bids(), floor.result(order)) == ([], [], Result.PRICE_BAND)


def test_an_opponent_within_its_worst_price_rests_at_the_level_that_it_took(floor):
    floor.sell(1, 100)
    order = floor.buy(3, 100, Action.OPPONENT, worst=100)
    assert floor.bids() == [(order, 100, 2)]


def test_an_order_that_empties_the_side_ends_for_want_of_liquidity(floor):
    floor.buy(1, 100)
    assert floor.result(floor.sell(2, action=Action.MARKET, worst=90)) is Result.NO_LIQUIDITY


def test_a_worst_price_beyond_the_last_of_the_top_levels_changes_nothing(floor):
    for price in (100, 99):
        floor.buy(1, price)
    assert floor.result(floor.sell(2, action=Action.TOP_N, levels=1, worst=100)) is Result.NO_LIQUIDITY


@pytest.mark.parametrize(("worst", "taken"), [(90, [100, 99]), (100, [100])])
def test_the_tighter_of_the_band_and_the_worst_price_holds(floor, worst, taken):
    floor.configure(band_bps=100)
    for price in (100, 99, 98):
        floor.buy(1, price)
    floor.sell(3, action=Action.MARKET, worst=worst)
    assert prices(floor) == taken


def test_a_stop_keeps_its_worst_price_while_it_waits_and_in_a_copy(floor):
    for price in (95, 1):
        floor.buy(1, price)
    stop = floor.sell(2, action=Action.STOP_MARKET, stop=100, worst=90)
    floor.state.engine = copy_engine(floor.state.engine)
    floor.set_oracle(100)
    assert (prices(floor), floor.result(stop)) == ([95], Result.PRICE_BAND)


@pytest.mark.parametrize(("time", "status"), [(1999, Status.OPEN), (2000, Status.WAITING)])
def test_a_price_fires_new_stops_until_its_expiry(floor, time, status):
    floor.set_oracle(100, expiry=2000)
    floor.state.engine, floor.time = copy_engine(floor.state.engine), time
    assert floor.reports[floor.buy(1, 50, Action.STOP_LIMIT, stop=99)].status is status


def test_a_stop_waits_for_a_fresh_price_whatever_trades_meanwhile(floor):
    floor.set_oracle(100, expiry=floor.time)
    stop = floor.buy(1, 50, Action.STOP_LIMIT, stop=99)
    floor.sell(1, 105)
    floor.buy(1, 105)
    assert floor.reports[stop].status is Status.WAITING
    floor.set_oracle(100, expiry=floor.time + 1)
    assert floor.reports[stop].status is Status.OPEN


def test_an_expired_price_still_anchors_the_band(floor):
    floor.configure(band_bps=100)
    floor.set_oracle(100, expiry=floor.time)
    floor.buy(1, 90)
    assert floor.result(floor.sell(1, action=Action.MARKET)) is Result.PRICE_BAND


@pytest.mark.parametrize(
    ("units", "bps", "capped", "uncapped"),
    [(1, 1, 0, 1), (99, 100, 0, 1), (100, 1, 1, 1), (150, 100, 1, 2), (150, 60, 1, 1), (1001, 10, 2, 2)],
)
def test_a_fee_is_rounded_down_only_where_up_would_pass_the_cap(units, bps, capped, uncapped):
    for capped_fees, fee in ((True, capped), (False, uncapped)):
        market = replace(WETH_USDC, base_decimals=0, capped_fees=capped_fees)
        buy, sell = (Trade(1, 2, 1, "a", "b", is_ask, ONE, units * ONE, True) for is_ask in (False, True))
        assert settle(market, Rules(bps, bps), buy).taker_fee == fee
        assert settle(market, Rules(bps, bps), sell).maker_fee == fee

import pytest

from fairbook.engine.events import StopTriggered
from fairbook.engine.model import Action, Result
from fairbook.engine.reports import Status


def fired(floor):
    return [outcome.order_id for outcome in floor.outcomes if isinstance(outcome, StopTriggered)]


def trade_at(floor, price):
    floor.sell(1, price)
    floor.buy(1, price)


def test_a_stop_waits_funded_while_there_is_no_mark(floor):
    stop = floor.sell(2, action=Action.STOP_MARKET, stop=100, trader="ann")
    assert floor.reports[stop].status is Status.WAITING
    assert (floor.locked("ann", "WETH"), floor.asks()) == (2 * 10**18, [])


@pytest.mark.parametrize(("side", "near"), [("buy", "99.99"), ("sell", "100.01")])
def test_a_stop_fires_when_the_last_trade_reaches_its_price(floor, side, near):
    stop = getattr(floor, side)(1, 100, Action.STOP_LIMIT, stop=100)
    trade_at(floor, near)
    assert fired(floor) == []
    trade_at(floor, 100)
    assert fired(floor) == [stop]
    assert floor.bids() + floor.asks() == [(stop, 100, 1)]


def test_a_stop_that_is_already_reached_fires_on_arrival_and_a_market_one_never_rests(floor):
    trade_at(floor, 100)
    bid = floor.buy(1, 90)
    stop = floor.sell(2, action=Action.STOP_MARKET, stop=100)
    assert floor.trades == [(bid, 90, 1)]
    assert (floor.result(stop), floor.asks()) == (Result.NO_LIQUIDITY, [])


def test_with_an_oracle_trades_do_not_move_the_mark(floor):
    floor.set_oracle(100)
    stop = floor.buy(1, 50, Action.STOP_LIMIT, stop=105)
    trade_at(floor, 110)
    assert fired(floor) == []
    floor.set_oracle("104.99999999")
    assert fired(floor) == []
    floor.set_oracle(105)
    assert fired(floor) == [stop]


def test_removing_the_oracle_makes_the_last_trade_the_mark(floor):
    floor.set_oracle(100)
    stop = floor.buy(1, 50, Action.STOP_LIMIT, stop=105)
    trade_at(floor, 110)
    floor.set_oracle(0)
    assert fired(floor) == [stop]


def test_buys_fire_first_in_the_order_that_the_price_reaches_them_and_then_by_id(floor):
    sells = [floor.sell(1, 500, Action.STOP_LIMIT, stop=stop) for stop in (101, 103, 101)]
    buys = [floor.buy(1, 50, Action.STOP_LIMIT, stop=stop) for stop in (99, 97, 99)]
    floor.set_oracle(100)
    assert fired(floor) == [buys[1], buys[0], buys[2], sells[1], sells[0], sells[2]]


def test_a_cascade_runs_to_its_end_within_one_request(floor):
    bids = [floor.buy(1, price) for price in (100, 99, 98, 97)]
    stops = [floor.sell(1, action=Action.STOP_MARKET, stop=stop) for stop in (99, 100, 97)]
    floor.sell(1, 100)
    assert fired(floor) == [stops[1], stops[0]]
    assert [maker for maker, _, _ in floor.trades] == bids[:3]


def test_a_stop_that_was_reached_fires_even_if_an_earlier_one_moves_the_mark_back(floor):
    floor.buy(1, 100)
    floor.sell(1, 120)
    buy = floor.buy(1, 120, Action.STOP_LIMIT, stop=100)
    sell = floor.sell(1, 130, Action.STOP_LIMIT, stop=100)
    floor.sell(1, 100)
    assert [price for _, price, _ in floor.trades] == [100, 120]
    assert fired(floor) == [buy, sell]


def test_an_expired_stop_is_refunded_and_does_not_fire(floor):
    stop = floor.buy(1, 100, Action.STOP_LIMIT, stop=100, expiry=2000, trader="ann")
    floor.time = 2000
    floor.set_oracle(100)
    assert (fired(floor), floor.result(stop), floor.locked("ann", "USDC")) == ([], Result.EXPIRED, 0)

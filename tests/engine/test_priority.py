"""Price-time priority, and the faults that other order books have had."""

from decimal import Decimal

import pytest

from fairbook.engine.events import OrderRested, RequestProcessed
from fairbook.engine.model import ONE, Action, Request, Result


def test_a_trade_is_at_the_resting_price_on_either_side(floor):
    bid = floor.buy(1, 100)
    floor.sell(1, 90)
    assert floor.trades == [(bid, 100, 1)]
    ask = floor.sell(1, 100)
    floor.buy(1, 110)
    assert floor.trades == [(ask, 100, 1)]


def test_matching_stops_at_the_limit_and_the_rest_joins_the_book(floor):
    near, far = floor.sell(8, 1995), floor.sell(12, 2005)
    bid = floor.buy(10, 2000)
    assert floor.trades == [(near, 1995, 8)]
    assert (floor.bids(), floor.asks()) == ([(bid, 2000, 2)], [(far, 2005, 12)])


def test_the_best_price_fills_first_and_then_the_oldest(floor):
    worse, older, newer = floor.buy(1, 99), floor.buy(1, 100), floor.buy(1, 100)
    floor.sell(3, 99)
    assert floor.trades == [(older, 100, 1), (newer, 100, 1), (worse, 99, 1)]


def test_a_partly_filled_maker_keeps_its_place(floor):
    first, second = floor.sell(5, 100), floor.sell(5, 100)
    floor.buy(2, 100)
    assert floor.asks() == [(first, 100, 3), (second, 100, 5)]


def test_price_improvement_does_not_stay_locked(floor):
    floor.sell(1, 100)
    floor.buy(3, 110, trader="ann")
    assert floor.locked("ann", "USDC") == 2 * 110 * 10**6
    assert floor.state.totals["ann", "USDC"] == -100 * 10**6


def test_two_markets_at_one_price_stay_apart(floor):
    ask, bid = floor.sell(1, 100, market=1), floor.buy(2, 100, market=2)
    assert (floor.bids(1), floor.asks(1)) == ([], [(ask, 100, 1)])
    assert (floor.bids(2), floor.asks(2)) == ([(bid, 100, 2)], [])


def test_a_price_that_changes_sides_starts_a_new_level(floor):
    floor.buy(1, 100)
    ask = floor.sell(3, 100)
    assert (floor.bids(), floor.asks()) == ([], [(ask, 100, 2)])


@pytest.mark.parametrize("place", range(3), ids=("head", "middle", "tail"))
def test_a_level_reads_the_same_both_ways_after_a_cancel(floor, place):
    ids = [floor.sell(1, 100) for _ in range(3)]
    floor.cancel(ids.pop(place))
    ids.append(floor.sell(1, 100))

    level = floor.state.engine.books[1].resting[True].best
    assert [order.id for order in level] == ids
    assert [level.tail.id, level.tail.prev.id, level.tail.prev.prev.id] == ids[::-1]
    assert level.head.prev is None


def test_one_lot_at_the_lowest_price_still_trades(floor):
    ask = floor.sell("1.0001", "0.01")
    floor.buy(1, "0.01")
    floor.buy(1, "0.01")
    assert floor.trades == [(ask, Decimal("0.01"), Decimal("0.0001"))]


def test_a_cancel_behind_its_orders_fill_changes_nothing(floor):
    ask = floor.sell(1, 100)
    floor.buy(1, 100)
    successor = floor.sell(1, 100)
    assert floor.cancel(ask) is Result.NOT_OPEN
    assert floor.result(ask) is Result.FILLED
    assert floor.asks() == [(successor, 100, 1)]


def test_an_amendment_that_was_queued_after_its_order_finished_needs_no_market(floor):
    request = Request(7, Action.MOVE, 0, "ann", 1, target=3)
    assert floor.state.engine.process(request) == [RequestProcessed(7, Result.NOT_OPEN)]


def test_a_sweep_of_five_thousand_makers_leaves_nothing_behind(floor):
    makers = [floor.sell("0.0001", 100 + index // 50) for index in range(5000)]
    floor.buy("0.5", 200)
    assert [maker for maker, _, _ in floor.trades] == makers
    assert not floor.state.engine.orders


@pytest.mark.parametrize(("price", "hint"), [(103, 0), (102, 102), (101, 102), (100, 100), (99, 100)])
def test_a_hint_is_the_level_that_the_order_joins_or_follows(floor, price, hint):
    floor.buy(1, 100)
    floor.buy(1, 102)
    floor.buy(1, price)
    (rested,) = floor.outcomes
    assert isinstance(rested, OrderRested)
    assert rested.hint == hint * ONE


def test_a_copy_of_the_state_goes_its_own_way(floor):
    ask, stop = floor.sell(2, 100), floor.buy(1, 100, Action.STOP_LIMIT, stop=100)
    original, floor.state = floor.state, floor.state.copy()
    floor.buy(1, 100)
    assert floor.trades == [(ask, 100, 1), (ask, 100, 1)]
    assert {order.id: order.amount for order in original.engine.orders.values()} == {ask: 2 * ONE, stop: ONE}
    assert not original.totals

import pytest

from fairbook.engine.model import ONE, Action, Result


def test_a_cancel_returns_the_whole_lock(floor):
    order = floor.buy("0.0333", "33.33", trader="ann")
    assert floor.locked("ann", "USDC") == 1_109_889
    assert floor.cancel(order) is Result.OK
    assert (floor.result(order), floor.locked("ann", "USDC"), floor.bids()) == (Result.CANCELLED, 0, [])


def test_a_reduce_keeps_priority(floor):
    first, second = floor.sell(5, 100), floor.sell(5, 100)
    assert floor.reduce(first, 2) is Result.OK
    assert floor.asks() == [(first, 100, 3), (second, 100, 5)]


@pytest.mark.parametrize("amount", [5, 6])
def test_reducing_by_all_or_more_removes_the_order(floor, amount):
    order = floor.sell(5, 100)
    floor.reduce(order, amount)
    assert (floor.result(order), floor.asks()) == (Result.CANCELLED, [])


@pytest.mark.parametrize("start", [100, 105])
def test_a_move_keeps_the_id_and_goes_to_the_back(floor, start):
    moved, other = floor.sell(1, start), floor.sell(1, 100)
    assert floor.move(moved, 100) is Result.OK
    assert floor.asks() == [(other, 100, 1), (moved, 100, 1)]


def test_a_move_may_take_and_rests_what_is_left(floor):
    ask, bid = floor.sell(1, 101), floor.buy(3, 100, trader="ann")
    floor.move(bid, 102, top_up=6)
    assert floor.trades == [(ask, 101, 1)]
    assert (floor.bids(), floor.locked("ann", "USDC")) == ([(bid, 102, 2)], 204 * 10**6)


def test_a_bid_moves_up_only_with_the_funds_locked_for_it(floor):
    bid = floor.buy(3, 100)
    assert floor.move(bid, 102, top_up="5.99") is Result.UNDERFUNDED
    assert floor.bids() == [(bid, 100, 3)]


def test_a_post_only_move_that_would_take_leaves_the_order_alone(floor):
    floor.buy(1, 100)
    ask = floor.sell(1, 105)
    assert floor.move(ask, 100, action=Action.MOVE_POST_ONLY) is Result.WOULD_TAKE
    assert floor.asks() == [(ask, 105, 1)]
    assert floor.move(ask, 101, action=Action.MOVE_POST_ONLY) is Result.OK


def test_a_waiting_stop_can_be_reduced_and_cancelled_but_not_moved(floor):
    stop = floor.buy(3, 110, Action.STOP_LIMIT, stop=105, trader="ann")
    assert floor.move(stop, 100) is Result.NOT_MOVABLE
    floor.reduce(stop, 1)
    assert floor.locked("ann", "USDC") == 220 * 10**6
    floor.cancel(stop)
    assert (floor.result(stop), floor.locked("ann", "USDC")) == (Result.CANCELLED, 0)


@pytest.mark.parametrize(("amendment", "args"), [("cancel", ()), ("reduce", (1,)), ("move", (101,))])
def test_any_amendment_of_an_expired_order_removes_it(floor, amendment, args):
    order = floor.sell(2, 100, expiry=2000)
    floor.time = 2000
    assert getattr(floor, amendment)(order, *args) is Result.EXPIRED
    assert (floor.result(order), floor.asks()) == (Result.EXPIRED, [])


@pytest.mark.parametrize(
    ("price", "change", "keeps_place"), [(100, -1, True), (100, 1, False), (100, 0, False), (101, -1, False)]
)
def test_only_a_smaller_size_at_the_same_price_keeps_its_place(floor, price, change, keeps_place):
    replaced, _ = floor.sell(5, 100, trader="ann"), floor.sell(1, price)
    assert floor.replace(replaced, price, change) is Result.OK
    assert floor.asks()[0 if keeps_place else 1] == (replaced, price, 5 + change)
    assert floor.locked("ann", "WETH") == (5 + change) * 10**18


@pytest.mark.parametrize(("change", "left"), [(2, 4), (-1, 1), (-2, 0), (-4, 0)])
def test_a_fill_before_a_replace_never_adds_exposure(floor, change, left):
    order = floor.sell(5, 100, trader="ann")
    floor.buy(3, 100)
    assert floor.replace(order, 101, change) is Result.OK
    assert floor.locked("ann", "WETH") == left * 10**18


def test_a_replace_that_takes_reports_what_is_left_of_its_new_size(floor):
    floor.sell(3, 101)
    bid = floor.buy(1, 100)
    assert floor.replace(bid, 101, 4, top_up="404.99") is Result.UNDERFUNDED
    assert floor.replace(bid, 101, 4, top_up=405) is Result.OK
    assert floor.bids() == [(bid, 101, 2)]
    assert (floor.reports[bid].filled, floor.reports[bid].remaining) == (3 * ONE, 2 * ONE)

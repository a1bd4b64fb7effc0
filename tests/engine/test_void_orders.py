from dataclasses import replace

import pytest

from fairbook.engine.auctions import indicative_clearing
from fairbook.engine.events import OrdersVoided
from fairbook.engine.model import ONE, Action, Result, Rules
from fairbook.engine.reports import Status
from fairbook.engine.state import copy_engine
from tests.support.bare_engine import WETH_USDC

DEADLINE = 2000


@pytest.fixture(params=["void_all", "switch"])
def void(request, floor):
    """Voids Ann's resting orders, in each of the two ways."""

    def void():
        if request.param == "void_all":
            floor.void_all("ann")
        else:
            floor.cancel_after("ann", floor.time + 1)
            floor.time += 1

    return void


def trade_at(floor, price):
    floor.sell(1, price)
    floor.buy(1, price)


def test_a_void_order_keeps_its_lock_until_a_taker_meets_it_and_never_trades(floor, void):
    dead, other = floor.sell(1, 100, trader="ann"), floor.sell(1, 101)
    void()
    assert floor.locked("ann", "WETH") == 10**18
    assert list(floor.state.engine.books[1].resting[True].live_depth(floor.time)) == [(101 * ONE, ONE, 1)]
    floor.buy(2, 101, Action.IOC)
    assert floor.trades == [(other, 101, 1)]
    assert (floor.reports[dead].status, floor.locked("ann", "WETH")) == (Status.CANCELLED, 0)


def test_voiding_covers_every_market_and_no_later_order(floor, void):
    earlier = floor.sell(1, 100, trader="ann"), floor.buy(1, 90, trader="ann", market=2)
    void()
    later = floor.sell(1, 100, trader="ann")
    orders = floor.state.engine.orders
    assert [orders[key].is_void(floor.time + 10**6) for key in (*earlier, later)] == [True, True, False]


def test_void_orders_are_no_liquidity_for_a_fill_or_kill_and_do_not_stop_a_post_only(floor, void):
    floor.sell(1, 100, trader="ann")
    void()
    assert floor.result(floor.buy(1, 100, Action.FOK)) is Result.KILLED
    bid = floor.buy(1, 100, Action.POST_ONLY)
    assert (floor.bids(), floor.asks()) == ([(bid, 100, 1)], [])


@pytest.mark.parametrize(
    ("amendment", "args", "result"),
    [
        ("cancel", (), Result.OK),
        ("remove", (), Result.OK),
        ("reduce", (1,), Result.CANCELLED),
        ("move", (101,), Result.CANCELLED),
        ("replace", (101, 1), Result.CANCELLED),
    ],
)
def test_any_amendment_of_a_void_order_cancels_it_even_if_it_has_expired_too(
    floor, void, amendment, args, result
):
    order = floor.sell(2, 100, trader="ann", expiry=DEADLINE)
    void()
    floor.time = DEADLINE
    assert getattr(floor, amendment)(order, *args) is result
    assert (floor.result(order), floor.locked("ann", "WETH")) == (Result.CANCELLED, 0)


@pytest.mark.parametrize(("renewed_at", "is_live"), [(DEADLINE - 1, True), (DEADLINE, False)])
@pytest.mark.parametrize("renewal", [0, 2 * DEADLINE])
def test_a_renewal_counts_only_before_the_deadline(floor, renewed_at, is_live, renewal):
    floor.cancel_after("ann", DEADLINE)
    order = floor.sell(1, 100, trader="ann")
    floor.time = renewed_at
    floor.cancel_after("ann", renewal)
    floor.time = DEADLINE
    assert floor.remove(order) is (Result.NOT_VOID if is_live else Result.OK)
    assert bool(floor.asks()) == is_live


def test_the_next_order_records_a_switch_that_has_run_out(floor):
    floor.cancel_after("ann", DEADLINE)
    floor.time = DEADLINE + 5
    order = floor.sell(1, 100, trader="ann")
    assert floor.outcomes[0] == OrdersVoided("ann", order, DEADLINE, with_stops=False)


def test_void_all_takes_waiting_stops_and_leaves_the_switch_armed(floor):
    floor.cancel_after("ann", DEADLINE)
    stop = floor.buy(1, 90, Action.STOP_LIMIT, stop=100, trader="ann")
    floor.void_all("ann")
    trade_at(floor, 100)
    assert floor.result(stop) is Result.CANCELLED
    assert floor.state.engine.orders[floor.sell(1, 200, trader="ann")].void_time == DEADLINE


@pytest.mark.parametrize(("fired_at", "is_void"), [(DEADLINE - 1, True), (DEADLINE, False)])
def test_a_stop_that_waits_through_the_deadline_rests_live_until_the_next_voiding(floor, fired_at, is_void):
    floor.cancel_after("ann", DEADLINE)
    stop = floor.buy(1, 90, Action.STOP_LIMIT, stop=100, trader="ann")
    floor.time = fired_at
    trade_at(floor, 100)
    assert copy_engine(floor.state.engine).orders[stop].is_void(DEADLINE) == is_void
    floor.void_all("ann")
    assert floor.state.engine.orders[stop].is_void(floor.time)


@pytest.mark.parametrize(("moves_evict", "result"), [(True, Result.OK), (False, Result.WOULD_TAKE)])
def test_a_post_only_move_evicts_lapsed_makers_where_the_contracts_do(floor, moves_evict, result):
    floor.state.engine.add_market(replace(WETH_USDC, moves_evict=moves_evict), Rules())
    floor.buy(1, 100, expiry=DEADLINE)
    ask = floor.sell(1, 105)
    floor.time = DEADLINE
    assert floor.move(ask, 100, action=Action.MOVE_POST_ONLY) is result
    assert bool(floor.bids()) != moves_evict


@pytest.mark.parametrize(
    ("voided_at", "deadline", "amount"),
    [(DEADLINE - 1, 0, 0), (DEADLINE, 0, 1), (DEADLINE + 9, DEADLINE, 0), (DEADLINE + 9, DEADLINE + 1, 1)],
)
def test_a_round_goes_by_what_was_void_at_its_end(floor, voided_at, deadline, amount):
    engine = floor.state.engine
    engine.add_market(WETH_USDC.with_terms(DEADLINE, 0, 0), Rules())
    floor.cancel_after("ann", deadline)
    ioc = floor.sell(1, 100, Action.IOC, trader="ann")
    floor.buy(1, 100)
    floor.time = voided_at
    floor.void_all("ann")
    floor.void_all("ann")
    assert indicative_clearing(copy_engine(engine).books[1]).amount == amount * ONE
    floor.time = 2 * DEADLINE
    floor.buy(1, 1)
    assert floor.result(ioc) is (Result.FILLED if amount else Result.CANCELLED)

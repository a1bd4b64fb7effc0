"""Statuses, average prices and fees. WETH has 18 decimals and USDC 6."""

from fairbook.engine.model import ONE, Action, Request, Result
from fairbook.engine.reports import Progress, Status


def test_an_order_is_queued_then_open_then_partly_filled_then_filled(floor):
    assert Progress.of(Request(1, Action.LIMIT, 1, "ann", 1, price=ONE, amount=ONE)).status is Status.QUEUED
    report = floor.reports[floor.sell(3, 100)]
    assert (report.status, report.result, report.average_price) == (Status.OPEN, None, 0)
    floor.buy(1, 100)
    assert (report.status, report.filled, report.remaining) == (Status.PARTIALLY_FILLED, ONE, 2 * ONE)
    floor.buy(2, 100)
    assert (report.status, report.result, report.remaining) == (Status.FILLED, Result.FILLED, 0)


def test_unfilled_orders_end_as_cancelled_expired_or_rejected(floor):
    expiring = floor.sell(1, 100, expiry=2000)
    orders = [floor.buy(1, 100, Action.POST_ONLY), floor.buy(2, 100, Action.FOK), expiring]
    floor.time = 2000
    floor.cancel(expiring)
    assert [floor.reports[order].status for order in orders] == ["rejected", "cancelled", "expired"]


def test_a_cancelled_order_still_reports_its_fills(floor):
    order = floor.sell(5, 100)
    floor.buy(1, 100)
    floor.reduce(order, 1)
    floor.cancel(order)
    report = floor.reports[order]
    assert (report.status, report.filled, report.remaining) == (Status.CANCELLED, ONE, 3 * ONE)


def test_the_average_price_is_weighted_and_rounded_down(floor):
    floor.sell(1, 100)
    floor.sell(2, 101)
    assert floor.reports[floor.buy(3, 110)].average_price == 100_66666666


def test_each_side_pays_out_of_what_it_receives(floor):
    maker, taker = floor.sell(2, 2000, trader="ann"), floor.buy(2, 2000, trader="bob")
    assert (floor.reports[maker].fee, floor.reports[taker].fee) == (2 * 10**6, 2 * 10**15)
    assert floor.state.totals == {
        ("ann", "WETH"): -2 * 10**18,
        ("ann", "USDC"): 3998 * 10**6,
        ("bob", "WETH"): 1998 * 10**15,
        ("bob", "USDC"): -4000 * 10**6,
    }
    assert floor.state.fees == {"USDC": 2 * 10**6, "WETH": 2 * 10**15}


def test_an_order_that_takes_and_then_rests_pays_both_rates(floor):
    floor.buy(1, 1000)
    order = floor.sell(3, 1000)
    assert floor.reports[order].status is Status.PARTIALLY_FILLED
    floor.buy(2, 1000)
    assert floor.reports[order].fee == 1_000_000 + 1_000_000


def test_fees_round_up_so_splitting_an_order_gains_nothing(floor):
    floor.buy(1, "10.01")
    # A lot is worth 1,001 units, and 10 bps of that is 1.001.
    whole = floor.sell("0.0003", "10.01")
    parts = [floor.sell("0.0001", "10.01") for _ in range(3)]
    assert [floor.reports[order].fee for order in (whole, *parts)] == [4, 2, 2, 2]


def test_a_rebate_comes_out_of_the_takers_fee_and_rounds_down(floor):
    floor.configure(maker_fee_bps=-4, taker_fee_bps=10)
    maker, taker = floor.buy("0.0007", "10.01"), floor.sell("0.0007", "10.01")
    # Of 7,007 units, 10 bps is 7.007 and 4 bps is 2.8028.
    assert (floor.reports[taker].fee, floor.reports[maker].rebate, floor.reports[maker].fee) == (8, 2, 0)
    assert floor.state.fees == {"USDC": 6, "WETH": 0}


def test_a_fill_pays_the_fees_in_force_when_it_happens(floor):
    maker = floor.sell(2, 1000)
    floor.buy(1, 1000)
    floor.configure(maker_fee_bps=50)
    floor.buy(1, 1000)
    assert floor.reports[maker].fee == 500_000 + 5_000_000


def test_a_budget_order_reports_what_it_bought(floor):
    floor.sell(1, 100)
    floor.sell(5, 200)
    report = floor.reports[floor.spend(300)]
    assert (report.status, report.filled, report.average_price) == (Status.FILLED, 2 * ONE, 150 * ONE)

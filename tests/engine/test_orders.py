"""Each order type, self-trade prevention, expiry and the price band."""

from decimal import Decimal

import pytest

from fairbook.engine.events import OrderClosed
from fairbook.engine.model import Action, Result, Stp


@pytest.fixture
def ask_ladder(floor):
    """Asks of 2 at each of 100 to 111."""
    return [floor.sell(2, price) for price in range(100, 112)]


def test_ioc_takes_up_to_its_price_and_cancels_the_rest(floor, ask_ladder):
    order = floor.buy(5, 101, Action.IOC)
    assert floor.trades == [(ask_ladder[0], 100, 2), (ask_ladder[1], 101, 2)]
    assert (floor.result(order), floor.bids()) == (Result.NO_LIQUIDITY, [])


def test_fok_fills_when_there_is_exactly_enough(floor, ask_ladder):
    assert floor.result(floor.buy(4, 101, Action.FOK)) is Result.FILLED


@pytest.mark.parametrize("price", [99, 101])
def test_a_killed_fok_touches_nothing(floor, ask_ladder, price):
    before = floor.asks()
    order = floor.buy("4.0001", price, Action.FOK)
    assert floor.outcomes == [OrderClosed(order, Result.KILLED)]
    assert floor.asks() == before


def test_own_and_expired_orders_are_no_liquidity_for_a_fok_and_survive_its_kill(floor):
    own, expired = floor.sell(1, 100, trader="ann"), floor.sell(1, 100, expiry=1001)
    other = floor.sell(1, 100)
    floor.time = 1001
    killed = floor.buy(2, 100, Action.FOK, trader="ann", stp=Stp.CANCEL_MAKER)
    assert floor.outcomes == [OrderClosed(killed, Result.KILLED)]

    floor.buy(1, 100, Action.FOK, trader="ann", stp=Stp.CANCEL_MAKER)
    assert floor.trades == [(other, 100, 1)]
    assert (floor.result(own), floor.result(expired)) == (Result.SELF_TRADE, Result.EXPIRED)


def test_a_fok_that_would_stop_at_its_own_order_is_killed_before_any_fill(floor):
    for trader in ("bob", "ann", "bob"):
        floor.sell(1, 100, trader=trader)
    order = floor.buy(2, 100, Action.FOK, trader="ann")
    assert floor.outcomes == [OrderClosed(order, Result.KILLED)]


@pytest.mark.parametrize(("makers", "result"), [(200, Result.FILLED), (201, Result.KILLED)])
def test_a_fok_may_need_two_hundred_makers(floor, makers, result):
    for _ in range(201):
        floor.sell(1, 100)
    assert floor.result(floor.buy(makers, 100, Action.FOK)) is result


def test_post_only_rests_unless_it_would_take(floor, ask_ladder):
    passive, crossing = floor.buy(1, "99.99", Action.POST_ONLY), floor.buy(1, 100, Action.POST_ONLY)
    assert floor.outcomes == [OrderClosed(crossing, Result.WOULD_TAKE)]
    assert floor.bids() == [(passive, Decimal("99.99"), 1)]


def test_post_only_is_not_blocked_by_an_expired_order(floor):
    expired = floor.sell(1, 100, expiry=1001)
    floor.time = 1001
    order = floor.buy(1, 100, Action.POST_ONLY)
    assert (floor.result(expired), floor.bids()) == (Result.EXPIRED, [(order, 100, 1)])


def test_a_market_sell_takes_any_price_and_never_rests(floor):
    high, low = floor.buy(1, 100), floor.buy(1, "0.01")
    order = floor.sell(3, action=Action.MARKET)
    assert floor.trades == [(high, 100, 1), (low, Decimal("0.01"), 1)]
    assert (floor.result(order), floor.asks()) == (Result.NO_LIQUIDITY, [])


def test_a_market_buy_stops_where_its_budget_ends(floor):
    cheap, dear = floor.sell(1, 100), floor.sell(5, 200)
    order = floor.buy(2, 110, Action.MARKET, trader="ann")
    assert floor.trades == [(cheap, 100, 1), (dear, 200, Decimal("0.6"))]
    assert (floor.result(order), floor.locked("ann", "USDC")) == (Result.BUDGET_SPENT, 0)


def test_a_budget_buys_as_many_whole_lots_as_it_pays_for(floor, ask_ladder):
    order = floor.spend(250)
    # 50 / 101 = 0.49504...
    assert floor.trades == [(ask_ladder[0], 100, 2), (ask_ladder[1], 101, Decimal("0.4950"))]
    assert floor.result(order) is Result.FILLED


@pytest.mark.parametrize(
    ("budget", "result"), [("0.0099", Result.BUDGET_SPENT), (100, Result.FILLED), (101, Result.NO_LIQUIDITY)]
)
def test_a_budget_is_filled_only_if_it_bought_something_and_ran_out(floor, budget, result):
    floor.sell(1, 100)
    assert floor.result(floor.spend(budget)) is result


@pytest.mark.parametrize(("levels", "taken"), [(1, 1), (5, 5), (10, 10), (50, 12)])
def test_top_n_is_held_to_the_best_levels(floor, ask_ladder, levels, taken):
    order = floor.buy(100, 200, Action.TOP_N, levels=levels)
    assert [maker for maker, _, _ in floor.trades] == ask_ladder[:taken]
    assert (floor.result(order), floor.bids()) == (Result.NO_LIQUIDITY, [])


def test_opponent_takes_the_best_level_and_rests_at_its_price(floor, ask_ladder):
    order = floor.buy(5, 110, Action.OPPONENT, trader="ann")
    assert floor.trades == [(ask_ladder[0], 100, 2)]
    assert floor.bids() == [(order, 100, 3)]
    assert floor.locked("ann", "USDC") == 300 * 10**6


def test_opponent_is_cancelled_if_that_side_is_empty(floor):
    order = floor.sell(1, action=Action.OPPONENT)
    assert floor.outcomes == [OrderClosed(order, Result.NO_LIQUIDITY)]


def test_opponent_does_not_rest_at_a_price_that_it_is_not_funded_for(floor):
    floor.sell(1, 100)
    order = floor.buy(5, 90, Action.OPPONENT)
    assert (floor.result(order), floor.bids()) == (Result.BUDGET_SPENT, [])


@pytest.mark.parametrize(
    ("action", "stp", "maker_result", "taker_result"),
    [
        (Action.LIMIT, Stp.CANCEL_MAKER, Result.SELF_TRADE, Result.FILLED),
        (Action.LIMIT, Stp.CANCEL_TAKER, None, Result.SELF_TRADE),
        (Action.LIMIT, Stp.CANCEL_BOTH, Result.SELF_TRADE, Result.SELF_TRADE),
        (Action.LIMIT, Stp.DEFAULT, Result.SELF_TRADE, Result.FILLED),
        (Action.MARKET, Stp.DEFAULT, Result.SELF_TRADE, Result.FILLED),
        (Action.IOC, Stp.DEFAULT, None, Result.SELF_TRADE),
    ],
)
def test_self_trade_prevention(floor, action, stp, maker_result, taker_result):
    before, own, after = (floor.sell(1, 100, trader=trader) for trader in ("bob", "ann", "bob"))
    taker = floor.buy(2, 100, action, trader="ann", stp=stp)
    assert (floor.result(own), floor.result(taker)) == (maker_result, taker_result)
    filled = [before, after] if taker_result is Result.FILLED else [before]
    assert [maker for maker, _, _ in floor.trades] == filled


def test_an_order_trades_until_the_second_before_its_expiry(floor):
    expiring, lasting = floor.sell(2, 100, trader="ann", expiry=2000), floor.sell(1, 101)
    floor.time = 1999
    floor.buy(1, 101)
    assert floor.trades == [(expiring, 100, 1)]
    floor.time = 2000
    floor.buy(1, 101)
    assert floor.trades == [(lasting, 101, 1)]
    assert (floor.result(expiring), floor.locked("ann", "WETH")) == (Result.EXPIRED, 0)


@pytest.mark.parametrize("action", [Action.LIMIT, Action.IOC, Action.MARKET])
def test_a_taker_stops_at_the_bands_edge_and_the_rest_is_cancelled(floor, ask_ladder, action):
    floor.configure(band_bps=200)
    order = floor.buy(20, 120, action)
    assert [price for _, price, _ in floor.trades] == [100, 101, 102]
    assert (floor.result(order), floor.bids()) == (Result.PRICE_BAND, [])


def test_the_band_is_around_the_oracle_price_and_rounded_towards_it(floor):
    floor.configure(band_bps=100)
    floor.set_oracle("100.005")
    for price in ("99.01", "99.00"):
        floor.buy(1, price)
    for price in ("101.00", "101.01"):
        floor.sell(1, price)
    # The edges are 99.00495 and 101.00505.
    floor.sell(2, action=Action.MARKET)
    assert [price for _, price, _ in floor.trades] == [Decimal("99.01")]
    floor.buy(2, 200, Action.MARKET)
    assert [price for _, price, _ in floor.trades] == [101]


def test_the_band_does_not_stop_an_order_that_only_rests(floor):
    floor.configure(band_bps=100)
    floor.set_oracle(100)
    order = floor.buy(1, 500)
    assert floor.bids() == [(order, 500, 1)]


def test_a_fok_counts_only_what_is_inside_the_band(floor, ask_ladder):
    floor.configure(band_bps=100)
    order = floor.buy(5, 120, Action.FOK)
    assert floor.outcomes == [OrderClosed(order, Result.KILLED)]

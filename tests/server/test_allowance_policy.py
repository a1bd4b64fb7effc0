"""The relay's allowances, valuation and metering, with no chain."""

from dataclasses import replace

import pytest

from benchmarks.relay_abuse import POLICY, bound, search
from benchmarks.relay_model import Attack, Maker, Model, play
from fairbook.engine.model import ONE, Action, Market, Rules
from fairbook.protocol.exchange import MarketView
from fairbook.protocol.instructions import Instruction
from fairbook.protocol.versions.v2 import Version2
from fairbook.server.relay.allowance import HOUR, UNIT, Demand, Shortfall, Source, Spent, Standing, Usage
from fairbook.server.relay.estimates import Estimate, estimate
from fairbook.server.relay.metering import Work, bills
from fairbook.server.relay.tally import fill_changes
from fairbook.server.relay.valuation import Valuation

RICH = Standing(10**6 * UNIT)
VIEW = MarketView(Market(1, b"", "", "WETH", "USDC", 18, 6, 1, 1), Rules(), ONE, 0, False, None, 0, 0, 0)


def used(own=(), **everyone):
    return Usage(own, [Spent(0, Source(name), gas) for name, gas in everyone.items()], {})


@pytest.mark.parametrize("capital", [0, 100])
def test_no_attack_found_passes_the_bound_or_keeps_an_honest_trader_out(capital):
    findings = search(capital, seed=1, mutations=3, seconds=900)
    assert findings[0].outcome.gas > 20_000_000
    for attack, (gas, *refused) in findings:
        assert (gas <= bound(POLICY, attack), refused) == (True, [0, 0, 0]), str(attack)


def test_one_account_with_dust_gets_a_250th_of_the_ceiling():
    outcome = play(POLICY, Attack("no-op cancels", 1, 2, 1, 0, False), Maker(), 600)
    assert 1_800_000 < outcome.gas < 2_100_000


def test_a_deposit_that_moves_from_account_to_account_earns_little_more_than_one_that_stays():
    staying, moving = (
        play(POLICY, Attack("orders", 3, 10, 10_000 if hops else 20, 1_000, hops), Maker(pace=600), HOUR).gas
        for hops in (False, True)
    )
    assert moving < 2 * staying


def test_a_deposit_that_stays_soon_counts_whatever_has_been_withdrawn():
    usage = Usage((), [Spent(0, Source.BASIC, 25_000_000)], dict.fromkeys(Source, 10**9))
    case = Demand("new", 200_000), Standing().with_funds(1_000 * UNIT, 0), usage
    assert POLICY.choose(*case, 0) is Shortfall.SHARE
    assert POLICY.retry_after(*case, 0) == 15
    assert POLICY.choose(*case, 15) is Source.STARTER


def test_a_maker_that_never_fills_is_stopped_unless_it_is_trusted():
    idle, unpaying = Attack("orders", 1, HOUR, 1, 0, False), Maker(fees=0)
    assert play(POLICY, idle, unpaying, HOUR // 2).maker
    assert not play(replace(POLICY, trusted=frozenset(["maker"])), idle, unpaying, HOUR // 2).maker


def test_fees_buy_gas_once():
    model = Model(POLICY)
    model.credit("payer", POLICY.credit_for(UNIT))
    hours = [
        sum(model.send("payer", "killed foks", 5, hour * 2 * HOUR) for _ in range(18)) for hour in (0, 1)
    ]
    assert 35_000_000 < hours[0] <= 50_000_000
    assert hours[1] == 0


def test_heavy_use_leaves_room_for_newcomers_and_nothing_takes_the_reserve_for_cancels():
    order, cancel = Demand("a", 200_000), Demand("a", 110_000, cancels_live_orders=True)
    assert POLICY.choose(order, RICH, used(fees=400_000_000), 0) is Source.STARTER
    assert POLICY.choose(order._replace(gas=5_000_000), RICH, used(fees=400_000_000), 0) is Shortfall.CEILING
    assert POLICY.choose(order, RICH, used(fees=450_000_000), 0) is Shortfall.CEILING
    assert POLICY.choose(cancel, Standing(1), used(overhead=10**10), 0) is Source.CANCELS
    half_spent = used(overhead=10**10, cancels=25_000_000)
    assert [POLICY.choose(cancel, funds, half_spent, 0) for funds in (Standing(1), RICH)] == [
        Shortfall.CEILING,
        Source.CANCELS,
    ]


def test_the_time_to_retry_is_when_enough_gas_is_an_hour_old():
    usage = used([Spent(0, Source.BASIC, 100_000), Spent(5, Source.BASIC, 1_900_000)])
    waits = [POLICY.retry_after(Demand("a", gas), Standing(1), usage, 610) for gas in (10**5, 10**6, 10**7)]
    assert waits == [61 * 60 - 610, 66 * 60 - 610, None]


def test_an_estimate_counts_walks_and_a_contracts_check_of_the_signature():
    order = Instruction(Action.LIMIT)
    bundles = [order], [Instruction(Action.FOK)], [Instruction(Action.TOP_N, levels=50)]
    assert [estimate(items).gas for items in bundles] == [200_000, 2_600_000, 350_000]
    assert estimate(bundles[1], costs=Version2([]).step_costs).gas == 1_400_000
    assert estimate([order], bytes(100)).gas == 704_000


def test_a_bundle_pays_for_its_own_sweep_and_not_for_a_rounds_clearing():
    small, sweep = Work("", 1, done=50_000), Work("", 1, done=5_000_000)
    mine, theirs = bills(4_000_000, [(small, Estimate(200_000)), (sweep, Estimate(200_000))])
    assert mine.own < 100_000 < 3_900_000 < theirs.own
    assert bills(4_000_000, [(sweep._replace(serves_others=True), Estimate(200_000))]) == [
        (200_000, 3_800_000)
    ]


def test_tokens_are_valued_by_the_minimum_order_and_a_traded_price_counts_for_no_fee():
    traded = Valuation([replace(VIEW, min_notional=5 * ONE)], {1: 2_000 * ONE})
    assert [traded.of_funds("USDC", 10**7), traded.of_funds("WETH", 10**18)] == [2 * UNIT, 400 * UNIT]
    assert [traded.of_fees("USDC", 10**7), traded.of_fees("WETH", 10**18)] == [2 * UNIT, 0]
    fed = Valuation([replace(VIEW, oracle_price=1_000 * ONE)], {1: 2_000 * ONE})
    assert fed.of_fees("WETH", 10**18) == 1_000 * UNIT


@pytest.mark.parametrize(
    ("rebate", "matcher_share", "credited"), [(0, 0, UNIT), (1_500_000, 0, UNIT // 4), (0, 5_000, UNIT // 2)]
)
def test_a_wash_trade_earns_only_what_the_owner_keeps(rebate, matcher_share, credited):
    valuation = Valuation([replace(VIEW, rules=Rules(matcher_share_bps=matcher_share))], {1: 2_000 * ONE})
    trade = {"market": 1, "trade_id": 1, "block": 1, "price": 2_000 * ONE, "amount": ONE}
    taker = trade | {"trader": "a", "is_ask": True, "fee": 2_000_000, "rebate": 0}
    maker = trade | {"trader": "b", "is_ask": False, "fee": 0, "rebate": rebate}
    assert [change[2:] for change in fill_changes(valuation, [taker, maker])] == [(0, credited)] * 2

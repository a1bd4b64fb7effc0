"""Gas is deterministic, so each figure is pinned. docs/performance.md has the same figures."""

import pytest

from benchmarks import flows
from benchmarks.scenarios import QUIET_SCENARIOS, SCENARIOS, Stage
from fairbook.sandbox.local import LocalChain
from fairbook.sandbox.replay.runner import Via
from tests.support.paths import recorded_flow

pytestmark = pytest.mark.long

PINNED = {
    "S1": 93_039,
    "S2": 116_761,
    "S3": 64_585,
    "S4": 99_995,
    "S5": 274_145,
    "S6": 329_434,
    "S7": 2_058_589,
    "S8": 543_129,
    "S8d": 536_827,
    "S8n": 730_496,
    "L1": 101_332,
    "L2": 125_561,
    "L3": 72_513,
    "L4": 123_480,
    "L5": 294_857,
    "L6": 350_145,
    "L7": 2_011_968,
    "L8": 373_493,
    "L8d": 367_207,
}


async def test_each_scenario_costs_what_is_pinned_and_meets_its_budget():
    scenarios = SCENARIOS + QUIET_SCENARIOS
    async with LocalChain.start() as chain:
        stage = await Stage.create(chain)
        used = {scenario.name: await stage.gas(scenario) for scenario in scenarios}

    assert [s.name for s in scenarios if s.budget and used[s.name] > s.budget] == []
    assert used == PINNED


@pytest.mark.parametrize(
    ("via", "pinned"), [(Via.WALLET, 72_872), (Via.SIGNED, 44_218), (Via.INSTANT, 99_494)]
)
async def test_real_flow_costs_what_is_pinned_and_meets_its_budget(via, pinned):
    used = await flows.gas_a_row(recorded_flow("aapl.csv"), via)

    assert used <= flows.BUDGETS[via]
    assert used == pinned

"""Gas is deterministic, so each figure is pinned. docs/performance.md has the same figures."""

import pytest

from benchmarks import flows
from benchmarks.scenarios import QUIET_SCENARIOS, SCENARIOS, Stage
from fairbook.sandbox.local import LocalChain
from fairbook.sandbox.replay.runner import Via
from tests.support.paths import recorded_flow

PINNED = {
    "S1": 93_484,
    "S2": 117_010,
    "S3": 66_316,
    "S4": 99_769,
    "S5": 273_245,
    "S6": 328_130,
    "S7": 2_053_007,
    "S8": 534_277,
    "S8d": 549_770,
    "S8n": 719_720,
}


async def test_each_scenario_costs_what_is_pinned_and_meets_its_budget():
    scenarios = SCENARIOS + QUIET_SCENARIOS
    async with LocalChain.start() as chain:
        stage = await Stage.create(chain)
        used = {scenario.name: await stage.gas(scenario) for scenario in scenarios}

    assert [s.name for s in scenarios if s.budget and used[s.name] > s.budget] == []
    assert used == PINNED


@pytest.mark.parametrize(
    ("via", "pinned"), [(Via.WALLET, 73_780), (Via.SIGNED, 44_988), (Via.INSTANT, 99_423)]
)
async def test_real_flow_costs_what_is_pinned_and_meets_its_budget(via, pinned):
    used = await flows.gas_a_row(recorded_flow("aapl.csv"), via)

    assert used <= flows.BUDGETS[via]
    assert used == pinned

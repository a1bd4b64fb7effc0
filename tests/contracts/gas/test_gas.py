"""Gas is deterministic, so each figure is pinned. docs/performance.md has the same figures."""

import pytest

from benchmarks import flows
from benchmarks.scenarios import QUIET_SCENARIOS, SCENARIOS, Stage
from fairbook.sandbox.local import LocalChain
from fairbook.sandbox.replay.runner import Via
from tests.support.paths import recorded_flow

pytestmark = pytest.mark.long

PINNED = {
    "S1": 94_589,
    "S2": 118_293,
    "S3": 63_977,
    "S4": 99_519,
    "S5": 274_204,
    "S6": 329_526,
    "S7": 2_061_734,
    "S8": 548_365,
    "S8d": 542_231,
    "S8n": 735_562,
    "L1": 103_704,
    "L2": 127_919,
    "L3": 72_780,
    "L4": 123_738,
    "L5": 295_645,
    "L6": 350_967,
    "L7": 2_018_151,
    "L8": 389_734,
    "L8d": 383_616,
    "H1": 63_084,
}
# docs/performance.md says where their gas goes.
OVER_BUDGET = ["L5"]


async def test_each_scenario_costs_what_is_pinned_and_meets_its_budget():
    scenarios = SCENARIOS + QUIET_SCENARIOS
    async with LocalChain.start() as chain:
        stage = await Stage.create(chain)
        used = {scenario.name: await stage.gas(scenario) for scenario in scenarios}

    assert used == PINNED
    assert [s.name for s in scenarios if s.budget and used[s.name] > s.budget] == OVER_BUDGET


@pytest.mark.parametrize(
    ("via", "pinned"), [(Via.WALLET, 72_600), (Via.SIGNED, 44_661), (Via.INSTANT, 100_978)]
)
async def test_real_flow_costs_what_is_pinned_and_meets_its_budget(via, pinned):
    used = await flows.gas_a_row(recorded_flow("aapl.csv"), via)

    assert used <= flows.BUDGETS[via]
    assert used == pinned

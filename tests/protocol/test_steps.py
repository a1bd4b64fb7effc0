import re

import pytest

from fairbook.daemon.plan import costs
from fairbook.engine.taking import FOK_MAX_MAKERS
from fairbook.node.transactions import TRANSACTION_GAS_CAP
from fairbook.protocol import steps
from fairbook.protocol.artifacts import load_constants
from fairbook.protocol.versions import VERSIONS
from tests.support.paths import ROOT

VERSION_1_STEPS = {
    "PER_CALL": 13_500,
    "MARKET": 125,
    "REQUEST": 20,
    "TAKER": 32,
    "MAKER": 52,
    "UNLINK": 22,
    "LINK": 60,
    "STOP": 30,
    "WALK": 3,
    "MAX_REQUESTS": 256,
}
VERSION_2_STEPS = VERSION_1_STEPS | {"ROUND": 100, "PAIRING": 10, "INSTANT_SEARCH": 200}


def constants(file):
    found = re.findall(r"constant (\w+) = ([\d_]+);", (ROOT / "contracts" / file).read_text())
    return {name: int(value) for name, value in found}


def test_the_planner_counts_as_the_contracts_do():
    theirs = constants("lib/Steps.sol")
    names = "PER_CALL MARKET REQUEST TAKER MAKER UNLINK LINK STOP ROUND PAIRING WALK MAX_REQUESTS".split()  # noqa: SIM905
    assert {name: getattr(steps, name) for name in names} == {name: theirs[name] for name in names}
    assert constants("lib/queue/Queue.sol")["RING_SIZE"] == costs.RING_SIZE
    assert constants("book/SpotSettlement.sol")["FOK_MAX_MAKERS"] == FOK_MAX_MAKERS


@pytest.mark.parametrize("released", [VERSION_1_STEPS, VERSION_2_STEPS], ids=["version 1", "version 2"])
def test_the_released_contracts_count_as_todays_do(released):
    """The tools plan for every version with today's costs. To change one, first move it to `VersionSteps`."""
    assert load_constants("Steps").items() >= released.items()


def test_each_version_has_its_own_cost_of_a_fill_or_kills_check():
    checks = [FOK_MAX_MAKERS * (steps.WALK + version.step_costs.fok_maker) for version in VERSIONS.values()]
    assert checks == [1200, 1200, steps.FOK_CHECK]


def test_the_page_and_the_forge_tests_copy_the_contracts_steps():
    def copies(files, pattern):
        text = "".join(path.read_text() for path in ROOT.glob(files))
        return {int(number) for number in re.findall(pattern, text)}

    page, forge = "web/src/**/*.ts", "tests/contracts/**/*.sol"
    assert copies(page, r"const (?:MAX|MOST)_STEPS = ([\d_]+)n") == {steps.max_bound()}
    assert copies(page, r"const FIRST_MARKET_STEPS = ([\d_]+)n") == {steps.MARKET}
    assert copies(page, r"const GAS_PER_STEP = ([\d_]+)n") == {steps.GAS_PER_STEP}
    for number in (2, 3):
        adapter = f"web/src/protocol/versions/v{number}/adapter.ts"
        check = FOK_MAX_MAKERS * (steps.WALK + VERSIONS[number].step_costs.fok_maker)
        assert copies(adapter, r"fokCheckSteps: ([\d_]+)n") == {check}
    queue_steps = constants("periphery/RouterBase.sol")["QUEUE_STEPS"]
    assert copies(page, r"const QUEUE_STEPS = ([\d_]+)n") == {queue_steps}
    assert copies(forge, r"constant OVERDRAFT = (\d+) \+") == {steps.MARKET}
    assert copies(forge, r"constant FOK_CHECK = ([\d_]+)") == {steps.FOK_CHECK}


@pytest.mark.parametrize("gas", [costs.MIN_BATCH_GAS, 3_000_000, 3_000_999, 14_000_000])
def test_a_bound_is_the_highest_that_the_gas_pays_for(gas):
    assert steps.gas_for(steps.affordable(gas)) <= gas < steps.gas_for(steps.affordable(gas) + 1)


def test_a_bound_always_makes_progress_and_fits_a_transaction():
    assert steps.affordable(0) == 1
    assert steps.gas_for(steps.affordable(10**9)) <= TRANSACTION_GAS_CAP


def test_the_docs_give_the_least_batch_gas():
    assert f"{costs.MIN_BATCH_GAS:,}" in (ROOT / "docs/operations.md").read_text()

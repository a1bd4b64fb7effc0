import re

import pytest

from fairbook.daemon.plan import costs
from fairbook.engine.taking import FOK_MAX_MAKERS
from fairbook.node.transactions import TRANSACTION_GAS_CAP
from fairbook.protocol import steps
from tests.support.paths import ROOT


def constants(file):
    found = re.findall(r"constant (\w+) = ([\d_]+);", (ROOT / "contracts" / file).read_text())
    return {name: int(value) for name, value in found}


def test_the_planner_counts_as_the_contracts_do():
    theirs = constants("book/Steps.sol")
    names = "PER_CALL MARKET REQUEST TAKER MAKER UNLINK LINK STOP ROUND PAIRING WALK MAX_REQUESTS".split()  # noqa: SIM905
    assert {name: getattr(steps, name) for name in names} == {name: theirs[name] for name in names}
    assert constants("sequencer/Queue.sol")["RING_SIZE"] == costs.RING_SIZE
    assert constants("book/Taking.sol")["FOK_MAX_MAKERS"] == FOK_MAX_MAKERS


@pytest.mark.parametrize("gas", [costs.MIN_BATCH_GAS, 3_000_000, 3_000_999, 14_000_000])
def test_a_bound_is_the_highest_that_the_gas_pays_for(gas):
    assert steps.gas_for(steps.affordable(gas)) <= gas < steps.gas_for(steps.affordable(gas) + 1)


def test_a_bound_always_makes_progress_and_fits_a_transaction():
    assert steps.affordable(0) == 1
    assert steps.gas_for(steps.affordable(10**9)) <= TRANSACTION_GAS_CAP


def test_the_docs_give_the_least_batch_gas():
    assert f"{costs.MIN_BATCH_GAS:,}" in (ROOT / "docs/operations.md").read_text()

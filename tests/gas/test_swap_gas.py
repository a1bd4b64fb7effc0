from benchmarks.scenarios import Stage
from benchmarks.swaps import BUDGET, TITLES, swap_gas
from fairbook.sandbox.local import LocalChain

PINNED = {"W1": 190_897, "W1s": 195_799, "W1c": 197_131, "W1u": 216_128}


async def test_every_swap_of_one_fill_meets_its_budget():
    async with LocalChain.start() as chain:
        used = await swap_gas(await Stage.create(chain))

    assert used.keys() == TITLES.keys()
    assert max(used.values()) <= BUDGET, used
    assert used["W1c"] < used["W1u"]
    assert used == PINNED

from benchmarks.scenarios import Stage
from benchmarks.swaps import BUDGET, TITLES, swap_gas
from fairbook.sandbox.local import LocalChain

PINNED = {"W1": 191_941, "W1s": 196_844, "W1c": 199_119, "W1u": 218_101}


async def test_every_swap_of_one_fill_meets_its_budget():
    async with LocalChain.start() as chain:
        used = await swap_gas(await Stage.create(chain))

    assert used.keys() == TITLES.keys()
    assert max(used.values()) <= BUDGET, used
    assert used["W1c"] < used["W1u"]
    assert used == PINNED

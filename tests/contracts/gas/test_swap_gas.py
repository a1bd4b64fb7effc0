from benchmarks.scenarios import Stage
from benchmarks.swaps import TITLES, swap_gas
from fairbook.sandbox.local import LocalChain

PINNED = {"W1": 192_116, "W1s": 197_116, "W1c": 199_188, "W1u": 221_237}


async def test_every_swap_of_one_fill_costs_what_is_pinned():
    async with LocalChain.start() as chain:
        used = await swap_gas(await Stage.create(chain))

    assert used.keys() == TITLES.keys()
    assert used["W1c"] < used["W1u"]
    assert used == PINNED

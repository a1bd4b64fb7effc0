"""A clearing's budget. The benchmark also has a thousand traders, who take too long to fund here."""

import pytest

from benchmarks.auctions import BUDGET, SHAPES, SIZES, gas_an_order

CASES = [
    pytest.param(shape, size, id=f"{shape.title}: {size}")
    for shape in SHAPES
    for size in (SIZES if shape.traders else SIZES[:1])
    if shape.budget
]


@pytest.mark.parametrize(("shape", "size"), CASES)
async def test_a_clearing_meets_its_budget_for_each_order_that_it_fills(chain, shape, size):
    assert await gas_an_order(chain, shape, size) <= BUDGET

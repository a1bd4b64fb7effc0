import pytest

from tests.differential.mutations import MUTATIONS
from tests.support.paths import ROOT


@pytest.mark.parametrize("mutation", MUTATIONS, ids=lambda mutation: mutation.rule)
def test_each_mutation_still_finds_its_one_place_in_the_contracts(mutation):
    assert (ROOT / "contracts" / mutation.file).read_text().count(mutation.right) == 1

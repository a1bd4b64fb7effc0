"""Keeps the proofs, their mutations and their page in step with the contracts, without running a solver."""

import re

import pytest

from tests.proofs.catalogue import PROOFS, ROOT
from tests.proofs.mutations import MUTATIONS

PAGE = (ROOT / "docs/proofs.md").read_text()


def test_every_proof_has_a_mutation_that_must_break_it():
    assert set().union(*MUTATIONS.values()) == set(PROOFS)


@pytest.mark.parametrize("mutation", MUTATIONS, ids=lambda mutation: mutation.rule)
def test_each_mutation_finds_its_one_place_in_the_contracts(mutation):
    source = (ROOT / "contracts" / mutation.file).read_text()
    assert mutation.applied_to(source) != source


def test_the_page_names_only_proofs_and_tests_that_exist():
    paths = [path for pattern in ("*.sol", "test_*.py") for path in (ROOT / "tests").rglob(pattern)]
    defined = {name for path in paths for name in re.findall(r"(?:function|def) (\w+)", path.read_text())}
    named = set(re.findall(r"`((?:check|long|invariant|test|testFuzz)_\w+)`", PAGE))
    assert named
    assert named <= defined

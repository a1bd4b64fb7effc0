"""Compiles a mutation. Only the contract that it breaks is compiled again, to save time."""

import hashlib
import json
from copy import deepcopy

from solcx import compile_standard

from fairbook.files import write_atomically
from fairbook.protocol.compiler import Build
from tests.differential.mutations import Mutation
from tests.support.paths import ROOT


def build_mutant(original: Build, mutation: Mutation) -> Build:
    mutant = deepcopy(original)
    source = mutant["input"]["sources"][f"contracts/{mutation.file}"]
    source["content"] = mutation.applied_to(source["content"])
    path, name = f"contracts/{mutation.contract}.sol", mutation.contract
    mutant["input"]["settings"]["outputSelection"] = {path: {name: ["evm.bytecode.object"]}}

    # Kept, so that trying better tests on the same mutants needs no compiler.
    kept = ROOT / "build/mutants" / hashlib.sha256(json.dumps(mutant["input"]).encode()).hexdigest()
    if not kept.exists():
        output = compile_standard(mutant["input"], solc_binary=ROOT / "scripts/solc")
        write_atomically(kept, output["contracts"][path][name]["evm"]["bytecode"]["object"].encode())
    mutant["contracts"][name]["bytecode"] = kept.read_text()
    return mutant

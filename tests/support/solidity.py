"""Compiles the contracts that only Python tests use."""

from functools import cache

from solcx import compile_standard

from tests.support.paths import ROOT


@cache
def bytecodes(path):
    """The creation code of each contract in a file that imports nothing, by name. It is not optimized."""
    request = {
        "language": "Solidity",
        "sources": {path.name: {"content": path.read_text()}},
        "settings": {"evmVersion": "cancun", "outputSelection": {"*": {"*": ["evm.bytecode.object"]}}},
    }
    contracts = compile_standard(request, solc_binary=ROOT / "scripts/solc")["contracts"][path.name]
    return {name: bytes.fromhex(output["evm"]["bytecode"]["object"]) for name, output in contracts.items()}

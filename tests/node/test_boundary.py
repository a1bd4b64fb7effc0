"""Only `node/` and the sandbox's Anvil controls know what a node's methods are called."""

import ast
import re

import pytest

from tests.support.paths import ROOT

PACKAGE = ROOT / "matcher/fairbook"
ALLOWED = "node/", "sandbox/anvil.py", "sandbox/dev.py", "sandbox/local.py"
METHOD = re.compile(r"\b(?:eth|anvil|evm|hardhat|debug|txpool)_\w*|\b(?:net_version|web3_clientVersion)\b")
FOUNDRY_SETTINGS = {"evm_version"}


def methods_in(source):
    """Those in its strings, f-strings and docstrings: `eth_abi` and the like are modules."""
    strings = (node.value for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Constant))
    return {name for text in strings if isinstance(text, str) for name in METHOD.findall(text)}


def test_no_other_file_names_a_method():
    files = {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.rglob("*.py")}
    assert "eth_call" in methods_in(files["node/rpc.py"].read_text())
    found = {
        name: methods
        for name, path in files.items()
        if not name.startswith(ALLOWED) and (methods := methods_in(path.read_text()) - FOUNDRY_SETTINGS)
    }
    assert found == {}, "give Rpc a typed method instead"


@pytest.mark.parametrize(
    ("source", "methods"),
    [
        ("rpc.call('eth_getLogs')", {"eth_getLogs"}),
        ("rpc.call(f'anvil_{name}')", {"anvil_"}),
        ("import eth_abi; weth_units = 'weth_units'", set()),
    ],
)
def test_the_search_finds_methods_and_no_other_names(source, methods):
    assert methods_in(source) == methods

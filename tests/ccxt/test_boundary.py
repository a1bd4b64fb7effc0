"""The ccxt classes trade through the SDK's public names, as any bot could."""

import ast

import fairbook
from tests.support.paths import ROOT

PACKAGE = ROOT / "matcher/fairbook"
TREES = {path: ast.parse(path.read_text()) for path in (PACKAGE / "ccxt").rglob("*.py")}

# What the SDK has no public name for. None of it reaches a node or a client, and none is written twice.
UTILITIES = (
    "fairbook.units",
    "fairbook.tasks",
    "fairbook.node.retry",
    "fairbook.client.connection.loop_thread",
)
PURE_RULES = {
    *("DEFAULT_SLIPPAGE", "in_traders_favour", "worst_price_from", "check_price_bound"),
    *("pack_client_id", "unpack_client_id", "parse_key", "round_end", "ONE", "REQUESTS_PER_TRANSACTION"),
    *("proxy_for", "proxy_in_environment"),
}


def nodes(kind):
    return [node for tree in TREES.values() for node in ast.walk(tree) if isinstance(node, kind)]


def imported_from_the_sdk():
    return {
        (node.module, alias.name)
        for node in nodes(ast.ImportFrom)
        if node.module.partition(".")[0] == "fairbook" and not node.module.startswith("fairbook.ccxt")
        for alias in node.names
    }


def test_it_imports_public_names_and_a_few_pure_helpers():
    imported = imported_from_the_sdk()
    assert {name for module, name in imported if module == "fairbook"} <= set(fairbook.__all__)
    assert {name for module, name in imported if module not in ("fairbook", *UTILITIES)} == PURE_RULES
    assert not [a.name for node in nodes(ast.Import) for a in node.names if a.name.startswith("fairbook.")]


def test_it_subclasses_nothing_of_the_sdk():
    bases = {ast.unparse(base) for node in nodes(ast.ClassDef) for base in node.bases}
    assert "Reading" in bases
    assert bases.isdisjoint(name for _, name in imported_from_the_sdk())
    assert not [base for base in bases if base.startswith("fairbook.")]


def test_it_reads_no_private_attribute_but_its_own():
    private = [node for node in nodes(ast.Attribute) if node.attr[0] == "_" and not node.attr.endswith("__")]
    owners = {ast.unparse(node.value) for node in private if node.attr not in ("_asdict", "_replace")}
    # The socket is given the ccxt exchange that it serves.
    assert owners == {"self", "super()", "exchange", "self._exchange"}

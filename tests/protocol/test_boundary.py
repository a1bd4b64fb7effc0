"""Only `protocol/` knows the contracts' functions and events, and what their versions differ in."""

import ast
import re
from functools import cache

import pytest

from fairbook.protocol.abi import signatures
from fairbook.protocol.versions import LATEST
from fairbook.protocol.versions.adapter import FEATURES
from tests.support.paths import ROOT

PACKAGE = ROOT / "matcher/fairbook"
CONTRACTS = (
    *("Sequencer", "OrderBook", "Account", "Gateway", "Lens", "Router"),
    *("TestToken", "IWrappedCoin", "IAggregatorV3", "MockFeed"),
)
# What encodes a call or finds an event by its name.
ENCODERS = {"eth_abi", "erc20", "signatures"}
CONTRACT_VARIABLES = re.compile(r"_?(sequencer|order_book|account|gateway|lens|router|vault|feed|contract)")
ADAPTER_VARIABLES = re.compile(r".*version|FIRST|LATEST")
FLAGS = {*FEATURES, "is_latest"}

POLICY_CHOICES = {
    ("client/orders/worst_prices.py", "worst_prices"): "bounds an order by a limit where nothing else can",
    ("client/orders/submitting.py", "instant"): "sends an instant request as one transaction, or as two",
    ("client/orders/moves.py", "bound_moves"): "checks a move's order itself where the contracts cannot",
    ("client/orders/moves.py", "replace"): "sends a replace as one request, or as a reduce and a move",
    ("client/orders/cancel_all.py", "void_orders"): "voids the orders before it cancels them",
    ("daemon/submit/batches.py", "bounded_calls"): "plans batches that can stop within a request",
    ("daemon/plan/relay_planner.py", "bounded_calls"): "keeps spare gas where steps bound nothing",
    ("sandbox/dry_run.py", "is_latest"): "probes the chain for the opcodes of today's contracts",
    ("cli/deploy.py", "is_latest"): "writes today's sources only for the contracts that they verify",
}


@cache
def abi_names():
    return {name for each in CONTRACTS for kind in ("function", "event") for name in signatures(each, kind)}


@cache
def outside_protocol():
    files = {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.rglob("*.py")}
    return {
        name: ast.parse(path.read_text()) for name, path in files.items() if not name.startswith("protocol/")
    }


def last_word(node):
    """`lens` for both `lens` and `exchange.lens`."""
    return getattr(node, "attr", None) or getattr(node, "id", "")


def abi_uses(tree):
    """A name such as "deposit" is also plain English, so it counts only where a contract is called."""
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and node.value in abi_names():
            if re.search("[a-z][A-Z]|[A-Z]_", node.value):
                found.add(node.value)
        elif isinstance(node, ast.Call) and node.args:
            is_contract = isinstance(node.func, ast.Call) or CONTRACT_VARIABLES.fullmatch(
                last_word(node.func)
            )
            if is_contract and getattr(node.args[0], "value", None) in abi_names():
                found.add(node.args[0].value)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            paths = getattr(node, "module", None) or "", *(alias.name for alias in node.names)
            found |= {path.partition(".")[0] for path in paths} & ENCODERS
    return found


def is_adapter(node):
    return bool(ADAPTER_VARIABLES.fullmatch(last_word(node)))


def version_checks(tree):
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and node.attr in FLAGS and is_adapter(node.value):
            found.add(node.attr)
        elif isinstance(node, ast.Compare):
            for side in (node.left, *node.comparators):
                if last_word(side) in ("FIRST", "LATEST"):
                    found.add(last_word(side))
                elif last_word(side) in ("number", "features") and is_adapter(getattr(side, "value", None)):
                    found.add(side.attr)
    return found


def test_no_other_file_names_a_function_or_an_event():
    found = {name: uses for name, tree in outside_protocol().items() if (uses := abi_uses(tree))}
    assert found == {}, "give protocol/ a typed method instead"


def test_no_other_file_checks_a_version_but_for_the_listed_policy_choices():
    found = {(name, check) for name, tree in outside_protocol().items() for check in version_checks(tree)}
    assert found == POLICY_CHOICES.keys(), "give the adapters a method instead"


def test_the_search_knows_every_flag_of_an_adapter():
    assert {name for name in dir(LATEST) if isinstance(getattr(LATEST, name), bool)} == FLAGS


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("change('setFees', market)", {"setFees"}),
        ("topics['BatchProcessed']", {"BatchProcessed"}),
        ("exchange.account('deposit', token, 1)", {"deposit"}),
        ("Contract('TestToken', at)('mint', to, 1)", {"mint"}),
        ("import eth_abi.abi; from fairbook.protocol.abi import erc20", {"eth_abi", "erc20"}),
        ("table.text('symbol'); commands['deposit']", set()),
    ],
)
def test_the_search_finds_abi_names_and_no_plain_words(source, found):
    assert abi_uses(ast.parse(source)) == found


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("if self._exchange.version.instant: pass", {"instant"}),
        ("version.number >= 2", {"number"}),
        ("'instant' in exchange.version.features", {"features"}),
        ("exchange.version is LATEST", {"LATEST"}),
        ("exchange.worst_prices(ids); market.number == 1; print(version.number)", set()),
    ],
)
def test_the_search_finds_version_checks_and_nothing_else(source, found):
    assert version_checks(ast.parse(source)) == found

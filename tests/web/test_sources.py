"""What needs no browser: the page's unit tests and its ABI fragments."""

import json
import subprocess
import sys
from pathlib import Path

from fairbook.protocol.artifacts import load_artifact
from tests.support.paths import ROOT
from tests.support.released import for_each_release, released


def node(*arguments, given=None):
    command = Path(sys.executable).with_name("node"), *arguments
    done = subprocess.run(command, cwd=ROOT / "web", input=given, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def essence(item):
    """All that encoding and decoding depend on."""
    parts = {name: [*map(essence, item.get(name, []))] for name in ("inputs", "outputs", "components")}
    return item["type"], item.get("name", ""), item.get("indexed", False), parts


def fragments_in(module):
    """The ABIs that a module of the page's protocol layer exports, by contract."""
    script = f"console.log(JSON.stringify(await import('./src/protocol/{module}')))"
    return json.loads(node("--input-type=module", "--eval", script))


def missing(items, abi):
    """The names of the items that the ABI does not have in just that form."""
    known = [essence(item) for item in abi]
    return [item["name"] for item in items if essence(item) not in known]


def test_the_unit_tests_pass():
    report = node("--test", "--test-reporter=tap", "src/**/*.test.ts")
    assert "# pass 0" not in report


@for_each_release
def test_each_versions_abi_fragments_are_those_of_its_release(version):
    fragments = fragments_in(f"versions/v{version}/abi.ts")
    assert "Sequencer" in fragments
    for contract, items in fragments.items():
        assert missing(items, released("contracts.json", version)[contract]["abi"]) == []


def test_the_abi_fragments_are_those_of_the_compiled_contracts():
    newest = max(int(path.name[1:]) for path in (ROOT / "web/src/protocol/versions").glob("v[0-9]*"))
    fragments = fragments_in(f"versions/v{newest}/abi.ts") | fragments_in("tokens.ts")
    assert {"Sequencer", "TestToken"} <= fragments.keys()
    for contract, items in fragments.items():
        assert missing(items, load_artifact(contract).abi) == []

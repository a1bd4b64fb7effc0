"""What needs no browser: the page's unit tests and its ABI fragments."""

import json
import subprocess
import sys
from pathlib import Path

from fairbook.protocol.artifacts import load_artifact
from tests.support.paths import ROOT


def node(*arguments, given=None):
    command = Path(sys.executable).with_name("node"), *arguments
    done = subprocess.run(command, cwd=ROOT / "web", input=given, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def essence(item):
    """All that encoding and decoding depend on."""
    parts = {name: [*map(essence, item.get(name, []))] for name in ("inputs", "outputs", "components")}
    return item["type"], item.get("name", ""), item.get("indexed", False), parts


def test_the_unit_tests_pass():
    report = node("--test", "--test-reporter=tap", "src/**/*.test.ts")
    assert "# pass 0" not in report


def test_the_abi_fragments_are_those_of_the_compiled_contracts():
    script = "console.log(JSON.stringify(await import('./src/protocol/abi.ts')))"
    fragments = json.loads(node("--input-type=module", "--eval", script))
    assert "Sequencer" in fragments
    for contract, items in fragments.items():
        compiled = [essence(item) for item in load_artifact(contract).abi]
        assert [item["name"] for item in items if essence(item) not in compiled] == []

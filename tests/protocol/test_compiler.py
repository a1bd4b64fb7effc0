import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from fairbook.errors import FairbookError
from fairbook.protocol import artifacts
from fairbook.protocol.artifacts import CHECKOUT, load_artifact, standard_json_input
from fairbook.protocol.compiler import build_contracts

COUNTER = """
// import "./Commented.sol";
import {
    LibBit
} from "solady/utils/LibBit.sol";
contract Counter { function count(uint256 x) external pure returns (uint256) { return LibBit.popCount(x); } }
"""


@pytest.fixture
def project(tmp_path):
    """A one-contract project whose compiler notes each compilation in the file `runs`."""
    (tmp_path / "node_modules").symlink_to(CHECKOUT / "node_modules")
    (tmp_path / "foundry.toml").write_text((CHECKOUT / "foundry.toml").read_text())
    (tmp_path / "contracts").mkdir()
    (tmp_path / "contracts/Counter.sol").write_text(COUNTER)
    solc = tmp_path / "scripts/solc"
    solc.parent.mkdir()
    script = shutil.copy(CHECKOUT / "scripts/solc.js", solc.parent)
    node = CHECKOUT / ".venv/bin/node"
    solc.write_text(f'#!/bin/sh\necho "$1" >>"{tmp_path}/runs"\nexec "{node}" "{script}" "$@"\n')
    solc.chmod(0o755)
    return tmp_path


@pytest.fixture
def unloaded():
    artifacts._build.cache_clear()
    yield
    artifacts._build.cache_clear()


def compilations(project):
    return (project / "runs").read_text().count("--standard-json")


def test_concurrent_builds_compile_once(project):
    with ThreadPoolExecutor(4) as pool:
        builds = list(pool.map(build_contracts, [project] * 4))
    assert all(build == builds[0] for build in builds)
    assert list(builds[0]["contracts"]) == ["Counter"]
    assert set(builds[0]["input"]["sources"]) == {
        "contracts/Counter.sol",
        "node_modules/solady/src/utils/LibBit.sol",
    }
    assert compilations(project) == 1


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("contracts/Counter.sol", "popCount", "fls"), ("foundry.toml", "via_ir = true", "via_ir = false")],
)
def test_a_changed_source_or_setting_compiles_again(project, file, old, new):
    before = build_contracts(project)["contracts"]["Counter"]
    (project / file).write_text((project / file).read_text().replace(old, new))
    assert build_contracts(project)["contracts"]["Counter"]["bytecode"] != before["bytecode"]


def test_forge_is_given_the_answer_that_the_package_got(project):
    # A copy, since forge would name the library by the target of a link.
    (project / "node_modules").unlink()
    shutil.copytree(CHECKOUT / "node_modules/solady/src/utils", project / "node_modules/solady/src/utils")
    (project / "node_modules/solc").symlink_to(CHECKOUT / "node_modules/solc")
    bytecode = build_contracts(project)["contracts"]["Counter"]["bytecode"]
    (answer,) = (project / "build/solc").iterdir()
    answer.write_text(answer.read_text().replace(bytecode, "c0ffee"))

    subprocess.run([CHECKOUT / ".venv/bin/forge", "build", "--quiet"], cwd=project, check=True)
    forged = json.loads((project / "build/forge/out/Counter.sol/Counter.json").read_text())
    assert forged["bytecode"]["object"] == "0xc0ffee"


def test_an_answer_that_rests_on_a_file_outside_the_input_is_not_kept(project):
    request = {
        "language": "Solidity",
        "sources": {"Outer.sol": {"content": 'import "Inner.sol";'}},
        "settings": {"outputSelection": {"*": {"*": ["abi"]}}},
    }
    command = [project / "scripts/solc", "--standard-json"]
    for name in ("Before", "After"):
        (project / "Inner.sol").write_text(f"contract {name} {{}}")
        output = subprocess.check_output(command, cwd=project, input=json.dumps(request), text=True)
        assert list(json.loads(output)["contracts"]["Inner.sol"]) == [name]


def test_a_compile_error_is_one_line_with_its_place(project):
    (project / "contracts/Broken.sol").write_text("contract Broken {\n uint x\n}")
    with pytest.raises(FairbookError, match=r"\Athe contracts do not compile: .*Broken\.sol:3.*\Z"):
        build_contracts(project)


def test_a_missing_compiler_names_the_fix(tmp_path):
    with pytest.raises(FairbookError, match="run scripts/setup"):
        build_contracts(tmp_path)


def test_a_prebuilt_file_needs_no_checkout(project, monkeypatch, unloaded):
    build = build_contracts(project)
    (project / "contracts.json").write_text(json.dumps(build))
    monkeypatch.setattr(artifacts, "PREBUILT", project / "contracts.json")
    monkeypatch.setattr(artifacts, "CHECKOUT", project / "nowhere")

    counter = load_artifact("Counter")
    assert [entry["name"] for entry in counter.abi] == ["count"]
    assert 0 < counter.runtime_size < len(counter.bytecode)
    assert standard_json_input() == build["input"]
    with pytest.raises(FairbookError, match="no contract named Missing"):
        load_artifact("Missing")


def test_bytecode_equals_forges():
    subprocess.run([CHECKOUT / ".venv/bin/forge", "build", "--quiet", "contracts"], cwd=CHECKOUT, check=True)
    sources = list((CHECKOUT / "contracts").rglob("*.sol"))
    outputs = [CHECKOUT / "build/forge/out" / source.name / f"{source.stem}.json" for source in sources]
    forged = {output.stem: json.loads(output.read_text()) for output in outputs if output.exists()}
    assert "TestToken" in forged
    for name, output in forged.items():
        assert "0x" + load_artifact(name).bytecode.hex() == output["bytecode"]["object"], name

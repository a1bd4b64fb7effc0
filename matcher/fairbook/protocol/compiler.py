"""Compiles a checkout's contracts with the compiler and settings that forge uses, and caches the result."""

import fcntl
import hashlib
import json
import posixpath
import re
import tomllib
from pathlib import Path
from typing import Any, TypedDict

from fairbook.errors import FairbookError

_COMMENT_OR_STRING = re.compile(r"""//[^\n]*|/\*.*?\*/|("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')""", re.DOTALL)
_IMPORT = re.compile(r"""^\s*import\b[^"';]*["']([^"']+)["']""", re.MULTILINE)
_OUTPUTS = ["abi", "evm.bytecode.object", "evm.deployedBytecode.object"]
_FORGE_OUTPUTS = [
    "abi",
    "evm.bytecode.object",
    "evm.bytecode.sourceMap",
    "evm.bytecode.linkReferences",
    "evm.deployedBytecode.object",
    "evm.deployedBytecode.sourceMap",
    "evm.deployedBytecode.linkReferences",
    "evm.deployedBytecode.immutableReferences",
    "evm.methodIdentifiers",
    "metadata",
]


class CompiledContract(TypedDict):
    abi: list[dict[str, Any]]
    bytecode: str
    runtime_size: int


class Build(TypedDict):
    """The compiler's input, sources included, and its output. The cache holds one, and a wheel ships one."""

    input: dict[str, Any]
    contracts: dict[str, CompiledContract]


def build_contracts(root: Path) -> Build:
    """Compiles the Foundry project at `root`, unless the same sources and settings were compiled before."""
    compiler_manifest = root / "node_modules/solc/package.json"
    if not compiler_manifest.is_file():
        raise FairbookError(f"the Solidity compiler is not installed in {root}: run scripts/setup")
    profile = tomllib.loads((root / "foundry.toml").read_text("utf-8"))["profile"]["default"]
    compiler_input = _compiler_input(root, profile)
    fingerprint = hashlib.sha256(compiler_manifest.read_bytes() + json.dumps(compiler_input).encode())

    cache = root / "build/contracts"
    cache.mkdir(parents=True, exist_ok=True)
    entry = cache / f"{fingerprint.hexdigest()}.json"
    with (cache / "lock").open("w") as lock:
        # Processes that start together wait for one compilation instead of each running its own.
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not entry.exists():
            contracts = _compile(compiler_input, root / profile["solc"])
            _replace_cache(entry, Build(input=compiler_input, contracts=contracts))
        build: Build = json.loads(entry.read_bytes())
    return build


def _replace_cache(entry: Path, build: Build) -> None:
    for outdated in entry.parent.glob("*.json"):
        outdated.unlink()
    # Renamed into place, so that a process killed while writing leaves no half entry.
    partial = entry.with_name("partial")
    partial.write_text(json.dumps(build))
    partial.replace(entry)


def _compiler_input(root: Path, profile: dict[str, Any]) -> dict[str, Any]:
    own = sorted(path.relative_to(root).as_posix() for path in (root / profile["src"]).rglob("*.sol"))
    sources = _with_imports(root, own, profile["remappings"])
    return {
        "language": "Solidity",
        "sources": {name: {"content": sources[name]} for name in sorted(sources)},
        "settings": {
            "remappings": profile["remappings"],
            "evmVersion": profile["evm_version"],
            "viaIR": profile["via_ir"],
            "optimizer": {"enabled": profile["optimizer"], "runs": profile["optimizer_runs"]},
            "metadata": {"bytecodeHash": profile["bytecode_hash"], "appendCBOR": profile["cbor_metadata"]},
            "outputSelection": {name: {"*": _OUTPUTS} for name in own},
        },
    }


def _with_imports(root: Path, names: list[str], remappings: list[str]) -> dict[str, str]:
    """Returns the named sources and all that they import: explorers and the cache key need them all."""
    sources: dict[str, str] = {}
    pending = list(names)
    while pending:
        name = pending.pop()
        # An import that is missing is left for the compiler to report, with its line.
        if name not in sources and (root / name).is_file():
            sources[name] = (root / name).read_text("utf-8")
            code = _COMMENT_OR_STRING.sub(r"\1", sources[name])
            pending += [_resolve(imported, name, remappings) for imported in _IMPORT.findall(code)]
    return sources


def _resolve(imported: str, importer: str, remappings: list[str]) -> str:
    if imported.startswith("."):
        return posixpath.normpath(posixpath.join(posixpath.dirname(importer), imported))
    for remapping in remappings:
        prefix, target = remapping.split("=")
        if imported.startswith(prefix):
            return target + imported.removeprefix(prefix)
    return imported


def _as_forge_input(compiler_input: dict[str, Any]) -> dict[str, Any]:
    """Returns the input that forge would send, so that the answer which scripts/solc keeps serves both."""
    settings = compiler_input["settings"] | {
        "libraries": {},
        "metadata": compiler_input["settings"]["metadata"] | {"useLiteralContent": False},
        "outputSelection": {name: {"*": _FORGE_OUTPUTS} for name in compiler_input["sources"]},
    }
    return compiler_input | {"settings": settings}


def _compile(compiler_input: dict[str, Any], solc: Path) -> dict[str, CompiledContract]:
    # Imported here because it is slow to load, and most runs are served from the cache.
    from solcx import compile_standard
    from solcx.exceptions import SolcError

    try:
        output = compile_standard(_as_forge_input(compiler_input), solc_binary=solc)
    except SolcError as error:
        raise FairbookError(f"the contracts do not compile: {' '.join(error.message.split())}") from error

    contracts: dict[str, CompiledContract] = {}
    for source in compiler_input["settings"]["outputSelection"]:
        for name, contract in output["contracts"].get(source, {}).items():
            if name in contracts:
                raise FairbookError(f"{source} defines a second contract named {name}: rename one")
            contracts[name] = CompiledContract(
                abi=contract["abi"],
                bytecode=contract["evm"]["bytecode"]["object"],
                runtime_size=len(contract["evm"]["deployedBytecode"]["object"]) // 2,
            )
    return contracts

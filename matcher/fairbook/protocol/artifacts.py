"""The compiled contracts: those that the wheel carries, or else those of the checkout."""

import copy
import json
import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from fairbook.errors import FairbookError
from fairbook.protocol.compiler import Build, build_contracts

_PACKAGE = Path(__file__).resolve().parents[1]
PREBUILT = _PACKAGE / "_build/contracts.json"
CHECKOUT = _PACKAGE.parents[1]

_INTEGER_CONSTANT = re.compile(r"^ *u?int\d* \w+ constant (\w+) = ([\d_]+);", re.MULTILINE)


@dataclass(frozen=True, slots=True)
class Artifact:
    name: str
    abi: list[dict[str, Any]] = field(repr=False)
    bytecode: bytes = field(repr=False)
    runtime_size: int


def load_artifact(name: str) -> Artifact:
    """Returns the contract, interface or library of that name. The first call in a checkout may compile."""
    contract = _build()["contracts"].get(name)
    if contract is None:
        raise FairbookError(f"there is no contract named {name}")
    return Artifact(name, contract["abi"], bytes.fromhex(contract["bytecode"]), contract["runtime_size"])


def load_constants(name: str) -> dict[str, int]:
    """Returns the constants in `name`.sol that are plain integers, from the source that was compiled."""
    for path, source in _build()["input"]["sources"].items():
        if path.startswith("contracts/") and path.endswith(f"/{name}.sol"):
            return {key: int(value) for key, value in _INTEGER_CONSTANT.findall(source["content"])}
    raise FairbookError(f"there is no contract named {name}")


def standard_json_input() -> dict[str, Any]:
    """Returns the self-contained compiler input from which a block explorer can verify the contracts."""
    return copy.deepcopy(_build()["input"])


@cache
def _build() -> Build:
    if PREBUILT.is_file():
        prebuilt: Build = json.loads(PREBUILT.read_bytes())
        return prebuilt
    if not (CHECKOUT / "foundry.toml").is_file():
        raise FairbookError("this installation has no compiled contracts: run fairbook from a checkout")
    return build_contracts(CHECKOUT)

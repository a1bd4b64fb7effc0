"""Encodes calls to a contract and decodes its answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

import eth_abi.abi as eth_abi
from eth_utils.abi import collapse_if_tuple
from eth_utils.crypto import keccak

from fairbook.protocol.artifacts import load_artifact
from fairbook.protocol.instructions import Instruction

_INSTRUCTION_V1 = "(uint8,bytes32,bool,uint256,uint256,uint256,uint256,uint8,uint256,uint256,uint256)"

if TYPE_CHECKING:
    from fairbook.protocol.versions import ContractVersion


@dataclass(frozen=True, slots=True)
class Signature:
    """A function, an event or an error."""

    name: str
    hash: bytes
    inputs: tuple[str, ...]
    input_names: tuple[str, ...]
    outputs: tuple[str, ...]

    @property
    def selector(self) -> bytes:
        return self.hash[:4]


@cache
def signatures(contract: str, kind: str) -> Mapping[str, Signature]:
    """A contract's entries of one ABI type ("function", "event", "error" or "constructor"), by name."""
    found = {}
    for entry in load_artifact(contract).abi:
        if entry["type"] == kind:
            name, inputs = entry.get("name", ""), _types(entry["inputs"])
            names = tuple(item["name"] for item in entry["inputs"])
            digest = keccak(text=f"{name}({','.join(inputs)})")
            found[name] = Signature(name, digest, inputs, names, _types(entry.get("outputs", [])))
    return found


@dataclass(frozen=True, slots=True)
class Invocation:
    """A call or a transaction's payload. `to` is None for a contract's creation, and `value` in wei."""

    to: str | None
    data: bytes
    outputs: tuple[str, ...] = ()
    value: int = 0

    def decode(self, answer: bytes) -> Any:
        """The one value that the function returns, or a tuple of them."""
        values = eth_abi.decode(self.outputs, answer)
        return values[0] if len(values) == 1 else values


@dataclass(frozen=True, slots=True)
class Contract:
    """`version` tells whoever reads an exchange's logs which rules they follow; None means the latest."""

    name: str
    address: str
    version: "ContractVersion | None" = field(default=None, compare=False, repr=False)

    def __call__(self, function: str, *args: Any) -> Invocation:
        signature = signatures(self.name, "function")[function]
        if any(_INSTRUCTION_V1 in kind for kind in signature.inputs):
            args = _as_v1(args)
        return Invocation(
            self.address, signature.selector + eth_abi.encode(signature.inputs, args), signature.outputs
        )


def creation(contract: str, *args: Any) -> Invocation:
    constructor = signatures(contract, "constructor").get("")
    encoded = eth_abi.encode(constructor.inputs, args) if constructor else b""
    return Invocation(None, load_artifact(contract).bytecode + encoded)


def erc20(address: str) -> Contract:
    """Any token: the test token's ABI covers ERC-20 and EIP-2612."""
    return Contract("TestToken", address)


def _as_v1(value: Any) -> Any:
    """Gives each `Instruction` in `value` the shorter form. It raises rather than drop a worst price."""
    if isinstance(value, Instruction):
        return value.as_v1()
    return [_as_v1(item) for item in value] if isinstance(value, list | tuple) else value


def _types(items: Sequence[Any]) -> tuple[str, ...]:
    return tuple(collapse_if_tuple(item) for item in items)

"""Encodes calls to a contract and decodes its answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import eth_abi.abi as eth_abi
from eth_utils.abi import collapse_if_tuple
from eth_utils.crypto import keccak

from fairbook.errors import FairbookError
from fairbook.protocol.artifacts import load_artifact
from fairbook.protocol.instructions import Instruction

NO_ADDRESS = "0x" + "0" * 40

Abi = list[dict[str, Any]]

_INSTRUCTION_V1 = "(uint8,bytes32,bool,uint256,uint256,uint256,uint256,uint8,uint256,uint256,uint256)"


class MissingFunction(FairbookError):
    """A contract was asked for a function that its ABI lacks, so nothing was sent to the node."""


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

    @property
    def topic(self) -> str:
        """An event's first topic, as a node writes it."""
        return "0x" + self.hash.hex()


@cache
def signatures(contract: str, kind: str) -> Mapping[str, Signature]:
    """Returns a contract's ABI entries of one type, such as "function" or "event", by name."""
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
        """Returns the one value that the function returns, or a tuple of them."""
        values = eth_abi.decode(self.outputs, answer)
        return values[0] if len(values) == 1 else values


@dataclass(frozen=True, slots=True)
class Contract:
    """A contract at an address, with today's ABI. Calling it encodes a call to the function named.

    An adapter's `contract` gives one with the ABI of its version.
    """

    name: str
    address: str

    @property
    def title(self) -> str:
        """What errors call it."""
        return self.name

    def signatures(self, kind: str) -> Mapping[str, Signature]:
        return signatures(self.name, kind)

    def __call__(self, function: str, *args: Any) -> Invocation:
        if (signature := self.signatures("function").get(function)) is None:
            raise MissingFunction(f"{self.title} has no function {function}")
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
    """Returns any token as a contract: the test token's ABI covers ERC-20 and EIP-2612."""
    return Contract("TestToken", address)


def _as_v1(value: Any) -> Any:
    """Gives each `Instruction` in `value` the shorter form. It raises rather than drop a worst price."""
    if isinstance(value, Instruction):
        return value.as_v1()
    return [_as_v1(item) for item in value] if isinstance(value, list | tuple) else value


def _types(items: Sequence[Any]) -> tuple[str, ...]:
    return tuple(collapse_if_tuple(item) for item in items)

"""Reads contracts."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Protocol

from eth_abi.exceptions import DecodingError

from fairbook.node.blocks import BlockTag
from fairbook.node.errors import Cause, NodeError, RpcError
from fairbook.node.monad import RESERVE_RULE
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import Invocation
from fairbook.protocol.errors import InsufficientFunds, Refused, decode_revert, encode_reason

_CALLS_PER_TRIP = 100


class Node(Protocol):
    """As much of a node as reading contracts takes. `Rpc` is one."""

    async def chain_id(self) -> int: ...

    async def run(self, calls: Sequence[Invocation], block: BlockTag, sender: str | None, /) -> list[bytes]:
        """Returns what each call returns, with no transaction."""


@contextmanager
def reverts_decoded() -> Iterator[None]:
    try:
        yield
    except RpcError as error:
        if error.cause is Cause.BELOW_RESERVE:
            raise InsufficientFunds(RESERVE_RULE) from None
        if error.revert_reason:
            raise decode_revert(encode_reason(error.revert_reason)) from None
        if error.cause is Cause.REVERTED:
            raise decode_revert(error.data) from None
        raise


async def read(rpc: Node, call: Invocation, block: BlockTag = "latest", sender: str | None = None) -> Any:
    (value,) = await read_all(rpc, [call], block, sender)
    return value


async def read_all(
    rpc: Node, calls: Sequence[Invocation], block: BlockTag = "latest", sender: str | None = None
) -> list[Any]:
    values = []
    for start in range(0, len(calls), _CALLS_PER_TRIP):
        chunk = calls[start : start + _CALLS_PER_TRIP]
        with reverts_decoded():
            answers = await rpc.run(chunk, block, sender)
        values += [_decode(call, answer) for call, answer in zip(chunk, answers, strict=True)]
    return values


async def simulate(rpc: Node, call: Invocation, block: BlockTag, sender: str) -> None:
    """Runs a transaction's call without sending it, and raises Refused if it would revert."""
    await read(rpc, replace(call, outputs=()), block, sender)


async def read_past(rpc: Rpc, call: Invocation, block: BlockTag) -> Any | None:
    """Reads a view at a block, with no retry. None if the node cannot tell: most keep only recent states."""
    try:
        return _decode(call, await rpc.run_once(call, block))
    except (NodeError, Refused):
        return None


async def estimate_gas(rpc: Rpc, call: Invocation, sender: str, block: int | None = None) -> int:
    with reverts_decoded():
        return await rpc.estimate_gas(call, sender, block)


def _decode(call: Invocation, answer: bytes) -> Any:
    try:
        return call.decode(answer)
    except (DecodingError, UnicodeDecodeError, OverflowError):
        raise Refused(f"{call.to} is not the contract expected: its answer does not fit the ABI") from None

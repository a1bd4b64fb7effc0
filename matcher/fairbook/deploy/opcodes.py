"""Whether a chain runs the opcodes that the contracts are compiled for."""

from collections.abc import Awaitable, Callable

from fairbook.errors import FairbookError
from fairbook.node.errors import NodeError, RpcError
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import Invocation

# Each is creation code that leaves 42 in memory's first word by way of its opcodes.
_PLAIN = "602a600052"
_PROBES = {
    "transient storage (EIP-1153)": "602a60005d60005c600052",
    "MCOPY (EIP-5656)": "602a6020526020602060005e",
    "PUSH0 (EIP-3855)": "602a5f52",
}
_RETURN_WORD = "60206000f3"
_ANSWER = (42).to_bytes(32)


async def require_cancun(rpc: Rpc) -> None:
    """A missing opcode and a node's own trouble may be worded alike, so plain code is run for comparison."""

    async def by_call(code: str) -> bool:
        return await rpc.run([_creation(code)]) == [_ANSWER]

    async def by_estimate(code: str) -> bool:
        return bool(await rpc.estimate_gas(_creation(code), None))

    # Not every node takes a call that has no recipient.
    runs = by_call if await _works(by_call, _PLAIN) else by_estimate
    for feature, code in _PROBES.items():
        if await _works(runs, code):
            continue
        # This raises if the node is at fault. One that has just recovered passes the second try.
        await _require(runs)
        if not await _works(runs, code):
            await _require(runs)
            raise FairbookError(
                f"this chain lacks {feature}: the contracts need the Cancun upgrade. Nothing was sent"
            )


async def _require(runs: Callable[[str], Awaitable[bool]]) -> None:
    if not await runs(_PLAIN):
        raise NodeError("the node gave a wrong answer to a plain call")


async def _works(runs: Callable[[str], Awaitable[bool]], code: str) -> bool:
    try:
        return await runs(code)
    except RpcError:
        return False


def _creation(code: str) -> Invocation:
    return Invocation(None, bytes.fromhex(code + _RETURN_WORD))

"""Whether a chain runs the opcodes that the contracts are compiled for."""

from collections.abc import Awaitable, Callable

from fairbook.errors import FairbookError
from fairbook.node.errors import NodeError, RpcError
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import Invocation, creation

# The contracts of `contracts/periphery/Probes.sol`. The creation of each returns 42.
_CONTROL = "ControlProbe"
_PROBES = {
    "transient storage (EIP-1153)": "TransientStorageProbe",
    "MCOPY (EIP-5656)": "McopyProbe",
    "PUSH0 (EIP-3855)": "Push0Probe",
}
_ANSWER = (42).to_bytes(32)

_Simulate = Callable[[Invocation], Awaitable[bool]]


async def require_cancun(rpc: Rpc) -> None:
    """Raises if the chain lacks an opcode that the contracts use, and names it. It sends no transaction.

    A missing opcode and a node's own trouble may be worded alike, so a control is run for comparison.
    """

    async def by_call(probe: Invocation) -> bool:
        return await rpc.run([probe]) == [_ANSWER]

    async def by_estimate(probe: Invocation) -> bool:
        return bool(await rpc.estimate_gas(probe, None))

    # Not every node takes a call that has no recipient.
    simulate = by_call if await _succeeds(by_call, _CONTROL) else by_estimate
    for feature, probe in _PROBES.items():
        if await _succeeds(simulate, probe):
            continue
        # A node that has just recovered passes the second try.
        await _require_working_node(simulate)
        if not await _succeeds(simulate, probe):
            await _require_working_node(simulate)
            raise FairbookError(
                f"this chain lacks {feature}: the contracts need the Cancun upgrade. Nothing was sent"
            )


async def _require_working_node(simulate: _Simulate) -> None:
    if not await simulate(creation(_CONTROL)):
        raise NodeError("the node gave a wrong answer to a plain call")


async def _succeeds(simulate: _Simulate, probe: str) -> bool:
    try:
        return await simulate(creation(probe))
    except RpcError:
        return False

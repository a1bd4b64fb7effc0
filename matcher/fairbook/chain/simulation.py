"""Asks the node what a transaction would log."""

from fairbook.chain.abi import Invocation
from fairbook.chain.logs import Log
from fairbook.chain.rpc import Rpc, understood
from fairbook.chain.transactions import TRANSACTION_GAS_CAP


async def simulate(rpc: Rpc, call: Invocation, sender: str, time: int) -> list[Log] | None:
    """The logs in a next block of that time, or None if it would revert. Not every node has the method."""
    transaction = call.as_json(sender) | {"gas": hex(TRANSACTION_GAS_CAP)}
    block = {"blockOverrides": {"time": hex(time)}, "calls": [transaction]}
    answer = await rpc.call("eth_simulateV1", {"blockStateCalls": [block]}, "latest")
    with understood("simulation"):
        (result,) = answer[0]["calls"]
        return list(result["logs"]) if int(result["status"], 16) else None

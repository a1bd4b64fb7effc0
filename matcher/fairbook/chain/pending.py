"""The time of the block that is being made."""

from contextlib import suppress

from fairbook.chain.follower import Header
from fairbook.chain.rpc import Rpc, RpcError


async def read_pending_time(rpc: Rpc, head: Header) -> int | None:
    """None if the node serves no pending block after `head`.

    Where blocks are made on demand, the latest may be old, and the chain's date far from this machine's.
    """
    with suppress(RpcError, LookupError, TypeError, ValueError):
        pending = await rpc.call("eth_getBlockByNumber", "pending", False)
        if pending["number"] is None or int(pending["number"], 16) > head.number:
            return max(int(pending["timestamp"], 16), head.timestamp)
    return None

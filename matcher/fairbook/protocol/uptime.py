"""A rollup's uptime feed: no oracle price is read while its sequencer is down, or has only just come back."""

from dataclasses import dataclass

from eth_utils.address import to_checksum_address

from fairbook.errors import FairbookError
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import NO_ADDRESS, Contract
from fairbook.protocol.calls import read
from fairbook.protocol.errors import Refused
from fairbook.protocol.feeds import Feed

DEFAULT_GRACE_PERIOD = 3600
MAX_GRACE_PERIOD = 2**32 - 1

_UP, _DOWN = 0, 1


@dataclass(frozen=True, slots=True)
class UptimeFeed:
    address: str
    grace_period: int = DEFAULT_GRACE_PERIOD

    async def allows_prices(self, rpc: Rpc) -> bool:
        since = await read_up_since(rpc, self.address)
        return since is not None and since + self.grace_period <= (await rpc.header()).timestamp


async def read_up_since(rpc: Rpc, feed: str) -> int | None:
    """Returns when the rollup's sequencer came up. None if it is down, or the feed has yet to report."""
    try:
        answer, since, _ = await Feed(rpc, feed).answer()
    except Refused:
        raise FairbookError(f"{feed} is not an uptime feed on this chain") from None
    if answer not in (_UP, _DOWN):
        raise FairbookError(f"{feed} is not an uptime feed: it answers {answer}, and not 0 or 1")
    return since if answer == _UP and since else None


async def read_uptime_feed(rpc: Rpc, sequencer: Contract) -> UptimeFeed | None:
    address, grace_period = await read(rpc, sequencer("getUptimeFeed"))
    return None if address == NO_ADDRESS else UptimeFeed(to_checksum_address(address), grace_period)

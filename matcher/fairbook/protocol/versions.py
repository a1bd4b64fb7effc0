"""What differs between versions of the contracts. They cannot be upgraded, so every version stays in use."""

from dataclasses import dataclass

from eth_utils.crypto import keccak

from fairbook.errors import FairbookError
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import Invocation
from fairbook.protocol.calls import read
from fairbook.protocol.errors import Refused

_ASK_VERSION = keccak(text="version()")[:4]


@dataclass(frozen=True, slots=True)
class ContractVersion:
    """Other code asks for a feature by name, and never compares `number`."""

    number: int
    worst_prices: bool
    """An order without a limit can carry a worst price."""
    capped_fees: bool
    """A fee is rounded down where rounding up would pass the cap."""
    expiring_prices: bool
    """An oracle price expires, and an uptime feed can be set."""
    bounded_calls: bool
    """A call takes a bound on its steps, and hints for the stops that it fires."""
    instant: bool
    """One transaction can queue requests and process them."""
    market_terms: bool
    """A market can trade in auctions, and count its base by a power of ten."""


FIRST = ContractVersion(1, False, False, False, False, False, False)
LATEST = ContractVersion(2, True, True, True, True, True, True)
_BY_NUMBER = {version.number: version for version in (FIRST, LATEST)}


async def read_version(rpc: Rpc, sequencer: str) -> ContractVersion:
    """The chain is asked, since a deployment file may have been written by hand."""
    try:
        number = await read(rpc, Invocation(sequencer, _ASK_VERSION, ("uint256",)))
    except Refused:
        # The first contracts have no such function.
        return FIRST
    if number not in _BY_NUMBER:
        raise FairbookError(
            f"the contracts are version {number}, and this Fairbook knows up to {LATEST.number}: upgrade it"
        )
    return _BY_NUMBER[number]

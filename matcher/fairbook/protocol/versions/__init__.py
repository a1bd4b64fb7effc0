"""One adapter for each version of the spot contracts. They cannot be upgraded, so every version stays in use.

To add a version, subclass the last adapter, list what its ABI adds, override what its contracts do
differently, and append it to `_ADAPTERS`.
"""

from collections.abc import Iterable

from fairbook.errors import FairbookError
from fairbook.protocol.abi import Contract
from fairbook.protocol.calls import Node, read
from fairbook.protocol.errors import Refused
from fairbook.protocol.versions.adapter import ContractVersion, VersionedContract
from fairbook.protocol.versions.v1 import Version1
from fairbook.protocol.versions.v2 import Version2

__all__ = ["FIRST", "LATEST", "VERSIONS", "ContractVersion", "read_version", "version_of"]

_ADAPTERS: tuple[type[ContractVersion], ...] = Version1, Version2

VERSIONS = {adapter.number: adapter(_ADAPTERS[index + 1 :]) for index, adapter in enumerate(_ADAPTERS)}
FIRST, LATEST = VERSIONS[min(VERSIONS)], VERSIONS[max(VERSIONS)]


async def read_version(node: Node, sequencer: str) -> ContractVersion:
    """Returns the adapter for a Sequencer. It asks the chain, since a deployment file may be hand-written."""
    try:
        number = await read(node, Contract("Sequencer", sequencer)("version"))
    except Refused:
        # The first contracts have no such function.
        return FIRST
    if number not in VERSIONS:
        raise FairbookError(
            f"the contracts are version {number}, and this Fairbook knows up to {LATEST.number}: upgrade it"
        )
    return VERSIONS[number]


def version_of(contracts: Iterable[Contract]) -> ContractVersion:
    """Returns the adapter that made these contracts, or the latest if none did."""
    return next((each.version for each in contracts if isinstance(each, VersionedContract)), LATEST)

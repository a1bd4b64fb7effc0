"""Finds out whether a chain prices gas as Ethereum does."""

import time
from hashlib import shake_128

from fairbook.node.errors import RpcError
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import Invocation, creation
from fairbook.protocol.artifacts import load_artifact
from fairbook.units import div_up

_PROBE = "GasScheduleProbe"
_SLOTS, _ACCOUNTS, _DATA_BYTES = 20, 4, 3_000
# The probe's loops, hashing and memory, as Anvil counts them. A test holds the whole sum to Anvil's.
_COMPUTATION_GAS = 5_300
# Nodes stop their search for an estimate a few hundredths above the need.
_TOLERANCE_PERCENT = 5
# A rollup's price for data moves with its parent chain's, and any chain may fork.
_VALID_SECONDS = 600


def gas_probe() -> tuple[Invocation, int]:
    """Returns a creation that uses cold state and data that does not compress, and its gas on Ethereum."""
    probe = creation(_PROBE, _SLOTS, _ACCOUNTS, shake_128().digest(_DATA_BYTES))
    size, zeros = len(probe.data), probe.data.count(0)
    # The prices of a creation, of its data (EIP-2028) and words (EIP-3860), and of the code that it leaves.
    creating = 53_000 + 16 * (size - zeros) + 4 * zeros + 2 * div_up(size, 32)
    creating += 200 * load_artifact(_PROBE).runtime_size
    # Those of cold slots, cold accounts and a fresh slot (EIP-2929).
    state = _SLOTS * 2_100 + _ACCOUNTS * 2_600 + 22_100
    return probe, creating + state + _COMPUTATION_GAS


class GasSchedule:
    """Compares the node's estimate of a probe with Ethereum's price for it, and remembers for a while."""

    def __init__(self, rpc: Rpc, sender: str) -> None:
        self._rpc = rpc
        self._sender = sender
        self._is_ethereums = False
        self._valid_until = 0.0

    async def is_ethereums(self) -> bool:
        """Whether a gas limit worked out from Ethereum's prices is enough here. If in doubt, it is not."""
        if time.monotonic() >= self._valid_until:
            probe, expected = gas_probe()
            try:
                estimate = await self._rpc.estimate_gas(probe, self._sender)
                self._is_ethereums = 100 * estimate <= (100 + _TOLERANCE_PERCENT) * expected
            except RpcError:
                self._is_ethereums = False
            self._valid_until = time.monotonic() + _VALID_SECONDS
        return self._is_ethereums

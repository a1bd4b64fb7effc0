"""Finds out whether a chain prices gas as Ethereum does."""

import time
from hashlib import shake_128
from typing import NamedTuple

from fairbook.node.errors import RpcError
from fairbook.node.rpc import Rpc

_READS, _ACCOUNTS, _DATA_BYTES = 20, 4, 3_000
# Nodes stop their search for an estimate a few hundredths above the need.
_TOLERANCE_PERCENT = 5
# A rollup's price for data moves with its parent chain's, and any chain may fork.
_VALID_SECONDS = 600


class _Creation(NamedTuple):
    data: bytes
    to: None = None
    value: int = 0


def _probe() -> tuple[_Creation, int]:
    """Code that uses cold state, with data that does not compress; and the gas that Ethereum asks for it."""
    noise = bytes(byte or 1 for byte in shake_128().digest(_DATA_BYTES))
    # Scattered, since some chains charge for a page of neighbouring slots once.
    keys = [b"\x73" + noise[20 * index : 20 * index + 20] for index in range(_READS + _ACCOUNTS + 1)]
    code = b"".join(key + b"\x54" for key in keys[:_READS])  # PUSH20, SLOAD
    code += b"".join(key + b"\x31" for key in keys[_READS:-1])  # PUSH20, BALANCE
    code += 2 * keys[-1] + b"\x55\x00" + noise  # PUSH20, PUSH20, SSTORE, STOP
    execution = _READS * 2_103 + _ACCOUNTS * 2_603 + 22_106
    return _Creation(code), 53_000 + 16 * len(code) + len(code) // 16 + execution


class GasSchedule:
    def __init__(self, rpc: Rpc, sender: str) -> None:
        self._rpc = rpc
        self._sender = sender
        self._is_ethereums = False
        self._valid_until = 0.0

    async def is_ethereums(self) -> bool:
        """Whether a gas limit worked out from Ethereum's prices is enough here. If in doubt, it is not."""
        if time.monotonic() >= self._valid_until:
            creation, expected = _probe()
            try:
                estimate = await self._rpc.estimate_gas(creation, self._sender)
                self._is_ethereums = 100 * estimate <= (100 + _TOLERANCE_PERCENT) * expected
            except RpcError:
                self._is_ethereums = False
            self._valid_until = time.monotonic() + _VALID_SECONDS
        return self._is_ethereums

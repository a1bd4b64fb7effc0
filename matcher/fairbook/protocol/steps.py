"""What each piece of work costs in steps, and the most gas that a call with a bound on its steps can use.

The costs are the constants of `Steps.sol`, which explains each. They are taken from the build when the first
is used, so that importing this module does not load the build. Every version of the contracts has these
costs, but for those in `VersionSteps`.
"""

from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from fairbook.protocol.artifacts import load_constants

PER_CALL: int
MARKET: int
REQUEST: int
TAKER: int
MAKER: int
UNLINK: int
LINK: int
STOP: int
ROUND: int
PAIRING: int
VOID: int
WALK: int
INSPECT: int
FOK_CHECK: int
MAX_REQUESTS: int

GAS_PER_STEP = 1_000
"""The most gas that a step takes: the contracts count each piece of work at its worst case."""

# Work that has begun runs past the allowance by less than this, unless it is a fill-or-kill's check.
_OVERDRAFT = 250
# What no step pays for: the transaction, reading and popping the queue, and ten fresh slots to pause in.
_CALL_GAS = 62_000 + 10 * 22_100
# One hint's calldata and lookup, shared among the steps of the link that it serves.
_HINT_GAS_PER_STEP = 20


class VersionSteps(NamedTuple):
    """The costs in which the versions differ. Each adapter gives its own.

    `fok_maker` is for each maker that a fill-or-kill's check meets. `void_check` is for reading a trader's
    void state in a clearing, and is 0 on contracts that have no void orders.
    """

    fok_maker: int
    void_check: int


def gas_for(max_steps: int, unpausable: int = 0) -> int:
    """Returns enough gas for one request under a bound, if its first `unpausable` steps cannot pause."""
    steps = _constants()["MARKET"] + max(max_steps, unpausable) + _OVERDRAFT
    return _CALL_GAS + steps * (GAS_PER_STEP + _HINT_GAS_PER_STEP)


def affordable(gas: int) -> int:
    """Returns the highest bound that `gas` is enough for, or else the lowest that makes progress."""
    steps = (gas - gas_for(0)) // (GAS_PER_STEP + _HINT_GAS_PER_STEP)
    return max(1, min(steps, max_bound()))


def max_bound() -> int:
    """Returns the highest bound that has any effect: a call's allowance, less its first market."""
    return _constants()["PER_CALL"] - _constants()["MARKET"]


@cache
def _constants() -> dict[str, int]:
    return load_constants("Steps")


# Hidden from type checkers, which would otherwise accept any name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> int:
        if not name.isupper() or name not in _constants():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        # As a global it is found at full speed, which the planner's loop needs.
        value = globals()[name] = _constants()[name]
        return value

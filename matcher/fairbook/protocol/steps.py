"""The steps of `contracts/book/Steps.sol`, and the most gas that a call with a bound on them can use."""

PER_CALL = 13_500
MARKET = 125
REQUEST = 20
TAKER = 32
MAKER = 52
UNLINK = 22
LINK = 60
STOP = 30
ROUND = 100
PAIRING = 10
WALK = 3
MAX_REQUESTS = 256

GAS_PER_STEP = 1_000
"""The contracts count each piece of work at its worst case."""

# Work that has begun runs past the allowance by less than this, unless it is a fill-or-kill's check.
_OVERDRAFT = 250
# What no step pays for: the transaction, reading and popping the queue, and ten fresh slots to pause in.
_CALL_GAS = 62_000 + 10 * 22_100
# One hint's calldata and lookup, shared among the steps of the link that it serves.
_HINT_GAS_PER_STEP = 20


def gas_for(max_steps: int, unpausable: int = 0) -> int:
    """Enough for one request under a bound, if the first `unpausable` of its steps must be taken at once."""
    steps = MARKET + max(max_steps, unpausable) + _OVERDRAFT
    return _CALL_GAS + steps * (GAS_PER_STEP + _HINT_GAS_PER_STEP)


def affordable(gas: int) -> int:
    """The highest bound that `gas` is enough for, or else the lowest that makes progress."""
    steps = (gas - gas_for(0)) // (GAS_PER_STEP + _HINT_GAS_PER_STEP)
    return max(1, min(steps, PER_CALL - MARKET))

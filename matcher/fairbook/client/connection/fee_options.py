"""Turns a client's options for gas into the policy by which its wallet sends."""

import math
from numbers import Real

from fairbook.errors import FairbookError
from fairbook.node.sender import SendPolicy
from fairbook.protocol.wallet import SHARED_KEY
from fairbook.units import Number, to_units

_GWEI_DECIMALS = 9


def send_policy(
    tip_gwei: Number | float | None, max_fee_gwei: Number | float | None, replace_after_seconds: float | None
) -> SendPolicy:
    policy = SHARED_KEY
    if max_fee_gwei is not None:
        policy = policy._replace(max_fee=_wei(max_fee_gwei, "max_fee_gwei"))
        if not policy.max_fee:
            raise FairbookError("max_fee_gwei must be above zero")
    if tip_gwei is not None:
        if (tip := _wei(tip_gwei, "tip_gwei")) > policy.max_fee:
            raise FairbookError("tip_gwei cannot be above max_fee_gwei, which includes it")
        policy = policy._replace(tip=tip)
    if (seconds := replace_after_seconds) is not None:
        if not isinstance(seconds, Real) or isinstance(seconds, bool) or not 0 < float(seconds) < math.inf:
            raise FairbookError(f"replace_after_seconds must be a number above zero, not {seconds!r}")
        policy = policy._replace(replace_after=float(seconds), is_urgent=True)
    return policy


def _wei(gwei: Number | float, name: str) -> int:
    """Takes a float too, as it is written: a price of gas is only an offer."""
    return to_units(str(gwei) if isinstance(gwei, float) else gwei, name, _GWEI_DECIMALS)

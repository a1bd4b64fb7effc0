"""What a bundle may cost the operator, from its instructions alone. A receipt later corrects it."""

from collections.abc import Sequence
from typing import NamedTuple

from fairbook.engine.model import ORDERS, STOPS, Action
from fairbook.engine.taking import FOK_MAX_MAKERS
from fairbook.protocol import steps
from fairbook.protocol.bundles import ACCOUNT_GAS
from fairbook.protocol.instructions import Instruction
from fairbook.protocol.steps import VersionSteps

_BUNDLE_GAS = 50_000
_ORDER_GAS = 150_000
_AMENDMENT_GAS = 120_000
_CANCEL_GAS = 60_000
# EIP-7623's highest price.
_GAS_PER_BYTE = 40


class Kind(NamedTuple):
    """How the allowances treat an instruction.

    `gas` queues and processes it, but for the resting orders that it may sweep. `later_gas` is for work that
    another request will set off. One that `only_cancels` may draw on the reserve for cancels.
    """

    gas: int
    later_gas: int = 0
    only_cancels: bool = False


def classify(item: Instruction, costs: VersionSteps | None = None) -> Kind:
    """Returns an instruction's kind. `costs` are those of the contracts, by default the latest."""
    if item.action is Action.CANCEL:
        return Kind(_CANCEL_GAS, only_cancels=True)
    if item.action is Action.VOID_ALL:
        return Kind(_AMENDMENT_GAS, only_cancels=True)
    if item.action is Action.CANCEL_AFTER:
        # Turning the switch off takes no order out of the market.
        return Kind(_AMENDMENT_GAS, only_cancels=bool(item.expiry))
    if item.action in STOPS:
        return Kind(_ORDER_GAS, later_gas=_ORDER_GAS)
    if item.action in ORDERS:
        check = FOK_MAX_MAKERS * (steps.WALK + costs.fok_maker) if costs else steps.FOK_CHECK
        walk = check if item.action is Action.FOK else item.levels * steps.WALK
        return Kind(_ORDER_GAS + walk * steps.GAS_PER_STEP)
    return Kind(_AMENDMENT_GAS)


class Estimate(NamedTuple):
    """A bundle's gas, and the parts of it that a receipt's sharing needs: see `metering`."""

    gas: int
    signature_gas: int = 0
    later_gas: int = 0


def estimate(
    instructions: Sequence[Instruction],
    account_signature: bytes | None = None,
    costs: VersionSteps | None = None,
) -> Estimate:
    """Estimates a bundle. `account_signature` is its signature if a contract must be asked about it."""
    kinds = [classify(item, costs) for item in instructions]
    checking = 0 if account_signature is None else ACCOUNT_GAS + _GAS_PER_BYTE * len(account_signature)
    later = sum(kind.later_gas for kind in kinds)
    return Estimate(_BUNDLE_GAS + sum(kind.gas for kind in kinds) + checking + later, checking, later)


def only_cancels(instructions: Sequence[Instruction]) -> bool:
    return all(classify(item).only_cancels for item in instructions)

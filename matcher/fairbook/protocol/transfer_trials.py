"""Tries a token's `transfer` without sending it, to find a token that the vault could not pay out."""

from contextlib import suppress
from typing import NamedTuple

from fairbook.node.blocks import BlockTag
from fairbook.node.errors import NodeError, RpcError
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import Invocation, erc20
from fairbook.protocol.errors import Refused
from fairbook.protocol.tokens import answers_true

# A token that counts in shares rounds a balance by a unit or two.
_ROUNDING = 2


class TransferFault(NamedTuple):
    """What is wrong with a transfer, as words that follow the token's name.

    If it `is_revert`, the token refuses openly, as while it is paused, and may work at another time.
    """

    words: str
    is_revert: bool = False


async def find_transfer_fault(
    rpc: Rpc, token: str, sender: str, recipient: str, units: int, block: BlockTag
) -> TransferFault | None:
    """Returns what is wrong with this transfer, or None if nothing is, or if the node cannot tell."""
    transfer = erc20(token)("transfer", recipient, units)
    try:
        if not await answers_true(rpc, transfer, sender, block):
            return TransferFault(
                "answers false to a transfer: it is paused, blocks an address, or answers false even on "
                "success, which the vault takes for a failure"
            )
    except Refused as refusal:
        return TransferFault(f"refuses a transfer, as if paused or blocking an address ({refusal})", True)
    except RpcError:
        # Some nodes run no call in a contract's name.
        return None
    if await _debit(rpc, token, transfer, sender, block) > units + _ROUNDING:
        return TransferFault("takes more from a sender than the amount sent, which would drain the vault")
    return None


async def _debit(rpc: Rpc, token: str, transfer: Invocation, sender: str, block: BlockTag) -> int:
    """Returns what a transfer takes from its sender, or 0 if the node cannot run calls in turn."""
    balance = erc20(token)("balanceOf", sender)
    with suppress(NodeError):
        before, _, after = await rpc.run_in_turn([balance, transfer, balance], sender, block)
        if before and after:
            return int.from_bytes(before[:32]) - int.from_bytes(after[:32])
    return 0

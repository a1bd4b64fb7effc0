"""Monad's rules that no receipt or error would explain in time."""

from fairbook.node.rpc import Rpc

MONAD_CHAIN_IDS = frozenset({143, 10_143})
"""Its mainnet and its testnet."""

RESERVE_RULE = (
    "Monad reverts a payment that leaves under 10 MON in an account that has EIP-7702 code or has just sent "
    "another transaction: pay less, or wrap the coin from another account and pay in the token"
)

_RESERVE = 10 * 10**18


async def dips_into_reserve(rpc: Rpc, chain_id: int, payer: str, value: int) -> bool:
    """Whether the chain is Monad, and paying `value` wei would leave the payer with less than its reserve."""
    return bool(value) and chain_id in MONAD_CHAIN_IDS and 0 <= await rpc.balance(payer) - value < _RESERVE

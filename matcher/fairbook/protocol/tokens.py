"""ERC-20 tokens: balances, approvals, permits and wrapped coins."""

from typing import NamedTuple

import eth_abi.abi as eth_abi
from eth_utils.crypto import keccak

from fairbook.node.blocks import BlockTag
from fairbook.node.rpc import Rpc
from fairbook.node.signing_key import SigningKey, run_signer
from fairbook.protocol.abi import Contract, Invocation, erc20
from fairbook.protocol.calls import read, read_all

_PERMIT_TYPE = keccak(
    text="Permit(address owner,address spender,uint256 value,uint256 nonce,uint256 deadline)"
)


class Permit(NamedTuple):
    """An EIP-2612 permit's deadline and signature."""

    deadline: int
    v: int
    r: bytes
    s: bytes


def approve(token: str, spender: str, units: int) -> Invocation:
    return erc20(token)("approve", spender, units)


def mint(token: str, recipient: str, units: int) -> Invocation:
    """Returns the call that mints a test token, which anyone may do."""
    return erc20(token)("mint", recipient, units)


async def read_symbols(rpc: Rpc, *tokens: str) -> list[str]:
    return await read_all(rpc, [erc20(token)("symbol") for token in tokens])


async def read_decimals(rpc: Rpc, token: str) -> int:
    """Returns a token's decimals. Raises Refused unless it also has a supply and balances, unlike a feed."""
    contract = erc20(token)
    calls = [contract("decimals"), contract("totalSupply"), contract("balanceOf", token)]
    decimals, _, _ = await read_all(rpc, calls)
    return int(decimals)


async def read_wrapped_decimals(rpc: Rpc, token: str, sender: str) -> int:
    """Returns a wrapped coin's decimals. Raises Refused if it cannot wrap nothing, which needs no funds."""
    decimals = await read(rpc, erc20(token)("decimals"))
    await read(rpc, Contract("IWrappedCoin", token)("deposit"), "latest", sender)
    return int(decimals)


async def read_balance_and_allowance(
    rpc: Rpc, token: str, owner: str, spender: str, block: BlockTag
) -> tuple[int, int]:
    calls = [erc20(token)("balanceOf", owner), erc20(token)("allowance", owner, spender)]
    balance, allowance = await read_all(rpc, calls, block)
    return balance, allowance


async def sign_permit(
    rpc: Rpc, token: str, key: SigningKey, spender: str, units: int, deadline: int, block: BlockTag
) -> Permit:
    """Signs an EIP-2612 permit. Raises Refused if the token lacks that standard's views."""
    # Slow to import, and a program that only reads does without it.
    from eth_account.messages import SignableMessage

    contract = erc20(token)
    domain, nonce = await read_all(
        rpc, [contract("DOMAIN_SEPARATOR"), contract("nonces", key.address)], block
    )
    fields = _PERMIT_TYPE, key.address, spender, units, nonce, deadline
    body = keccak(eth_abi.encode(["bytes32", "address", "address", *["uint256"] * 3], fields))
    signed = await run_signer(key, lambda: key.sign_message(SignableMessage(b"\x01", domain, body)))
    return Permit(deadline, signed.v, signed.r.to_bytes(32), signed.s.to_bytes(32))

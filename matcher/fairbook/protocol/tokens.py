"""ERC-20 tokens: balances, approvals, permits and wrapped coins."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import eth_abi.abi as eth_abi
from eth_abi.exceptions import DecodingError
from eth_utils.crypto import keccak

from fairbook.node.blocks import BlockTag
from fairbook.node.errors import Cause, RpcError
from fairbook.node.rpc import Rpc
from fairbook.node.signing_key import SigningKey, run_signer
from fairbook.protocol.abi import Contract, Invocation, erc20
from fairbook.protocol.calls import read, read_all, reverts_decoded
from fairbook.protocol.errors import Refused

_MAX_SYMBOL_LENGTH = 40
_PERMIT_TYPE = keccak(
    text="Permit(address owner,address spender,uint256 value,uint256 nonce,uint256 deadline)"
)


class Permit(NamedTuple):
    """An EIP-2612 permit's deadline and signature."""

    deadline: int
    v: int
    r: bytes
    s: bytes


@contextmanager
def throws_as_refusals() -> Iterator[None]:
    """Takes an invalid opcode or jump for a refusal, which is how tokens from before REVERT refuse."""
    try:
        with reverts_decoded():
            yield
    except RpcError as error:
        if error.cause is Cause.CANNOT_RUN:
            raise Refused(f"the token failed the call: {error.reason}") from None
        raise


async def answers_true(rpc: Rpc, call: Invocation, sender: str, block: BlockTag) -> bool:
    """Tries a transfer or an approval. As in the vault, no answer counts as true. Raises if it reverts."""
    with throws_as_refusals():
        (answer,) = await rpc.run([call], block, sender)
    return not answer or answer[:32] == (1).to_bytes(32)


def approve(token: str, spender: str, units: int) -> Invocation:
    return erc20(token)("approve", spender, units)


def mint(token: str, recipient: str, units: int) -> Invocation:
    """Returns the call that mints a test token, which anyone may do."""
    return erc20(token)("mint", recipient, units)


async def read_symbols(rpc: Rpc, *tokens: str) -> list[str]:
    """Returns the tokens' symbols. Raises Refused if one has none that is short and safe to print."""
    with throws_as_refusals():
        answers = await rpc.run([erc20(token)("symbol") for token in tokens])
    return [_symbol_in(answer, token) for answer, token in zip(answers, tokens, strict=True)]


def _symbol_in(answer: bytes, token: str) -> str:
    with suppress(DecodingError, UnicodeDecodeError, OverflowError):
        # Some early tokens, such as MKR, answer with a bytes32.
        raw = answer if len(answer) == 32 else eth_abi.decode(["bytes"], answer)[0]
        symbol: str = raw.rstrip(b"\0").decode()
        if symbol.strip() and len(symbol) <= _MAX_SYMBOL_LENGTH and symbol.isprintable():
            return symbol
    raise Refused(f"{token} has no usable symbol")


async def read_balance(rpc: Rpc, token: str, owner: str, block: BlockTag) -> int:
    with throws_as_refusals():
        return int(await read(rpc, erc20(token)("balanceOf", owner), block))


async def read_decimals(rpc: Rpc, token: str) -> int:
    """Returns a token's decimals. Raises Refused unless it also has a supply and balances, unlike a feed."""
    contract = erc20(token)
    calls = [contract("decimals"), contract("totalSupply"), contract("balanceOf", token)]
    with throws_as_refusals():
        decimals, _, _ = await read_all(rpc, calls)
    return int(decimals)


async def has_padded_decimals(rpc: Rpc, token: str) -> bool:
    """Whether `decimals` answers with more than one word, as early Vyper proxies do. No market takes that."""
    with throws_as_refusals():
        (answer,) = await rpc.run([erc20(token)("decimals")])
    return len(answer) > 32


async def read_wrapped_decimals(rpc: Rpc, token: str, sender: str) -> int:
    """Returns a wrapped coin's decimals. Raises Refused if it cannot wrap nothing, which needs no funds."""
    with throws_as_refusals():
        decimals = await read(rpc, erc20(token)("decimals"))
        await read(rpc, Contract("IWrappedCoin", token)("deposit"), "latest", sender)
    return int(decimals)


async def read_balance_and_allowance(
    rpc: Rpc, token: str, owner: str, spender: str, block: BlockTag
) -> tuple[int, int]:
    calls = [erc20(token)("balanceOf", owner), erc20(token)("allowance", owner, spender)]
    with throws_as_refusals():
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

"""Checks a signature as `contracts/lib/signing/Signatures.sol` does, and brings it into a form that it takes.

From a key the contracts take only 65 bytes, with a low s and a v of 27 or 28. Wallets give other forms too.
"""

from contextlib import suppress
from typing import NamedTuple

import eth_abi.abi as eth_abi
from eth_abi.exceptions import DecodingError
from eth_keys.constants import SECPK1_N
from eth_keys.datatypes import Signature
from eth_keys.exceptions import BadSignature
from eth_utils.address import to_checksum_address
from eth_utils.exceptions import ValidationError

from fairbook.node.errors import RpcError
from fairbook.protocol.abi import Invocation
from fairbook.protocol.bundles import ACCOUNT_GAS, refusal_named
from fairbook.protocol.errors import NotAuthorized
from fairbook.protocol.versions.adapter import SpotContracts

_IS_VALID_SIGNATURE = bytes.fromhex("1626ba7e")
_CALL_GAS = 21_000
_ERC_6492_SUFFIX = bytes.fromhex("6492" * 16)
# EIP-155 counts v from here, by two for each chain id, so it may need more than a byte.
_FIRST_EIP_155_V = 35
_LONGEST_V = 32


class ValidSignature(NamedTuple):
    """A signature that the contracts take. If it is `by_account`, they must ask the signer's contract."""

    signature: bytes
    by_account: bool


async def verify(contracts: SpotContracts, signer: str, digest: bytes, signature: bytes) -> ValidSignature:
    """Returns a signature by the signer's key or EIP-1271 account in the contracts' form, or raises."""
    inner = _unwrapped(signature)
    canonical = canonical_form(inner)
    # First, as in the contracts: an EIP-7702 account has code, and its key still signs for it.
    if canonical and _recover(digest, canonical) == to_checksum_address(signer):
        return ValidSignature(canonical, False)
    refusal = refusal_named("InvalidSignature", signer)
    if any(await contracts.rpc.codes([signer])):
        # An account may give any bytes a meaning of its own, so they go as they are before they go mended.
        for form in dict.fromkeys((inner, canonical or inner, signature)):
            if await _account_accepts(contracts, signer, digest, form):
                return ValidSignature(form, True)
    elif inner != signature:
        message = (
            f"wallet {signer} is not deployed yet, so the contracts cannot check its ERC-6492 signature: "
            "send any transaction from it first"
        )
        raise NotAuthorized(message, refusal.code, refusal.details)
    raise refusal


def canonical_form(signature: bytes) -> bytes | None:
    """Returns a key's signature as r, a low s, and a v of 27 or 28. None if it cannot be a key's.

    It reads EIP-2098's 64 bytes, a v of 0 or 1 or as in EIP-155, and a high s.
    """
    if not 64 <= len(signature) <= 64 + _LONGEST_V:
        return None
    s, v = int.from_bytes(signature[32:64]), int.from_bytes(signature[64:])
    if len(signature) == 64:
        parity, s = divmod(s, 1 << 255)
    elif v in (0, 1):
        parity = v
    elif v in (27, 28) or v >= _FIRST_EIP_155_V:
        parity = 1 - v % 2
    else:
        return None
    if not 0 < s < SECPK1_N:
        return None
    if s > SECPK1_N // 2:
        parity, s = 1 - parity, SECPK1_N - s
    return signature[:32] + s.to_bytes(32) + bytes([27 + parity])


def _unwrapped(signature: bytes) -> bytes:
    """Takes a signature out of ERC-6492's wrapper, which also says how to deploy its wallet."""
    if signature.endswith(_ERC_6492_SUFFIX):
        with suppress(DecodingError, OverflowError):
            wrapped = signature.removesuffix(_ERC_6492_SUFFIX)
            return bytes(eth_abi.decode(["address", "bytes", "bytes"], wrapped)[2])
    return signature


def _recover(digest: bytes, canonical: bytes) -> str | None:
    with suppress(BadSignature, ValidationError):
        parsed = Signature(canonical[:64] + bytes([canonical[64] - 27]))
        return parsed.recover_public_key_from_msg_hash(digest).to_checksum_address()
    return None


async def _account_accepts(contracts: SpotContracts, account: str, digest: bytes, signature: bytes) -> bool:
    call = Invocation(
        account, _IS_VALID_SIGNATURE + eth_abi.encode(["bytes32", "bytes"], [digest, signature])
    )
    try:
        gas = ACCOUNT_GAS + _CALL_GAS
        (answer,) = await contracts.rpc.run([call], sender=contracts.gateway.address, gas=gas)
    except RpcError as error:
        if error.is_final:
            return False
        raise
    return answer[:32] == _IS_VALID_SIGNATURE.ljust(32, b"\0")

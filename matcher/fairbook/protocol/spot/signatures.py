"""Checks a signature as `contracts/lib/signing/Signatures.sol` does."""

from contextlib import suppress

import eth_abi.abi as eth_abi
from eth_keys.constants import SECPK1_N
from eth_keys.datatypes import Signature
from eth_keys.exceptions import BadSignature
from eth_utils.exceptions import ValidationError

from fairbook.node.errors import RpcError
from fairbook.protocol.abi import Invocation
from fairbook.protocol.bundles import Bundle
from fairbook.protocol.versions.adapter import SpotContracts

_IS_VALID_SIGNATURE = bytes.fromhex("1626ba7e")
# What the Gateway gives an account, and what a call costs by itself.
_ACCOUNT_GAS = 500_000 + 21_000


async def is_signed(contracts: SpotContracts, bundle: Bundle, digest: bytes) -> bool:
    """Whether a bundle is signed by its signer's key, or by its EIP-1271 account."""
    if _recover(digest, bundle.signature) == bundle.signer:
        return True
    question = _IS_VALID_SIGNATURE + eth_abi.encode(["bytes32", "bytes"], [digest, bundle.signature])
    call = Invocation(bundle.signer, question)
    try:
        (answer,) = await contracts.rpc.run([call], sender=contracts.gateway.address, gas=_ACCOUNT_GAS)
    except RpcError as error:
        if error.is_final:
            return False
        raise
    # A precompile can echo the question, and has no code.
    return answer[:32] == _IS_VALID_SIGNATURE.ljust(32, b"\0") and any(
        await contracts.rpc.codes([bundle.signer])
    )


def _recover(digest: bytes, signature: bytes) -> str | None:
    if (
        len(signature) == 65
        and signature[64] in (27, 28)
        and int.from_bytes(signature[32:64]) <= SECPK1_N // 2
    ):
        with suppress(BadSignature, ValidationError):
            parsed = Signature(signature[:64] + bytes([signature[64] - 27]))
            return parsed.recover_public_key_from_msg_hash(digest).to_checksum_address()
    return None

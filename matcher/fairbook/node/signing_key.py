"""What Fairbook asks of a key, and how it calls one that may be slow, such as a KMS or a hardware wallet."""

import asyncio
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from eth_utils.address import is_address, to_checksum_address

from fairbook.errors import FairbookError
from fairbook.tasks import PerLoop

_Value = TypeVar("_Value")


class SigningKey(Protocol):
    """Any eth-account `BaseAccount`. Naming that class instead would load eth-account, which is slow."""

    @property
    def address(self) -> str: ...
    def sign_message(self, message: Any, /) -> Any: ...
    def sign_transaction(self, fields: Any, /) -> Any: ...


class ExternalKey:
    """A key whose every call may block. Its address is read once, and it signs one thing at a time."""

    def __init__(self, key: SigningKey) -> None:
        address = getattr(key, "address", None)
        can_sign = hasattr(key, "sign_message") or hasattr(key, "sign_transaction")
        if not (can_sign and address and is_address(address)):
            raise FairbookError(
                f"the key must be 64 hexadecimal digits or an eth-account account, not {type(key).__name__}"
            )
        self.address: str = to_checksum_address(address)
        self.lock = PerLoop(asyncio.Lock)
        self._key = key

    def sign_message(self, message: Any, /) -> Any:
        return self._key.sign_message(message)

    def sign_transaction(self, fields: Any, /) -> Any:
        return self._key.sign_transaction(fields)


async def open_key(key: SigningKey) -> SigningKey:
    """Returns a caller's key ready for `run_signer`: as it is if it is in memory, or as an `ExternalKey`."""
    is_in_memory = type(key).__module__ == "eth_account.signers.local"
    return key if is_in_memory else await asyncio.to_thread(ExternalKey, key)


async def run_signer(key: SigningKey, sign: Callable[[], _Value]) -> _Value:
    """Calls `sign`, which uses `key`. An external key signs on a thread, so that the event loop runs on."""
    if not isinstance(key, ExternalKey):
        return sign()
    async with key.lock.get():
        return await asyncio.to_thread(sign)

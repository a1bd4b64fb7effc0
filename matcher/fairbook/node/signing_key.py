"""What Fairbook asks of a key. Naming eth-account's class instead would load it, which is slow."""

from typing import Any, Protocol


class SigningKey(Protocol):
    """Such as eth-account's `LocalAccount`."""

    @property
    def address(self) -> str: ...
    def sign_message(self, message: Any, /) -> Any: ...
    def sign_transaction(self, fields: Any, /) -> Any: ...

"""Loads the key that signs. It comes from a keystore or the environment, never from an argument."""

import getpass
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from fairbook.errors import FairbookError

# eth-account is slow to import, so that waits until there is a key.
if TYPE_CHECKING:
    from eth_account.signers.local import LocalAccount

KEY_VARIABLE = "FAIRBOOK_PRIVATE_KEY"
PASSWORD_VARIABLE = "FAIRBOOK_KEYSTORE_PASSWORD"


def load_key(keystore: Path | None = None) -> "LocalAccount":
    if keystore is not None:
        from fairbook.node.keystore import open_keystore

        return open_keystore(keystore, lambda: _password_of(keystore))
    if not os.environ.get(KEY_VARIABLE, "").strip():
        raise FairbookError(f"there is no key: set {KEY_VARIABLE}, or name a keystore file")
    return parse_key(os.environ[KEY_VARIABLE], KEY_VARIABLE)


def parse_key(text: str, source: str = "the key") -> "LocalAccount":
    """Returns the account of a private key in hexadecimal.

    The error says nothing of the text, which may be a real key with a typo.
    """
    from eth_account import Account
    from eth_keys.constants import SECPK1_N

    try:
        secret = bytes.fromhex(text.strip().removeprefix("0x"))
        if len(secret) == 32 and 0 < int.from_bytes(secret) < SECPK1_N:
            key: LocalAccount = Account.from_key(secret)
            return key
    except ValueError:
        pass
    raise FairbookError(f"{source} is not a private key: it must be 64 hexadecimal digits")


def _password_of(keystore: Path) -> str:
    if (password := os.environ.get(PASSWORD_VARIABLE)) is not None:
        return password
    if sys.stdin and sys.stdin.isatty():
        with suppress(EOFError, UnicodeDecodeError):
            return getpass.getpass(f"Password for {keystore}: ")
    raise FairbookError(f"{keystore} needs its password: set {PASSWORD_VARIABLE}")

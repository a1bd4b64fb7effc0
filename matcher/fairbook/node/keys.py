"""Loads the key that signs. It comes from a keystore or the environment, never from an argument."""

import getpass
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from fairbook.errors import FairbookError
from fairbook.textfile import read_lines

# eth-account is slow to import, so that waits until there is a key.
if TYPE_CHECKING:
    from eth_account.signers.local import LocalAccount

KEY_VARIABLE = "FAIRBOOK_PRIVATE_KEY"
PASSWORD_VARIABLE = "FAIRBOOK_KEYSTORE_PASSWORD"


def load_key(keystore: Path | None = None) -> "LocalAccount":
    if keystore is not None:
        return parse_key(_decrypt(keystore).hex(), str(keystore))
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


def _decrypt(keystore: Path) -> bytes:
    from eth_account import Account

    text = "".join(read_lines(keystore))
    password = os.environ.get(PASSWORD_VARIABLE)
    if password is None:
        if not sys.stdin.isatty():
            raise FairbookError(f"{keystore} needs its password: set {PASSWORD_VARIABLE}")
        password = getpass.getpass(f"Password for {keystore}: ")
    try:
        return bytes(Account.decrypt(json.loads(text), password))
    except (ValueError, LookupError, TypeError, AttributeError, NotImplementedError):
        raise FairbookError(
            f"cannot open {keystore}: the password is wrong, or it is not a keystore"
        ) from None

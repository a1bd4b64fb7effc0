"""Hands a private key to the `fairbook` command, in a variable or a keystore file."""

import json

from eth_account import Account

PASSWORD = "correct horse"


def key_variable(key):
    return {"FAIRBOOK_PRIVATE_KEY": key.key.to_0x_hex()}


def keystore_variables(key, folder):
    """Writes keystore.json, with a derivation that is quick and worthless."""
    path = folder / "keystore.json"
    path.write_text(json.dumps(Account.encrypt(key.key, PASSWORD, kdf="pbkdf2", iterations=2)))
    return {"FAIRBOOK_KEYSTORE": str(path), "FAIRBOOK_KEYSTORE_PASSWORD": PASSWORD}

"""A keystore opens as its own account, or is refused with the reason."""

import hashlib
import json
import unicodedata

import pytest
from Crypto.Cipher import AES
from Crypto.Protocol.KDF import scrypt
from Crypto.Util.Padding import pad
from eth_account import Account
from eth_keys.constants import SECPK1_N
from eth_utils import keccak

from fairbook.errors import FairbookError
from fairbook.node.keys import PASSWORD_VARIABLE, load_key
from tests.support.keys import PASSWORD

SECRET = keccak(text="a key")
SHORT_SECRET = b"\0" + SECRET[1:]
ADDRESS = Account.from_key(SECRET).address
IV, SALT = bytes(range(16)), b"\xffsalt"
PBKDF2 = {"c": 2, "dklen": 32, "prf": "hmac-sha256", "salt": SALT.hex()}
SCRYPT = {"n": 4, "r": 1, "p": 2, "dklen": 32, "salt": SALT.hex()}


def keystore(stored=SECRET, cipher="ctr", version=3, password=PASSWORD, address=ADDRESS, params=PBKDF2):
    """Encrypts the `stored` bytes as they are, so for CBC they need their padding."""
    secret = password.encode(errors="surrogateescape")
    if "n" in params:
        derived = scrypt(secret, SALT, params["dklen"], params["n"], params["r"], params["p"])
    else:
        derived = hashlib.pbkdf2_hmac(params["prf"][5:], secret, SALT, params["c"], params["dklen"])
    key = keccak(derived[:16])[:16] if version == "1" else derived[:16]
    mode = {"mode": AES.MODE_CTR, "nonce": b"", "initial_value": IV}
    text = AES.new(key, **mode if cipher == "ctr" else {"mode": AES.MODE_CBC, "iv": IV}).encrypt(stored)
    crypto = {
        "cipher": f"aes-128-{cipher}",
        "cipherparams": {"iv": IV.hex()},
        "ciphertext": text.hex(),
        "kdf": "scrypt" if "n" in params else "pbkdf2",
        "kdfparams": params,
        "mac": keccak(derived[16:32] + text).hex(),
    }
    return {"version": version, "crypto": crypto} | ({"address": address} if address else {})


def changed(document, **crypto):
    return document | {"crypto": document["crypto"] | crypto}


@pytest.fixture
def opened(tmp_path, monkeypatch):
    def opened(document, password=PASSWORD, encoding="utf-8"):
        monkeypatch.setenv(PASSWORD_VARIABLE, password)
        (tmp_path / "key.json").write_text(json.dumps(document), encoding)
        return load_key(tmp_path / "key.json").address

    return opened


OWN = {
    "eth-account's pbkdf2": Account.encrypt(SECRET, PASSWORD, kdf="pbkdf2", iterations=2),
    "eth-account's scrypt": Account.encrypt(SECRET, PASSWORD, kdf="scrypt", iterations=4),
    "cbc": keystore(pad(SECRET, 16), "cbc"),
    "cbc without padding": keystore(SECRET, "cbc"),
    "version 1": keystore(pad(SECRET, 16), "cbc", "1", params=SCRYPT),
    "a sign byte": keystore(b"\0" + SECRET),
    "Crypto": {key.title(): value for key, value in keystore().items()},
    "a bare address": keystore(address=ADDRESS[2:].lower()),
    "an address in capitals": keystore(address=ADDRESS.upper()),
    "a long derived key": keystore(params=SCRYPT | {"dklen": 64}),
    "an absurd dklen": changed(keystore(), kdfparams=PBKDF2 | {"dklen": 2**40}),
    "sha512": keystore(params=PBKDF2 | {"prf": "hmac-sha512"}),
    "numbers in quotes": changed(keystore(), kdfparams=PBKDF2 | {"c": "2"}),
    "an n that OpenSSL refuses": keystore(params=SCRYPT | {"n": 2**16, "p": 1}),
}


@pytest.mark.parametrize("kind", OWN)
def test_it_opens_as_its_own_account(opened, caplog, kind):
    assert opened(OWN[kind]) == ADDRESS
    assert not caplog.records


@pytest.mark.parametrize(
    ("stored", "cipher"), [(SHORT_SECRET[1:], "ctr"), (pad(SHORT_SECRET[1:], 16), "cbc")]
)
def test_a_key_without_its_leading_zero_gets_it_back(opened, stored, cipher):
    address = Account.from_key(SHORT_SECRET).address
    assert opened(keystore(stored, cipher, address=address)) == address
    assert opened(keystore(stored, cipher, address=None)) == address


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_is_passed_over(opened, encoding):
    assert opened(keystore(), encoding=encoding) == ADDRESS


@pytest.mark.parametrize(
    ("chosen", "given"),
    [
        ("", ""),
        ("secret", "secret\n"),
        ("secret", "\ufeffsecret\r\n"),
        ("secret\n", "secret\n"),
        ("pässwörd🔑", "pässwörd🔑"),
        ("pässwörd", unicodedata.normalize("NFD", "pässwörd")),
        (unicodedata.normalize("NFD", "pässwörd"), "pässwörd"),
        ("m2", "m²"),
        ("p\udce4ss", "p\udce4ss"),
    ],
)
@pytest.mark.parametrize("params", [PBKDF2, SCRYPT], ids=["pbkdf2", "scrypt"])
def test_a_password_is_taken_as_its_wallet_took_it(opened, chosen, given, params):
    assert opened(keystore(password=chosen, params=params), given) == ADDRESS
    with pytest.raises(FairbookError, match="the password is wrong"):
        opened(keystore(password=chosen, params=params), "x" + given)


def test_with_no_address_to_check_it_says_which_account_it_opened(opened, caplog):
    assert opened(keystore(address=None)) == ADDRESS
    assert f'no "address" to check its key against, and opens as {ADDRESS}' in caplog.text


WRONG_IV = {"iv": "1" + IV.hex()[1:]}
ANOTHER, NO_KEY = f"its key is not that of {ADDRESS}", "it holds no valid private key"
REFUSED = {
    "a wrong digit in the IV": (changed(keystore(), cipherparams=WRONG_IV), ANOTHER),
    "the same in cbc": (changed(OWN["cbc"], cipherparams=WRONG_IV), ANOTHER),
    "the wrong cipher": (changed(keystore(), cipher="aes-128-cbc"), ANOTHER),
    "that, with no address": (changed(keystore(address=None), cipher="aes-128-cbc"), NO_KEY),
    "the wrong version": (keystore() | {"version": 1}, ANOTHER),
    "a key of zero": (keystore(bytes(32)), NO_KEY),
    "the curve's order": (keystore(SECPK1_N.to_bytes(32)), NO_KEY),
    "33 bytes that count": (keystore(b"\1" + SECRET), NO_KEY),
    "a mnemonic's entropy": (keystore(SECRET[:16], address=None), NO_KEY),
    "a short IV": (changed(keystore(), cipherparams={"iv": "00"}), '"iv" must have 32 hexadecimal digits'),
    "half a byte": (changed(keystore(), ciphertext="abc"), '"ciphertext" must be pairs of hexadecimal'),
    "a short address": (keystore(address="0x12"), '"address" must have 40 hexadecimal digits'),
    "another cipher": (changed(keystore(), cipher="aes-256-gcm"), "not 'aes-256-gcm'"),
    "another kdf": (changed(keystore(), kdf="argon2"), "not 'argon2'"),
    "another prf": (changed(keystore(), kdfparams=PBKDF2 | {"prf": "md5"}), "not 'md5'"),
    "a MAC that any password meets": (keystore(params=PBKDF2 | {"dklen": 16}), '"dklen" must be at least 32'),
    "no rounds": (changed(keystore(), kdfparams=PBKDF2 | {"c": 0}), '"c" must be from 1 to'),
    "years of rounds": (changed(keystore(), kdfparams=PBKDF2 | {"c": 10**15}), '"c" must be from 1 to'),
    "an odd n": (changed(OWN["version 1"], kdfparams=SCRYPT | {"n": 1000}), '"n" must be a power of 2'),
    "terabytes": (changed(OWN["version 1"], kdfparams=SCRYPT | {"n": 2**40}), "far more memory or time"),
    "days of scrypt": (changed(OWN["version 1"], kdfparams=SCRYPT | {"p": 2**29}), "far more memory or time"),
    "a validator's": (keystore() | {"version": 4}, "a validator's key"),
    "version 2": (keystore() | {"version": 2}, '"version" must be 3 or 1, not 2'),
    "a list": ([], '"version" is missing'),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_a_refusal_says_why(opened, kind):
    document, reason = REFUSED[kind]
    with pytest.raises(FairbookError, match=reason):
        opened(document)

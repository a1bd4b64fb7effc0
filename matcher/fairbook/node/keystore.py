"""Decrypts a keystore file: Web3 Secret Storage of version 3, or geth's version 1.

A keystore's MAC covers neither its cipher's name nor its IV, so damage to those yields another valid key.
Only the file's address shows that, and eth-account does not check it.
"""

import hashlib
import hmac
import logging
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Self

from Crypto.Cipher import AES
from Crypto.Protocol.KDF import scrypt
from Crypto.Util.Padding import unpad
from eth_account import Account
from eth_account.signers.local import LocalAccount
from eth_keys.constants import SECPK1_N
from eth_utils.address import to_checksum_address
from eth_utils.crypto import keccak
from pydantic import BeforeValidator, ValidationError, model_validator

from fairbook.errors import FairbookError
from fairbook.textfile import read_json
from fairbook.validation import FieldError, FileModel, Whole, describe, in_range, must

_KEY_BYTES = 32
# Old wallets stored a key as a number: without its leading zeros, or with a zero byte for the sign.
_STORED_KEY_BYTES = range(28, 34)
# At least eight times what wallets choose, so that a damaged file cannot take hours or all the memory.
_MAX_PBKDF2_ROUNDS = 20_000_000
_MAX_SCRYPT_BYTES = 1 << 31
_MAX_SCRYPT_WORK = 1 << 25

log = logging.getLogger(__name__)


def _from_hex(value: Any) -> bytes:
    if not isinstance(value, str) or not re.fullmatch("(0[xX])?([0-9a-fA-F]{2})*", value.strip()):
        raise FieldError("must be pairs of hexadecimal digits")
    return bytes.fromhex(value.strip().lower().removeprefix("0x"))


def _one_of(*names: str) -> Any:
    return must(f"be {' or '.join(names)}, not {{}}", lambda value: value in names)


def _of_length(size: int) -> Any:
    return must(f"have {2 * size} hexadecimal digits", lambda value: len(value) == size)


_Hex = Annotated[bytes, BeforeValidator(_from_hex)]
_Name = Annotated[str, BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)]
_Positive = Annotated[Whole, must("be positive", lambda number: number > 0)]


class _Object(FileModel):
    """An object whose keys may be in any letter case, such as `Crypto`. A null or "" counts as absent."""

    @model_validator(mode="before")
    @classmethod
    def _lower_keys(cls, values: Any) -> Any:
        items = values.items() if isinstance(values, dict) else ()
        return {key.lower(): value for key, value in items if value not in (None, "")}


class _Kdf(_Object):
    salt: _Hex = b""
    # With fewer, the MAC depends on less of the password's key, or on none of it. More are never used.
    dklen: Annotated[Whole, must("be at least 32", lambda size: size >= _KEY_BYTES)]


class _Pbkdf2(_Kdf):
    c: Annotated[Whole, in_range(1, _MAX_PBKDF2_ROUNDS)]
    prf: Annotated[_Name, _one_of("hmac-sha256", "hmac-sha512", "hmac-sha1")]

    def derive(self, password: bytes) -> bytes:
        return hashlib.pbkdf2_hmac(self.prf.removeprefix("hmac-"), password, self.salt, self.c, _KEY_BYTES)


class _Scrypt(_Kdf):
    n: Annotated[Whole, must("be a power of 2", lambda n: n > 1 and n.bit_count() == 1)]
    r: _Positive
    p: _Positive

    @model_validator(mode="after")
    def _check_cost(self) -> Self:
        memory = 128 * self.r * max(self.n, self.p)
        if memory > _MAX_SCRYPT_BYTES or self.n * self.r * self.p > _MAX_SCRYPT_WORK:
            raise ValueError("its scrypt parameters ask for far more memory or time than any wallet's")
        return self

    def derive(self, password: bytes) -> bytes:
        # Not hashlib's, which refuses the n of 2**18 with an r of 1 that some wallets wrote.
        key = scrypt(password.decode("latin-1"), self.salt.decode("latin-1"), 32, self.n, self.r, self.p)
        assert isinstance(key, bytes)
        return key


class _CipherParams(_Object):
    iv: Annotated[_Hex, _of_length(AES.block_size)]


class _Crypto(_Object):
    cipher: Annotated[_Name, _one_of("aes-128-ctr", "aes-128-cbc")]
    cipherparams: _CipherParams
    ciphertext: _Hex
    mac: Annotated[_Hex, _of_length(32)]
    kdf: Annotated[_Name, _one_of("scrypt", "pbkdf2")]
    kdfparams: dict[str, Any]


class _Keystore(_Object):
    version: Annotated[
        Whole,
        must("be 3 or 1: version 4 holds a validator's key, not an account's", lambda version: version != 4),
        must("be 3 or 1, not {}", lambda version: version in (1, 3)),
    ]
    crypto: _Crypto
    address: Annotated[_Hex, _of_length(20)] = b""


def open_keystore(path: Path, ask_password: Callable[[], str]) -> LocalAccount:
    """Returns the file's account. It asks for the password only once the file has proved to be a keystore."""
    try:
        keystore = _Keystore.model_validate(read_json(path))
        crypto = keystore.crypto
        kdf = (_Scrypt if crypto.kdf == "scrypt" else _Pbkdf2).model_validate(crypto.kdfparams)
    except ValidationError as error:
        cause = describe(error, quote='"')
        raise FairbookError(f"{path} is not a usable keystore: {cause}") from None

    for password in _spellings(ask_password()):
        try:
            derived = kdf.derive(password)
        except (MemoryError, ValueError):
            raise FairbookError(f"cannot open {path}: its key derivation needs more memory") from None
        if hmac.compare_digest(keccak(derived[16:] + crypto.ciphertext), crypto.mac):
            return _own_account(path, keystore, _decrypt(keystore, derived[:16]))
    raise FairbookError(f"cannot open {path}: the password is wrong, or the file is damaged")


def _spellings(password: str) -> list[bytes]:
    """Returns the password as given, and then as a wallet may have taken it.

    One that was read from a file may have kept its line ending, and wallets differ on how to compose accents.
    """
    bare = password.removeprefix("\ufeff").rstrip("\r\n")
    forms = [unicodedata.normalize("NFKC", bare), unicodedata.normalize("NFC", bare)]
    forms += [unicodedata.normalize("NFKD", bare), unicodedata.normalize("NFD", bare)]
    return [text.encode(errors="surrogateescape") for text in dict.fromkeys((password, bare, *forms))]


def _decrypt(keystore: _Keystore, key: bytes) -> list[bytes]:
    """Returns what the private key may be. There are two readings only if an address can settle it."""
    crypto, iv = keystore.crypto, keystore.crypto.cipherparams.iv
    if keystore.version == 1:
        key = keccak(key)[:16]
    if crypto.cipher == "aes-128-ctr":
        return [AES.new(key, AES.MODE_CTR, nonce=b"", initial_value=iv).decrypt(crypto.ciphertext)]
    readings = []
    with suppress(ValueError):
        padded = AES.new(key, AES.MODE_CBC, iv).decrypt(crypto.ciphertext)
        if keystore.address:
            # A key of 32 bytes fills its blocks, so a wallet need not have padded it.
            readings.append(padded)
        readings.append(unpad(padded, AES.block_size))
    return readings


def _own_account(path: Path, keystore: _Keystore, readings: list[bytes]) -> LocalAccount:
    numbers = (int.from_bytes(secret) for secret in readings if len(secret) in _STORED_KEY_BYTES)
    accounts: list[LocalAccount] = [
        Account.from_key(number.to_bytes(_KEY_BYTES)) for number in numbers if 0 < number < SECPK1_N
    ]
    if not accounts:
        raise FairbookError(f"{path} is damaged: the password is right, but it holds no valid private key")
    if not keystore.address:
        # Foundry writes no address, so such a file cannot be refused.
        log.warning(
            '%s has no "address" to check its key against, and opens as %s. If that is yours, add it.',
            path,
            accounts[0].address,
        )
        return accounts[0]
    named = to_checksum_address(keystore.address)
    for account in accounts:
        if account.address == named:
            return account
    raise FairbookError(f"{path} is damaged: the password is right, but its key is not that of {named}")

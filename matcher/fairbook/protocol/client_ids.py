"""Client order ids. On-chain they are numbers; text is packed into one, behind a mark, or else hashed."""

import string
from collections.abc import Mapping
from numbers import Integral
from uuid import UUID

from eth_utils.crypto import keccak

from fairbook.protocol.errors import InvalidOrder

ClientId = int | str

_DECIMAL_DIGITS = 69

_MARK = b"\xff"
_TEXT_BYTES = 31

# Binance's rule for an id, which a UUID meets. The mark is long so that no hash passes for such text.
_ALPHABET = string.ascii_letters + string.digits + "-_.:/"
_DENSE_MARK = b"\xfe\xfb\x00\x01"
_DENSE_LENGTHS = range(_TEXT_BYTES + 1, 37)

# Fewer than one hash in 10**14 has so few.
_MAX_BYTE_VALUES_OF_NO_HASH = 15


def plain_client_id(client_id: object) -> ClientId:
    """Checks a client id, and returns it as an int or text. It takes a `UUID` and numpy's integers too."""
    if isinstance(client_id, str | UUID) and client_id:
        return str(client_id) if isinstance(client_id, UUID) else client_id
    if isinstance(client_id, Integral) and not isinstance(client_id, bool) and 0 < int(client_id) < 1 << 256:
        return int(client_id)
    raise InvalidOrder(f"a client id must be text or a positive whole number, not {client_id!r}")


def pack_client_id(client_id: ClientId | None) -> int:
    """Returns the number that stands for a client id on-chain, or 0 for none.

    Text that does not fit is hashed, so it still names its order but cannot be read back.
    """
    if client_id is None:
        return 0
    if isinstance(name := plain_client_id(client_id), int):
        return name
    if name.isascii() and name.isdecimal() and name[0] != "0" and len(name) <= _DECIMAL_DIGITS:
        return int(name)
    text = name.encode(errors="replace")
    if len(text) <= _TEXT_BYTES and b"\0" not in text:
        return int.from_bytes(_MARK + text.ljust(_TEXT_BYTES, b"\0"))
    if len(name) in _DENSE_LENGTHS and set(name) <= set(_ALPHABET):
        number = 0
        for character in name:
            number = number * len(_ALPHABET) + _ALPHABET.index(character) + 1
        return int.from_bytes(_DENSE_MARK + number.to_bytes(32 - len(_DENSE_MARK)))
    return int.from_bytes(keccak(text))


def former_number(client_id: ClientId | None) -> int | None:
    """Returns the hash by which the first release knew a client id, if it is packed today; else None.

    That release hashed all text of over 31 bytes.
    """
    if client_id is None or isinstance(name := plain_client_id(client_id), int):
        return None
    is_dense = pack_client_id(name).to_bytes(32).startswith(_DENSE_MARK)
    return int.from_bytes(keccak(name.encode())) if is_dense else None


def unpack_client_id(number: int, known: Mapping[int, ClientId] | None = None) -> ClientId | None:
    """Returns the client id that a number stands for. None for a hash, unless it is among the `known` ids."""
    word = number.to_bytes(32)
    if word.startswith(_DENSE_MARK):
        text, rest = "", int.from_bytes(word[len(_DENSE_MARK) :])
        while rest:
            rest, digit = divmod(rest - 1, len(_ALPHABET))
            text = _ALPHABET[digit] + text
    else:
        text = word[1:].rstrip(b"\0").decode(errors="replace")
    if text and pack_client_id(text) == number:
        return text
    if number < 10**_DECIMAL_DIGITS or len(set(word)) <= _MAX_BYTE_VALUES_OF_NO_HASH:
        return number or None
    return known.get(number) if known else None

"""Client order ids. On-chain they are numbers; text is packed into one, behind a mark."""

from eth_utils.crypto import keccak

from fairbook.chain.reverts import InvalidOrder

ClientId = int | str

_MARK = b"\xff"
_TEXT_BYTES = 31


def pack_client_id(client_id: ClientId | None) -> int:
    """Text of more than 31 bytes is hashed, so it still names its order but cannot be read back."""
    if client_id is None:
        return 0
    if isinstance(client_id, str) and client_id:
        if client_id.isascii() and client_id.isdecimal() and client_id[0] != "0" and len(client_id) < 70:
            return int(client_id)
        text = client_id.encode(errors="replace")
        fits = len(text) <= _TEXT_BYTES and b"\0" not in text
        return int.from_bytes(_MARK + text.ljust(_TEXT_BYTES, b"\0") if fits else keccak(text))
    if type(client_id) is int and 0 < client_id < 1 << 256:
        return client_id
    raise InvalidOrder(f"a client id must be text or a positive whole number, not {client_id!r}")


def unpack_client_id(number: int) -> ClientId | None:
    word = number.to_bytes(32)
    text = word[1:].rstrip(b"\0").decode(errors="replace")
    if word[:1] == _MARK and text and pack_client_id(text) == number:
        return text
    return number or None

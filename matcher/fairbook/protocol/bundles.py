"""Signed requests: their EIP-712 form, as `contracts/lib/signing/TypedData.sol` hashes it."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

import eth_abi.abi as eth_abi
from eth_utils.crypto import keccak

from fairbook.engine.model import ORDERS, REPLACES, Stp
from fairbook.node.signing_key import SigningKey
from fairbook.protocol.abi import signatures
from fairbook.protocol.errors import Refused, decode_revert
from fairbook.protocol.events import BundleQueued, Skipped
from fairbook.protocol.instructions import (
    NO_PAIR,
    Instruction,
    has_worst_price,
    is_bound_move,
    pack_instructions,
    pack_numbers,
    size_change,
)
from fairbook.units import to_text

if TYPE_CHECKING:
    from eth_account.messages import SignableMessage

ACCOUNT_GAS = 500_000
"""What the Gateway lets an EIP-1271 account use to check a signature."""


def _fields(spelling: str) -> list[dict[str, str]]:
    return [dict(zip(("type", "name"), field.split(), strict=True)) for field in spelling.split(",")]


TYPES = {
    "Bundle": _fields(
        "address trader,address signer,Request[] requests,uint256 nonce,uint256 epoch,uint256 deadline"
    ),
    "Request": _fields(
        "string action,string market,string side,string price,string amount,string stopPrice,"
        "uint256 expiry,string selfTrade,uint256 levels,uint256 orderId,uint256 clientId"
    ),
}
TYPES_WITH_WORST_PRICE = TYPES | {"Request": TYPES["Request"] + _fields("string worstPrice")}
"""For a bundle in which any request has a worst price."""
DOMAIN_TYPE = {
    "EIP712Domain": _fields("string name,string version,uint256 chainId,address verifyingContract")
}
"""What a wallet needs among the types, and libraries that work it out themselves refuse."""


class Bundle(NamedTuple):
    """Signed requests that anyone may relay.

    The ABI's `Bundle`, field for field. One with a worst price goes by `Gateway.relayPacked`.
    """

    trader: str
    signer: str
    instructions: tuple[Instruction, ...]
    nonce: int
    epoch: int
    deadline: int
    signature: bytes = b""


def pack_bundles(bundles: Iterable[Bundle]) -> bytes:
    """Packs bundles into the first argument of `Gateway.relayPacked`."""
    packed = bytearray()
    for bundle in bundles:
        trader, signer = int(bundle.trader, 16), int(bundle.signer, 16)
        fields = trader, 0 if signer == trader else signer, bundle.nonce, bundle.epoch, bundle.deadline
        packed += pack_numbers((*fields, len(bundle.instructions), len(bundle.signature)))
        packed += pack_instructions(bundle.instructions) + bundle.signature
    return bytes(packed)


class Domain:
    """One deployment's signatures. `symbols` names the markets by id, since a wallet signs the name."""

    def __init__(self, chain_id: int, gateway: str, symbols: Mapping[bytes, str]) -> None:
        self.fields: dict[str, Any] = {
            "name": "Fairbook",
            "version": "1",
            "chainId": chain_id,
            "verifyingContract": gateway,
        }
        self._symbols = symbols

    def message(self, bundle: Bundle) -> dict[str, Any]:
        """Returns a bundle as the EIP-712 message that a wallet shows."""
        requests = [self._request(item) for item in bundle.instructions]
        if has_worst_price(bundle.instructions):
            for request, item in zip(requests, bundle.instructions, strict=True):
                request["worstPrice"] = _decimal(item.worst_price)
        return {
            "trader": bundle.trader,
            "signer": bundle.signer,
            "requests": requests,
            "nonce": bundle.nonce,
            "epoch": bundle.epoch,
            "deadline": bundle.deadline,
        }

    def digest(self, bundle: Bundle) -> bytes:
        """Returns a bundle's EIP-712 digest. The Gateway's `getDigest` takes none that has a worst price."""
        message = self._signable(bundle)
        return keccak(b"\x19" + message.version + message.header + message.body)

    def sign(self, bundle: Bundle, key: SigningKey) -> Bundle:
        return bundle._replace(signature=bytes(key.sign_message(self._signable(bundle)).signature))

    def _signable(self, bundle: Bundle) -> "SignableMessage":
        # Slow to import, and a program that only reads does without it.
        from eth_account.messages import encode_typed_data

        types = TYPES_WITH_WORST_PRICE if has_worst_price(bundle.instructions) else TYPES
        return encode_typed_data(self.fields, types, self.message(bundle))

    def _request(self, item: Instruction) -> dict[str, Any]:
        return {
            "action": item.action.name.lower(),
            "market": "" if item.pair == NO_PAIR else self._symbols[item.pair],
            "side": "sell" if item.is_ask else "buy" if item.action in ORDERS or is_bound_move(item) else "",
            "price": _decimal(item.price),
            "amount": _signed(size_change(item)) if item.action in REPLACES else _decimal(item.amount),
            "stopPrice": _decimal(item.stop_price),
            "expiry": item.expiry,
            "selfTrade": "" if item.stp is Stp.DEFAULT else item.stp.name.lower(),
            "levels": item.levels,
            "orderId": item.order_id,
            "clientId": item.client_id,
        }


def _decimal(units: int) -> str:
    return to_text(units) if units else ""


def _signed(units: int) -> str:
    return ("+" if units > 0 else "-") + to_text(abs(units)) if units else ""


Verdicts = list[int | Refused]
"""For each instruction of a bundle, its request's id, or why it was skipped."""


def read_verdicts(size: int, events: Iterator[BundleQueued | Skipped]) -> Verdicts:
    """Takes the Gateway's events for the next bundle, which has `size` instructions, off `events`."""
    skipped: dict[int, Refused] = {}
    while isinstance(event := next(events), Skipped):
        if event.index is None:
            return [decode_revert(event.reason)] * size
        skipped[event.index] = decode_revert(event.reason)
    ids = count(event.first_request_id)
    return [skipped[index] if index in skipped else next(ids) for index in range(size)]


def refusal_named(error: str, *values: Any) -> Refused:
    """Returns the refusal that the Gateway would give."""
    signature = signatures("Gateway", "error")[error]
    return decode_revert(signature.selector + eth_abi.encode(signature.inputs, values))

"""A request as a trader writes it, before the Sequencer has checked and funded it."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from eth_utils.crypto import keccak

from fairbook.engine.model import MAX_TICKS, Action, Stp
from fairbook.errors import FairbookError

NO_PAIR = bytes(32)

OrderType = Literal[
    "limit",
    "ioc",
    "fok",
    "post_only",
    "market",
    "market_budget",
    "top5",
    "top10",
    "top_n",
    "opponent",
    "stop_market",
    "stop_limit",
]
SelfTrade = Literal["cancel_maker", "cancel_taker", "cancel_both"]

_FIXED_LEVELS = {"top5": 5, "top10": 10}


class InstructionV1(NamedTuple):
    """The ABI's `Instruction`, field for field. It has no room for a worst price."""

    action: Action
    pair: bytes
    is_ask: bool
    price: int
    amount: int
    stop_price: int
    expiry: int
    stp: Stp
    levels: int
    order_id: int
    client_id: int

    @property
    def worst_price(self) -> int:
        return 0


class Instruction(NamedTuple):
    """The ABI's `InstructionV2`, field for field. Prices and amounts have 8 decimals."""

    action: Action
    pair: bytes = NO_PAIR
    is_ask: bool = False
    price: int = 0
    amount: int = 0
    stop_price: int = 0
    expiry: int = 0
    stp: Stp = Stp.DEFAULT
    levels: int = 0
    order_id: int = 0
    client_id: int = 0
    worst_price: int = 0

    def as_v1(self) -> InstructionV1:
        """Drops the field for a worst price, for the functions that lack it.

        `Contract` does this by itself.
        """
        if self.worst_price:
            raise FairbookError("this call has no room for a worst price")
        return InstructionV1(*self[:-1])


def any_price(is_ask: bool, tick: int) -> int:
    """Returns the worst price that bounds nothing. The contracts bound a `stop_market` that names none."""
    return tick * (1 if is_ask else MAX_TICKS)


def has_worst_price(instructions: Iterable[Instruction]) -> bool:
    return any(item.worst_price for item in instructions)


def pack_numbers(numbers: Iterable[int]) -> bytes:
    """Packs a struct as the contracts do: each field that is not 0, after its place and length."""
    packed = bytearray()
    for place, number in enumerate(numbers, 1):
        if not 0 <= number < 1 << 256:
            raise FairbookError(f"{number} does not fit in 256 bits")
        if number:
            length = (number.bit_length() + 7) // 8
            packed += bytes((place, length)) + number.to_bytes(length)
    return bytes(packed) + b"\0"


def pack_instructions(instructions: Iterable[Instruction]) -> bytes:
    """Returns the packed form of `InstructionV2`."""
    return b"".join(
        pack_numbers((item.action, int.from_bytes(item.pair), *item[2:11], item.worst_price))
        for item in instructions
    )


def pair_id(symbol: str) -> bytes:
    return keccak(text=symbol)


def order_action(order_type: str) -> tuple[Action, int]:
    """Returns the action of an `OrderType`, and its levels if the name gives them."""
    levels = _FIXED_LEVELS.get(order_type, 0)
    return Action.TOP_N if levels else Action[order_type.upper()], levels


def stp_mode(name: SelfTrade | None) -> Stp:
    return Stp[name.upper()] if name else Stp.DEFAULT

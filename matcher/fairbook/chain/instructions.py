"""A request as a trader writes it, before the Sequencer has checked and funded it."""

from typing import NamedTuple

from eth_utils.crypto import keccak

from fairbook.engine.model import Action, Stp

NO_PAIR = bytes(32)


class Instruction(NamedTuple):
    """The ABI's `Instruction`, field for field. Prices and amounts have 8 decimals."""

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


def pair_id(symbol: str) -> bytes:
    return keccak(text=symbol)

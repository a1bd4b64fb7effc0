"""A request as a trader writes it, before the Sequencer has checked and funded it."""

from typing import Literal, NamedTuple

from eth_utils.crypto import keccak

from fairbook.engine.model import Action, Stp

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


def order_action(order_type: str) -> tuple[Action, int]:
    """The action of an `OrderType`, and its levels if the name gives them."""
    levels = _FIXED_LEVELS.get(order_type, 0)
    return Action.TOP_N if levels else Action[order_type.upper()], levels


def stp_mode(name: SelfTrade | None) -> Stp:
    return Stp[name.upper()] if name else Stp.DEFAULT

"""A refusal as the API writes it, and back."""

from collections.abc import Mapping
from typing import Any

from fairbook.protocol.errors import (
    InsufficientFunds,
    InvalidOrder,
    MarketUnavailable,
    NotAuthorized,
    OrderNotFound,
    Refused,
)

KINDS: Mapping[str, type[Refused]] = {
    kind.__name__: kind
    for kind in (Refused, InvalidOrder, InsufficientFunds, MarketUnavailable, OrderNotFound, NotAuthorized)
}


def refusal_as_json(refusal: Refused) -> dict[str, Any]:
    kind = next(kind.__name__ for kind in type(refusal).__mro__ if kind in KINDS.values())
    details = {
        name: "0x" + value.hex() if isinstance(value, bytes) else str(value)
        for name, value in refusal.details.items()
    }
    return {"kind": kind, "code": refusal.code or kind, "message": str(refusal), "details": details}


def refusal_from_json(error: Mapping[str, Any]) -> Refused:
    details = {name: int(text) if text.isdecimal() else text for name, text in error["details"].items()}
    return KINDS[error["kind"]](error["message"], error["code"], details)

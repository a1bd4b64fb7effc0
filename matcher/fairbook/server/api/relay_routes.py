"""/api/v1: the relay."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path
from pydantic import AliasChoices, BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema
from pydantic.alias_generators import to_camel

from fairbook.engine.model import MOVES, ORDERS, PARAMETERS, REPLACES, Action, Stp
from fairbook.protocol.bundles import Bundle
from fairbook.protocol.errors import InvalidOrder, MarketUnavailable
from fairbook.protocol.instructions import NO_PAIR, Instruction, pair_id
from fairbook.server.api import models, views
from fairbook.server.api.context import Context, Shared
from fairbook.server.api.parameters import Address
from fairbook.server.problems import NotFound
from fairbook.server.relay import outbox
from fairbook.server.settings import BUNDLE_REQUESTS
from fairbook.units import to_text, to_units

router = APIRouter(tags=["Relay"])

_ACTIONS = {action.name.lower(): action for action in Action if action not in PARAMETERS}


def _uint256(value: Any) -> int:
    if isinstance(value, str) and value.isascii() and value.isdecimal() and len(value) <= 78:
        value = int(value)
    if type(value) is not int or not 0 <= value < 1 << 256:
        raise ValueError("it must be a whole number below 2^256, or its decimal digits as a string")
    return value


Uint256 = Annotated[
    int,
    BeforeValidator(_uint256),
    WithJsonSchema(
        {"anyOf": [{"type": "string", "pattern": "^[0-9]{1,78}$"}, {"type": "integer", "minimum": 0}]}
    ),
]
DecimalText = Annotated[str, Field(max_length=80)]


class SignedRequest(BaseModel):
    """EIP-712's `Request`. A field that is left out was signed as "" or 0.

    `worstPrice` is part of the signed type only if a request of the bundle has one. A replace's `amount` is
    the change of size, with its sign.
    """

    model_config = ConfigDict(alias_generator=to_camel, extra="forbid")

    action: str = Field(json_schema_extra={"enum": list(_ACTIONS)}, max_length=40)
    market: str = Field(default="", max_length=200)
    side: Literal["buy", "sell", ""] = ""
    price: DecimalText = ""
    amount: DecimalText = ""
    stop_price: DecimalText = ""
    expiry: Uint256 = 0
    self_trade: Literal["", "cancel_maker", "cancel_taker", "cancel_both"] = ""
    levels: Uint256 = 0
    order_id: Uint256 = 0
    client_id: Uint256 = 0
    worst_price: DecimalText = Field(default="", validation_alias=AliasChoices("worstPrice", "worst_price"))


class SignedBundle(BaseModel):
    """EIP-712's `Bundle`, just as it was signed, with its signature."""

    model_config = ConfigDict(extra="forbid")

    trader: Address
    signer: Address
    requests: list[SignedRequest] = Field(min_length=1, max_length=BUNDLE_REQUESTS)
    nonce: Uint256
    epoch: Uint256
    deadline: Uint256
    signature: str = Field(pattern="^(0[xX])?([0-9a-fA-F]{2})*$")


@router.post("/relay", status_code=202)
async def relay(context: Shared, signed: SignedBundle) -> models.Relayed:
    """Checks a bundle and stores it, to be queued at the operator's cost. Sending it again is harmless."""
    instructions = tuple([await _instruction(context, request) for request in signed.requests])
    signature = bytes.fromhex(signed.signature.lower().removeprefix("0x"))
    terms = signed.nonce, signed.epoch, signed.deadline, signature
    bundle, session = Bundle(signed.trader, signed.signer, instructions, *terms), context.session()
    return views.relayed(
        session, await context.admission.admit(session, bundle, context.domain.digest(bundle))
    )


@router.get("/relay/{digest}")
async def relayed(
    context: Shared, digest: Annotated[str, Path(pattern="^0x[0-9a-fA-F]{64}$")]
) -> models.Relayed:
    """What has become of an accepted bundle."""
    record, _ = await context.read(outbox.find, digest.lower())
    if record is None:
        raise NotFound("UnknownBundle", f"the relay has no bundle {digest}")
    return views.relayed(context.session(), record)


async def _instruction(context: Context, request: SignedRequest) -> Instruction:
    """Converts a signed request to an instruction, and refuses a spelling that is not canonical.

    Any other spelling than the contracts' own would only fail later, as a bad signature.
    """
    if (action := _ACTIONS.get(request.action)) is None:
        raise InvalidOrder(
            f"action must be one of {', '.join(_ACTIONS)}, not {request.action!r}", "InvalidAction"
        )
    # A plain move names both its market and its side, or neither.
    has_side = action in ORDERS | REPLACES or (action in MOVES and bool(request.market or request.side))
    if has_side != bool(request.side):
        raise InvalidOrder(f"a {request.action} request {'needs a' if has_side else 'takes no'} side")
    if has_side and not request.market:
        raise InvalidOrder(f"a {request.action} request needs a market")
    pair = (await context.catalog.market(request.market)).pair if request.market else NO_PAIR
    if request.market and not pair == pair_id(request.market) == pair_id(context.catalog.symbols[pair]):
        message = f"the market must be signed by its exact symbol, not as {request.market!r}"
        raise MarketUnavailable(message, "UnknownMarket")
    return Instruction(
        action,
        pair,
        request.side == "sell",
        _units(request.price, "price"),
        _size_change(request.amount) if action in REPLACES else _units(request.amount, "amount"),
        _units(request.stop_price, "stopPrice"),
        request.expiry,
        Stp[request.self_trade.upper() or "DEFAULT"],
        request.levels,
        request.order_id,
        request.client_id,
        _units(request.worst_price, "worstPrice"),
    )


def _size_change(text: str) -> int:
    """Reads a replace's amount, and returns it in two's complement."""
    if not text:
        return 0
    units = to_units(text[1:], "amount") if text[0] in "+-" and text[1:2].isdecimal() else 0
    if not 0 < units < 1 << 255 or text[1:] != to_text(units):
        raise InvalidOrder(
            "a replace's amount is the change of size, with its sign and in its shortest spelling, such as "
            f'"+1.5" or "-0.25", or "" for none: not "{text}"'
        )
    return units if text[0] == "+" else (1 << 256) - units


def _units(text: str, name: str) -> int:
    units = to_units(text, name) if text else 0
    if text != (spelling := to_text(units) if units else ""):
        raise InvalidOrder(f'{name} must be signed in its shortest spelling, "{spelling}", not "{text}"')
    return units

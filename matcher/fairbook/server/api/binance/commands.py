"""The names of Binance's streams, and the commands that its sockets take."""

import json
from typing import Any

from fairbook.errors import FairbookError
from fairbook.server.api.binance.errors import binance_error
from fairbook.server.api.binance.parameters import market_of
from fairbook.server.api.binance.state_streams import STATE_STREAMS
from fairbook.server.api.context import Context
from fairbook.server.api.errors import describe
from fairbook.server.api.feed import DIFF_STREAMS
from fairbook.server.api.hub import Reader
from fairbook.server.problems import BadRequest

_STREAMS = frozenset(("trade", "aggTrade", *DIFF_STREAMS, *STATE_STREAMS))
_KNOWN = "trade, aggTrade, kline_<interval>, ticker, miniTicker, bookTicker, depth and depth5, 10 or 20"
_METHODS = "SUBSCRIBE", "UNSUBSCRIBE", "LIST_SUBSCRIPTIONS", "SET_PROPERTY", "GET_PROPERTY"

_INVALID_REQUEST = 2
_CODES = {"UnknownProperty": 0, "InvalidValue": 1, "InvalidJson": 3}


async def topics_of(context: Context, names: list[str]) -> list[str]:
    topics = []
    for name in names:
        ticker, _, stream = name.partition("@")
        if stream not in _STREAMS:
            raise BadRequest(
                "UnknownStream", f"there is no stream {name[:80]!r}; after the @ there are {_KNOWN}"
            )
        topics.append(f"{context.names.tickers[(await market_of(context, ticker)).number].lower()}@{stream}")
    return topics


async def answer(context: Context, reader: Reader, text: str | bytes, rest_codes: bool = False) -> None:
    """Carries out one command from a socket, and replies with its result or its error.

    Binance's manual puts an error's code at the top, and its clients look under `error`, so both have it.

    With `rest_codes`, there is only `error`, with the code that the REST routes give.
    """
    request_id = None
    try:
        command = _parse(text)
        request_id = command.get("id")
        reader.reply({"result": await _execute(context, reader, command), "id": request_id})
    except FairbookError as error:
        status, cause = describe(error)
        code = _CODES.get(cause.code, _INVALID_REQUEST)
        fault = {
            "code": code,
            "msg": ("Invalid request: " if code == _INVALID_REQUEST else "") + cause.message,
        }
        body = {"error": binance_error(status, cause)} if rest_codes else fault | {"error": fault}
        reader.reply(body | {"id": request_id})


def _parse(text: str | bytes) -> dict[str, Any]:
    try:
        command = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise BadRequest("InvalidJson", f"Invalid JSON: {error}") from None
    if not isinstance(command, dict):
        raise _invalid("expected an object")
    request_id = command.get("id")
    if isinstance(request_id, float) and request_id.is_integer():
        command["id"] = int(request_id)
    elif isinstance(request_id, bool) or not isinstance(request_id, int | str | None):
        raise _invalid("request ID must be an integer, a string or null")
    return command


async def _execute(context: Context, reader: Reader, command: dict[str, Any]) -> list[str] | bool | None:
    method, params = command.get("method"), command.get("params")
    if method is None:
        raise _invalid("missing field `method`")
    if method not in _METHODS:
        raise _invalid(f"unknown variant `{str(method)[:80]}`, expected one of {', '.join(_METHODS)}")
    if not isinstance(params := [] if params is None else params, list):
        raise _invalid("params must be a list")
    if method == "LIST_SUBSCRIPTIONS":
        return sorted(map(str, reader.topics))
    if method.endswith("_PROPERTY"):
        return _property(reader, params, method == "SET_PROPERTY")
    if not all(isinstance(name, str) for name in params):
        raise _invalid("stream name must be a string")
    change = context.hub.subscribe if method == "SUBSCRIBE" else context.hub.unsubscribe
    change(reader, *await topics_of(context, params))
    return None


def _property(reader: Reader, params: list[Any], is_set: bool) -> bool | None:
    if len(params) > (2 if is_set else 1):
        raise _invalid("too many parameters")
    if not params or not isinstance(params[0], str):
        raise _invalid("property name must be a string")
    if params[0] != "combined":
        raise BadRequest("UnknownProperty", "Unknown property")
    if not is_set:
        return reader.is_combined
    if not isinstance(params[-1], bool):
        raise BadRequest("InvalidValue", "Invalid value type: expected Boolean")
    reader.is_combined = params[-1]
    return None


def _invalid(cause: str) -> BadRequest:
    return BadRequest("InvalidParameter", cause)

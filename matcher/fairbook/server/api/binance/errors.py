"""Errors with Binance's codes. Its clients choose their exceptions by them, and by some messages."""

from fastapi.exceptions import RequestValidationError

from fairbook.server.api.models import Error
from fairbook.server.problems import BadRequest

_CODES_BY_STATUS = {400: -1100, 404: -1020, 405: -1020, 429: -1003, 503: -1001}
_CODES_BY_CAUSE = {
    "RepeatedParameter": -1101,
    "MissingParameter": -1102,
    "EmptyParameter": -1105,
    "InvalidInterval": -1120,
    "UnknownMarket": -1121,
    "InvalidSymbolStatus": -1122,
    "ConflictingParameters": -1128,
    "ValueNotAllowed": -1130,
    "InvalidTickerType": -1139,
    "RepeatedSymbol": -1151,
}
_BAD_CHOICES = {
    "interval": ("InvalidInterval", "Invalid interval."),
    "symbolStatus": ("InvalidSymbolStatus", "Invalid symbolStatus."),
    "type": ("InvalidTickerType", "Invalid ticker type."),
}
_MANDATORY = "symbol", "interval"


def binance_error(status: int, error: Error) -> dict[str, int | str]:
    code = _CODES_BY_CAUSE.get(error.code) or _CODES_BY_STATUS.get(status, _CODES_BY_STATUS[400])
    return {"code": code, "msg": error.message}


def empty_parameter(name: str) -> BadRequest:
    return BadRequest("EmptyParameter", f"Parameter '{name}' was empty.")


def first_fault(error: RequestValidationError) -> BadRequest:
    """Returns what Binance would say about the first parameter that is wrong."""
    fault = error.errors()[0]
    name, is_empty = str(fault["loc"][-1]), fault.get("input") == ""
    if fault["type"] == "missing" or (is_empty and name in _MANDATORY):
        message = f"Mandatory parameter '{name}' was not sent, was empty/null, or malformed."
        return BadRequest("MissingParameter", message)
    if is_empty:
        return empty_parameter(name)
    if name in _BAD_CHOICES:
        return BadRequest(*_BAD_CHOICES[name])
    if fault["type"].endswith("_parsing"):
        return BadRequest(
            "InvalidParameter", f"Illegal characters found in parameter '{name}'. {fault['msg']}."
        )
    return BadRequest("ValueNotAllowed", f"Data sent for parameter '{name}' is not valid. {fault['msg']}.")

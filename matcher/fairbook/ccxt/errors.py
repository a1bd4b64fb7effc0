"""Our errors as ccxt's."""

from collections.abc import Iterator
from contextlib import contextmanager

import ccxt

import fairbook


class RelayUnfunded(ccxt.ExchangeNotAvailable):  # type: ignore[misc]
    """The server's relay has no gas money. Its data is as good as ever."""


_BY_CODE = {
    "RelayUnfunded": RelayUnfunded,
    "UnknownMarket": ccxt.BadSymbol,
    "UnknownOrder": ccxt.OrderNotFound,
    "CancelOnly": ccxt.MarketClosed,
    "MarketInAuction": ccxt.InvalidOrder,
    "ClientIdInUse": ccxt.DuplicateOrderId,
    "NonceUsed": ccxt.InvalidNonce,
    "ReducePending": ccxt.RequestTimeout,
    "ResizePending": ccxt.RequestTimeout,
}
_BY_CLASS: dict[type[Exception], type[Exception]] = {
    fairbook.InvalidOrder: ccxt.InvalidOrder,
    fairbook.InsufficientFunds: ccxt.InsufficientFunds,
    fairbook.OrderNotFound: ccxt.OrderNotFound,
    fairbook.NotAuthorized: ccxt.AuthenticationError,
    fairbook.MarketUnavailable: ccxt.ExchangeNotAvailable,
    fairbook.RelayUnavailable: ccxt.ExchangeNotAvailable,
    fairbook.StillWaiting: ccxt.RequestTimeout,
    fairbook.NotMined: ccxt.RequestTimeout,
    fairbook.NodeError: ccxt.NetworkError,
}
_BY_STATUS = {400: ccxt.BadRequest, 429: ccxt.RateLimitExceeded}


@contextmanager
def translated(otherwise: type[Exception] = ccxt.ExchangeError) -> Iterator[None]:
    try:
        yield
    except fairbook.FairbookError as error:
        kind = next((theirs for ours, theirs in _BY_CLASS.items() if isinstance(error, ours)), otherwise)
        if isinstance(error, fairbook.Refused):
            kind = _BY_CODE.get(error.code, kind)
        elif isinstance(error, fairbook.RelayUnavailable) and error.retry_after:
            kind = ccxt.RateLimitExceeded
        raise kind(f"fairbook {_in_ccxt_terms(error)}") from error


def _in_ccxt_terms(error: fairbook.FairbookError) -> str:
    """Returns the error's message. That of a repeated order names the param which a bot has to change."""
    if not (isinstance(error, fairbook.Refused) and error.code == "ClientIdInUse"):
        return str(error)
    # Only the contracts' own refusal has the id among its details.
    is_repeat = "clientId" not in error.details
    return str(error).replace("client id", "clientOrderId", 1) if is_repeat else str(error)


def of_answer(status: int, code: str, message: str) -> Exception:
    otherwise = ccxt.ExchangeNotAvailable if status >= 500 else ccxt.ExchangeError
    error: Exception = _BY_CODE.get(code, _BY_STATUS.get(status, otherwise))(f"fairbook {message}")
    return error

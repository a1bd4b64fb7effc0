"""Our errors as ccxt's."""

from collections.abc import Iterator
from contextlib import contextmanager

import ccxt

import fairbook

_BY_CODE = {
    "UnknownMarket": ccxt.BadSymbol,
    "UnknownOrder": ccxt.OrderNotFound,
    "CancelOnly": ccxt.MarketClosed,
    "MarketInAuction": ccxt.InvalidOrder,
    "ClientIdInUse": ccxt.DuplicateOrderId,
    "NonceUsed": ccxt.InvalidNonce,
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
_BY_STATUS = {400: ccxt.BadRequest, 429: ccxt.RateLimitExceeded, 503: ccxt.ExchangeNotAvailable}


@contextmanager
def translated() -> Iterator[None]:
    try:
        yield
    except fairbook.FairbookError as error:
        kind = next(
            (theirs for ours, theirs in _BY_CLASS.items() if isinstance(error, ours)), ccxt.ExchangeError
        )
        if isinstance(error, fairbook.Refused):
            kind = _BY_CODE.get(error.code, kind)
        elif isinstance(error, fairbook.RelayUnavailable) and error.retry_after:
            kind = ccxt.RateLimitExceeded
        raise kind(f"fairbook {error}") from error


def of_answer(status: int, code: str, message: str) -> Exception:
    error: Exception = _BY_CODE.get(code, _BY_STATUS.get(status, ccxt.ExchangeError))(f"fairbook {message}")
    return error

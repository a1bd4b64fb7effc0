"""A node's failures, and the one reading of its errors."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from typing import Any

from fairbook.errors import FairbookError

MALFORMED = (ValueError, LookupError, TypeError, AttributeError)
"""What picking apart an answer of the wrong shape raises."""

_REVERT_CODE = 3
_NO_SUCH_METHOD_CODE = -32601


class Cause(Enum):
    """What an error's words suggest, tried in this order on the message in lower case without spaces.

    Providers word errors as they like, so this only ever saves time: `UNKNOWN` must lead to the same end.
    """

    REVERTED = "revert"
    NO_MONEY = "insufficientfunds|insufficientbalance|exceedsaccountbalance|enoughfunds"
    CANNOT_RUN = "outofgas|gasrequiredexceeds|intrinsicgas|invalidopcode|invalidjump|evmerror|notactivated"
    NO_SUCH_METHOD = "methodnotfound|doesnotexist/isnotavailable"
    TOO_CHEAP = "^(?!.*replace).*(underpriced|toocheap|feetoolow|pricetoolow|belowminimum)"
    NONCE_HELD = "replace|higherpriority"
    KNOWN = "alreadyknown|^knowntransaction|alreadyimported"
    UNKNOWN = ""


class NodeError(FairbookError):
    """A call to the node failed."""


class NodeUnreachable(NodeError):
    """No usable answer came. The call may or may not have had its effect."""


class WrongChain(NodeUnreachable):
    """The URL leads to another chain."""


class CannotSend(NodeError):
    """The node takes no such transaction just now, at any price allowed.

    `gas` is its limit, where a transaction with a lower one might be taken.
    """

    def __init__(self, message: str, gas: int = 0) -> None:
        super().__init__(message)
        self.gas = gas


class TooCostly(CannotSend):
    """The gas limit times the fee is over the node's cap for one transaction."""


class NoGasMoney(CannotSend):
    """The key cannot pay for the transaction."""


class RpcError(NodeError):
    """The node answered with an error. `data` holds a revert's bytes."""

    def __init__(self, method: str, error: Any) -> None:
        details = error if isinstance(error, dict) else {"message": error}
        self.method = method
        self.reason = " ".join(str(details.get("message")).split())
        self.data = _revert_data(details.get("data"))
        if self.data or details.get("code") == _REVERT_CODE:
            self.cause = Cause.REVERTED
        elif details.get("code") == _NO_SUCH_METHOD_CODE:
            self.cause = Cause.NO_SUCH_METHOD
        else:
            words = re.sub("[ _]", "", self.reason.lower())
            self.cause = next(cause for cause in Cause if re.search(cause.value, words))
        super().__init__(f"the node refused {method}: {self.reason}")

    @property
    def is_final(self) -> bool:
        """Whether asking again would get the same answer."""
        return self.cause in (Cause.REVERTED, Cause.NO_MONEY, Cause.CANNOT_RUN, Cause.NO_SUCH_METHOD)


@contextmanager
def understood(what: str) -> Iterator[None]:
    """Turns an error from parsing an answer of the wrong shape into a `NodeError` that names `what`."""
    try:
        yield
    except MALFORMED:
        raise NodeError(f"the node gave a malformed {what}") from None


def _revert_data(data: Any) -> bytes:
    """Returns the revert's bytes from an error's `data`, or none.

    Clients give the bytes bare, after a word, or inside an object. A bare hash or id is no revert.
    """
    if isinstance(data, dict):
        return _revert_data(data.get("data") or data.get("originalError"))
    found = re.fullmatch("(?:[Rr]everted )?0x((?:[0-9a-fA-F]{2})*)", data) if isinstance(data, str) else None
    revert = bytes.fromhex(found[1]) if found else b""
    return b"" if len(revert) == 32 else revert

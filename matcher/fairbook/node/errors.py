"""A node's failures, and the one reading of its errors."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from typing import Any

from fairbook.errors import FairbookError
from fairbook.node.reverts import execution_failure, inner_words, revert_data, revert_reason

MALFORMED = (ValueError, LookupError, TypeError, AttributeError)
"""What picking apart an answer of the wrong shape raises."""

_REVERT_CODE = 3
_NO_SUCH_METHOD_CODE = -32601
_SENDERS_FUNDS = re.compile("insufficient (funds|sender balance)")


class Cause(Enum):
    """What an error's words suggest, tried in this order on the message in lower case without spaces.

    Providers word errors as they like, so this only ever saves time: `UNKNOWN` must lead to the same end.
    """

    BELOW_RESERVE = "reservebalanceviolation"
    REVERTED = "revert"
    NO_MONEY = "insufficientfunds|insufficientbalance|exceedsaccountbalance|enoughfunds"
    CANNOT_RUN = (
        "outofgas|gasrequiredexceeds|intrinsicgas|invalidopcode|invalidjump|evmerror|notactivated"
        "|badinstruction|badjump|invalidfeopcode|invalidoperation"
    )
    NO_SUCH_METHOD = "methodnotfound|doesnotexist/isnotavailable"
    TOO_CHEAP = "^(?!.*replace).*(underpriced|toocheap|feetoolow|pricetoolow|belowminimum)"
    NONCE_HELD = "replace|higherpriority"
    KNOWN = "alreadyknown|^knowntransaction|alreadyimported"
    UNKNOWN = ""


_FINAL = Cause.BELOW_RESERVE, Cause.REVERTED, Cause.NO_MONEY, Cause.CANNOT_RUN, Cause.NO_SUCH_METHOD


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
    """The node answered with an error.

    `data` holds a revert's bytes, and `revert_reason` its text from a node that gives only that.
    """

    def __init__(self, method: str, error: Any) -> None:
        details = error if isinstance(error, dict) else {"message": error}
        self.method = method
        self.reason = " ".join(str(details.get("message")).split())
        self.data = revert_data(details)
        self.cause = Cause.REVERTED if self.data else _cause_of(details)
        self.revert_reason = revert_reason(details) if self.cause is Cause.REVERTED and not self.data else ""
        super().__init__(f"the node refused {method}: {self.reason}")

    @property
    def is_final(self) -> bool:
        """Whether asking again would get the same answer."""
        return self.cause in _FINAL


@contextmanager
def understood(what: str) -> Iterator[None]:
    """Turns an error from parsing an answer of the wrong shape into a `NodeError` that names `what`."""
    try:
        yield
    except MALFORMED:
        raise NodeError(f"the node gave a malformed {what}") from None


def _cause_of(error: dict[str, Any]) -> Cause:
    """Returns the cause of an error that has no revert's bytes."""
    cause = _suggested_by(str(error.get("message")))
    if cause is Cause.UNKNOWN:
        cause = _suggested_by(inner_words(error))
    if cause is Cause.BELOW_RESERVE:
        return cause
    if error.get("code") == _NO_SUCH_METHOD_CODE:
        return Cause.NO_SUCH_METHOD
    # Nethermind gives a contract's reason bare, and that may read like anything, such as a want of funds.
    failure = execution_failure(error)
    is_reason = failure is not None and cause is not Cause.CANNOT_RUN and not _SENDERS_FUNDS.match(failure)
    return Cause.REVERTED if is_reason or error.get("code") == _REVERT_CODE else cause


def _suggested_by(text: str) -> Cause:
    words = re.sub(r"[\s_]", "", text.lower())
    return next(cause for cause in Cause if re.search(cause.value, words))

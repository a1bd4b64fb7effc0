"""Every error as an answer that names its cause."""

import logging
from http import HTTPStatus

from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse

from fairbook.client.connection.api import refusal_as_json
from fairbook.node.errors import NodeError
from fairbook.protocol.errors import InvalidOrder, Refused
from fairbook.server.api.binance.errors import binance_error, first_fault
from fairbook.server.api.models import Error
from fairbook.server.history.database import DatabaseUnavailable
from fairbook.server.problems import BadRequest, Problem, Unavailable

BINANCE_PREFIX = "/api/v3"

_FAULTS_SHOWN = 3

log = logging.getLogger(__name__)


def describe(error: Exception) -> tuple[int, Error]:
    """Returns the HTTP status and the error body for an exception."""
    if isinstance(error, NodeError | DatabaseUnavailable):
        # The cause names hosts, which are the operator's business.
        log.warning("a request failed", extra={"cause": str(error)})
        part = "node" if isinstance(error, NodeError) else "database"
        error = Unavailable(f"{part.title()}Unavailable", f"the server's {part} does not answer")
    elif isinstance(error, RequestValidationError | ValidationError):
        faults = [
            (
                ".".join(map(str, fault["loc"]))[:100] or "the message",
                fault["msg"].removeprefix("Value error, "),
            )
            for fault in error.errors()[:_FAULTS_SHOWN]
        ]
        error = BadRequest("InvalidParameter", "; ".join(f"{place}: {cause}" for place, cause in faults))

    if isinstance(error, Problem):
        details = {} if error.limit is None else {"limit": str(error.limit)}
        kind = type(error).__name__
        return error.status, Error(kind=kind, code=error.code, message=str(error), details=details)
    if isinstance(error, HTTPException):
        name = HTTPStatus(error.status_code).phrase.replace(" ", "")
        return error.status_code, Error(kind=name, code=name, message=error.detail, details={})
    refusal = error if isinstance(error, Refused) else InvalidOrder(str(error))
    return 422, Error(**refusal_as_json(refusal))


def respond(path: str, error: Exception) -> JSONResponse:
    is_binance = path.startswith((BINANCE_PREFIX, "/ws/")) or path in ("/ws", "/stream", "/stream/")
    if is_binance and isinstance(error, RequestValidationError):
        error = first_fault(error)
    status, described = describe(error)
    # A message may quote half a surrogate pair, which is no UTF-8.
    described.message = described.message.encode(errors="replace").decode()
    body = binance_error(status, described) if is_binance else {"error": described.model_dump()}
    headers = dict(error.headers or {}) if isinstance(error, HTTPException) else {}
    if isinstance(error, Problem) and error.retry_after:
        headers["Retry-After"] = str(error.retry_after)
    return JSONResponse(body, status, headers)

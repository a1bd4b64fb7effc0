"""The server's own reasons for turning a request down."""

from typing import ClassVar

from fairbook.errors import FairbookError


class Problem(FairbookError):
    """A request that the server turns down, with the HTTP `status` of its class.

    `limit` is the one that the request broke, and `retry_after` is in seconds.
    """

    status: ClassVar[int]

    def __init__(
        self, code: str, message: str, limit: int | None = None, retry_after: int | None = None
    ) -> None:
        super().__init__(message)
        self.code = code
        self.limit = limit
        self.retry_after = retry_after


class BadRequest(Problem):
    status = 400


class Forbidden(Problem):
    status = 403


class NotFound(Problem):
    status = 404


class TooLarge(Problem):
    status = 413


class TooFrequent(Problem):
    status = 429


class Unavailable(Problem):
    status = 503

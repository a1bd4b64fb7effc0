"""The error that users are meant to read."""


class FairbookError(Exception):
    """A failure that the user can put right. Its message is one clear line, shown with no traceback."""

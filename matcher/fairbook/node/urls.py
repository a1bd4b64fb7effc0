"""Nodes' URLs, which often hold an API key."""

import re
from urllib.parse import urlsplit

from fairbook.errors import FairbookError

_MIN_SECRET_LENGTH = 12


def redacted(url: str) -> str:
    """A URL fit for a log: providers put API keys in the path, the query and the user part."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"


def check_url(url: str, schemes: tuple[str, ...] = ("http", "https")) -> str:
    try:
        parts = urlsplit(url)
        valid = parts.scheme in schemes and bool(parts.hostname) and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise FairbookError(f"a node's URL must look like {schemes[0]}://host:port or {schemes[1]}://host")
    return url


def secrets_of(url: str) -> list[str]:
    """The parts, other than the host, that are long enough to be a key."""
    private = url.replace(redacted(url).partition("://")[2], "/", 1)
    return [part for part in re.split("[/?&=:@]", private) if len(part) >= _MIN_SECRET_LENGTH]


def without_secrets(message: str, url: str) -> str:
    """A provider may quote the key in an error."""
    for part in secrets_of(url):
        message = message.replace(part, "...")
    return message

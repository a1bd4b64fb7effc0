"""Nodes' URLs, which often hold an API key."""

import re
from collections.abc import Sequence
from urllib.parse import urlsplit

from fairbook.errors import FairbookError

Urls = str | Sequence[str] | None

_MIN_SECRET_LENGTH = 12


def url_list(urls: Urls, name: str) -> list[str]:
    """Returns one URL, several or none as a list."""
    if urls is None or isinstance(urls, str):
        return [urls] if urls else []
    if not isinstance(urls, Sequence) or not all(isinstance(url, str) for url in urls):
        raise FairbookError(f"{name} must be a URL or a list of URLs")
    return list(urls)


def redacted(url: str) -> str:
    """Returns only the scheme and host, since providers put API keys in the path, query and user part."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"


def check_url(url: str, schemes: tuple[str, ...] = ("http", "https")) -> str:
    try:
        parts = urlsplit(url)
        valid = parts.scheme in schemes and _is_host(parts.hostname or "") and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise FairbookError(f"a node's URL must look like {schemes[0]}://host:port or {schemes[1]}://host")
    return url


def _is_host(name: str) -> bool:
    """Returns whether a name could be looked up. Raises ValueError if a part of it is empty or too long."""
    return name.isprintable() and " " not in name and bool(name.encode("idna"))


def secrets_of(url: str) -> list[str]:
    """Returns the parts of a URL, other than the host, that are long enough to be an API key."""
    private = url.replace(redacted(url).partition("://")[2], "/", 1)
    return [part for part in re.split("[/?&=:@]", private) if len(part) >= _MIN_SECRET_LENGTH]


def without_secrets(message: str, url: str) -> str:
    """Removes the URL's API keys from a message, since a provider may quote them in an error."""
    for part in secrets_of(url):
        message = message.replace(part, "...")
    return message

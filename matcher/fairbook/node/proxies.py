"""Chooses the HTTP proxy for a node's or a server's URL."""

from collections.abc import Callable
from ipaddress import ip_address, ip_network
from urllib.parse import urlsplit
from urllib.request import getproxies_environment

from fairbook.errors import FairbookError
from fairbook.node.urls import check_url

Proxy = str | Callable[[str], str | None] | None
"""A proxy's URL; or a function of a URL that gives its proxy, or None for none. None asks the environment."""


class UnusableProxy(FairbookError):
    """A proxy is set that cannot carry the connection, so none was made."""


def proxy_for(url: str, proxy: Proxy = None) -> str | None:
    """Returns the proxy through which to reach `url`, or None to go direct."""
    chosen = proxy if isinstance(proxy, str) else (proxy or proxy_in_environment)(url)
    if not chosen:
        return None
    try:
        return check_url(chosen if "://" in chosen else f"http://{chosen}")
    except FairbookError:
        raise UnusableProxy(
            "a proxy must look like http://host:port or https://host: SOCKS is not supported"
        ) from None


def proxy_in_environment(url: str) -> str | None:
    """Returns what HTTPS_PROXY, HTTP_PROXY, ALL_PROXY and NO_PROXY say of a URL. Loopback has no proxy."""
    parts = urlsplit(url)
    host, is_secure = parts.hostname or "", parts.scheme in ("https", "wss")
    if any(_is_within(host, entry) for entry in ("localhost", "127.0.0.0/8", "::1")):
        return None
    variables, port = getproxies_environment(), parts.port or (443 if is_secure else 80)
    for entry in variables.get("no", "").lower().replace(",", " ").split():
        if entry == "*" or _is_within(host, entry.removesuffix(f":{port}")):
            return None
    return variables.get("https" if is_secure else "http") or variables.get("all")


def _is_within(host: str, entry: str) -> bool:
    """Whether a host is in a domain, or in a network such as 10.0.0.0/8."""
    try:
        return ip_address(host) in ip_network(entry.strip("[]"), strict=False)
    except ValueError:
        return f".{host}".endswith(f".{entry.lstrip('*.')}")

"""Applies ccxt's proxy settings to the connections that ccxt does not make itself."""

from typing import Any
from urllib.parse import urlsplit

import ccxt

from fairbook.ccxt.errors import translated
from fairbook.node.proxies import proxy_for, proxy_in_environment


def proxy_of(exchange: Any, url: str) -> str | None:
    """Returns the proxy that an exchange's settings give a URL. A socket without its own takes HTTP's."""
    if url.startswith("ws"):
        plain, secure, socks = exchange.check_ws_proxy_settings()
        if own := plain or secure or socks:
            return str(own)
        url = "http" + url.removeprefix("ws")
    plain, secure, socks = exchange.check_proxy_settings(url, "POST")
    of_session = getattr(exchange.session, "proxies", None)
    chosen = plain or secure or socks or exchange.aiohttp_proxy or listed_proxy(exchange.proxies, url)
    trusts_environment = exchange.aiohttp_trust_env or exchange.requests_trust_env
    return (
        chosen or listed_proxy(of_session, url) or (proxy_in_environment(url) if trusts_environment else None)
    )


def listed_proxy(proxies: dict[str, str] | None, url: str) -> str | None:
    """Returns a URL's proxy from a mapping as `requests` takes it."""
    parts, listed = urlsplit(url), proxies or {}
    keys = f"{parts.scheme}://{parts.hostname}", parts.scheme, f"all://{parts.hostname}", "all"
    return next((listed[key] for key in keys if key in listed), None)


def checked_proxy_of(exchange: Any, url: str) -> str | None:
    """Returns `proxy_of` a URL. Raises if the settings ask for a proxy that can carry only ccxt's reads."""
    if exchange.check_proxy_url_settings(url, "POST"):
        raise ccxt.NotSupported(
            "fairbook cannot trade or stream through a proxyUrl: use httpProxy or httpsProxy"
        )
    with translated(ccxt.NotSupported):
        return proxy_for(url, lambda _: proxy_of(exchange, url))

"""What a wallet needs to add the chain. The API gives these fields of a deployment to anyone."""

import re
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import urlsplit

from fairbook.errors import FairbookError
from fairbook.node.urls import check_url, secrets_of


def _is_name(text: str) -> bool:
    return text.isprintable() and bool(text.strip()) and len(text) <= 64


def _is_symbol(text: str) -> bool:
    return text.isprintable() and " " not in text and len(text) <= 6


def _is_plain_url(text: str) -> bool:
    try:
        check_url(text)
    except FairbookError:
        return False
    return text.isprintable() and not re.search(r"[ ?#\\]", text) and "@" not in urlsplit(text).netloc


_URL = _is_plain_url, "an http or https URL with no user, password, query or fragment"
_RULES: dict[str, tuple[Callable[[str], bool], str]] = {
    "chain_name": (_is_name, "one line of up to 64 characters"),
    "public_rpc_url": _URL,
    "coin_symbol": (_is_symbol, "up to 6 characters with no spaces, such as ETH"),
    "explorer_url": _URL,
}
PUBLIC_KEYS = tuple(_RULES)


def public_fields(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are set. Raises ValueError, which never quotes a value, since a wrong one may hold a key."""
    found = {key: values[key] for key in PUBLIC_KEYS if values.get(key) not in (None, "")}
    for key, value in found.items():
        is_met, demand = _RULES[key]
        if not isinstance(value, str) or not is_met(value):
            raise ValueError(f'"{key}" must be {demand}')
    return found


def check_no_key(public_rpc_url: str | None, *private_urls: str | None) -> None:
    """Raises ValueError if the private node's URL seems to have been pasted as the public one."""
    if not public_rpc_url:
        return
    for url in filter(None, private_urls):
        # Lower-case words are a chain's name, as in /arbitrum-sepolia.
        keys = [part for part in secrets_of(url) if not re.fullmatch("[a-z_-]+", part)]
        is_same_host = urlsplit(url).hostname == urlsplit(public_rpc_url).hostname
        if is_same_host and any(key in public_rpc_url for key in keys):
            raise ValueError(
                '"public_rpc_url" seems to hold your own node\'s API key, and anyone can read it'
            )

"""What a wallet needs to add the chain. The API gives these fields of a deployment to anyone."""

import re
from collections.abc import Callable
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import BeforeValidator, ValidationInfo

from fairbook.errors import FairbookError
from fairbook.node.urls import check_url, secrets_of
from fairbook.validation import FileModel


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


def _optional_text(requirement: str, is_met: Callable[[str], bool]) -> BeforeValidator:
    """Returns a validator that takes "" for None. It never quotes a value, which may hold an API key."""

    def check(value: Any, info: ValidationInfo) -> str | None:
        if value in (None, ""):
            return None
        if not isinstance(value, str) or not is_met(value):
            raise ValueError(f'"{info.field_name}" must be {requirement}')
        return value

    return BeforeValidator(check)


_Name = Annotated[str | None, _optional_text("one line of up to 64 characters", _is_name)]
_Symbol = Annotated[str | None, _optional_text("up to 6 characters with no spaces, such as ETH", _is_symbol)]
_Url = Annotated[
    str | None,
    _optional_text("an http or https URL with no user, password, query or fragment", _is_plain_url),
]


class PublicFields(FileModel):
    """The keys that the markets file and the deployment file share."""

    chain_name: _Name = None
    public_rpc_url: _Url = None
    coin_symbol: _Symbol = None
    explorer_url: _Url = None

    def public_fields(self) -> dict[str, Any]:
        """Returns those that are set, by name."""
        return self.model_dump(include=set(PUBLIC_KEYS), exclude_none=True)


PUBLIC_KEYS = tuple(PublicFields.model_fields)


def check_no_api_key(public_rpc_url: str | None, *private_urls: str | None) -> None:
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

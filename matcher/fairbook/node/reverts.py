"""Finds what a call reverted with in a JSON-RPC error, however the node or the provider has wrapped it."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

# Hardhat and Ganache nest the answer under `data`, `result` or `return`, and providers under the others.
_WRAPPERS = "data", "originalError", "error", "cause", "body", "result", "return"
_TRANSACTION_HASH = re.compile("0x[0-9a-fA-F]{64}")
_MAX_DEPTH = 8

_BARE = re.compile("0x((?:[0-9a-fA-F]{2})*)")
# Within text, only a selector and whole words count, so an address or a hash does not.
_ENCODED_ERROR = "([0-9a-f]{8}(?:[0-9a-f]{64})*)"
_WITHIN_DATA = re.compile(rf"(?:^|^(?:0x|err: 0x)|revert\w*:? 0x){_ENCODED_ERROR}(?:$| \()", re.IGNORECASE)
_WITHIN_MESSAGE = re.compile(rf"(?:revert\w*|\bdata):? \"?0x{_ENCODED_ERROR}\b", re.IGNORECASE)
_NETHERMIND = re.compile(r"err: (.*) \(supplied gas \d+\)", re.DOTALL)
_REASON = re.compile(r"revert(?:ed)?(?::| with reason string) (.+)", re.IGNORECASE)


def revert_data(error: dict[str, Any]) -> bytes:
    """Returns a revert's bytes, or none. A bare hash or id is no revert."""
    for key, text in _texts(error):
        if key == "message":
            found = _WITHIN_MESSAGE.search(text) if "revert" in text.lower() else None
        elif text.isdecimal():
            continue
        else:
            found = _BARE.fullmatch(text) or _WITHIN_DATA.search(text)
        if found and len(found[1]) not in (0, 64):
            return bytes.fromhex(found[1])
    return b""


def inner_words(error: dict[str, Any]) -> str:
    """Returns all the text of an error, since its own message may say only that something failed."""
    return " ".join(text for _, text in _texts(error) if not _BARE.fullmatch(text))


def execution_failure(error: dict[str, Any]) -> str | None:
    """Returns how a call ended in Nethermind's words, which may be the contract's own, if it says."""
    return next((found[1] for _, text in _texts(error) if (found := _NETHERMIND.fullmatch(text))), None)


def revert_reason(error: dict[str, Any]) -> str:
    """Returns the reason of a `require` from a node that gives it as text in place of bytes, or nothing."""
    reasons = (found[1] for _, text in _texts(error) if (found := _REASON.search(text)))
    reason = execution_failure(error) or next(reasons, "")
    return "" if reason in ("revert", "0x", "execution reverted") else " ".join(reason.split())


def _texts(value: Any, key: str = "", depth: int = 0) -> Iterator[tuple[str, str]]:
    """Yields each string that may tell of a revert, with its key. An object's message comes last."""
    if isinstance(value, str) and value.startswith("{"):
        with suppress(ValueError, RecursionError):
            value = json.loads(value)
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, list) and depth < _MAX_DEPTH:
        for item in value:
            yield from _texts(item, key, depth + 1)
    elif isinstance(value, dict) and depth < _MAX_DEPTH:
        for name in (*_WRAPPERS, *filter(_TRANSACTION_HASH.fullmatch, value), "message"):
            yield from _texts(value.get(name), name, depth + 1)

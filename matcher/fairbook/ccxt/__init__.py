"""Fairbook as a ccxt exchange. It needs the `ccxt` extra."""

from bisect import insort

import ccxt
import ccxt.async_support

from fairbook.ccxt.asynchronous import AsyncFairbook
from fairbook.ccxt.exchange import Fairbook

__all__ = ["AsyncFairbook", "Fairbook", "register"]


def register() -> None:
    """Makes `fairbook` known to `ccxt`, `ccxt.async_support` and `ccxt.pro`. It may be called again."""
    # Only now, since it loads every exchange of ccxt.pro.
    from ccxt import pro

    for module, kind in ((ccxt, Fairbook), (ccxt.async_support, AsyncFairbook), (pro, AsyncFairbook)):
        module.fairbook = kind
        if "fairbook" not in module.exchanges:
            insort(module.exchanges, "fairbook")

"""Fairbook as a ccxt exchange. It needs the `ccxt` extra."""

from fairbook.ccxt.exchange import Fairbook

__all__ = ["Fairbook"]

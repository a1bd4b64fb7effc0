"""Fairbook, a self-custodial order-book exchange. These names are its API; every module is internal."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fairbook.client.asynchronous import AsyncClient
    from fairbook.client.blocking import Client, Handle
    from fairbook.client.connection.api import RelayUnavailable
    from fairbook.client.connection.session import StillWaiting
    from fairbook.client.orders.requests import Cancel, CancelAfter, Move, NewOrder, Reduce, Replace
    from fairbook.client.tracking.handles import AsyncHandle, Reorged
    from fairbook.client.types import (
        AmendmentResult,
        Balance,
        BookUpdate,
        Depth,
        Exit,
        Fill,
        Level,
        MarketInfo,
        OpenOrder,
        OrderUpdate,
        Quote,
        Reorg,
        Report,
        Round,
        Swap,
        Token,
        Trade,
    )
    from fairbook.client.web3_contracts import contracts
    from fairbook.engine.model import Result
    from fairbook.engine.reports import Status
    from fairbook.errors import FairbookError
    from fairbook.node.errors import NodeError
    from fairbook.protocol.bundles import Bundle
    from fairbook.protocol.deployment import Deployment
    from fairbook.protocol.errors import (
        InsufficientFunds,
        InvalidOrder,
        MarketUnavailable,
        NotAuthorized,
        OrderNotFound,
        Refused,
    )
    from fairbook.protocol.wallet import NotMined

__all__ = [
    "AmendmentResult",
    "AsyncClient",
    "AsyncHandle",
    "Balance",
    "BookUpdate",
    "Bundle",
    "Cancel",
    "CancelAfter",
    "Client",
    "Deployment",
    "Depth",
    "Exit",
    "FairbookError",
    "Fill",
    "Handle",
    "InsufficientFunds",
    "InvalidOrder",
    "Level",
    "MarketInfo",
    "MarketUnavailable",
    "Move",
    "NewOrder",
    "NodeError",
    "NotAuthorized",
    "NotMined",
    "OpenOrder",
    "OrderNotFound",
    "OrderUpdate",
    "Quote",
    "Reduce",
    "Refused",
    "RelayUnavailable",
    "Reorg",
    "Reorged",
    "Replace",
    "Report",
    "Result",
    "Round",
    "Status",
    "StillWaiting",
    "Swap",
    "Token",
    "Trade",
    "contracts",
]

# A name's module is loaded when the name is first used: most of them bring slow libraries along.
_NAMES_BY_MODULE = {
    "protocol.bundles": ("Bundle",),
    "protocol.deployment": ("Deployment",),
    "protocol.errors": (
        "InsufficientFunds",
        "InvalidOrder",
        "MarketUnavailable",
        "NotAuthorized",
        "OrderNotFound",
        "Refused",
    ),
    "protocol.wallet": ("NotMined",),
    "client.connection.api": ("RelayUnavailable",),
    "client.asynchronous": ("AsyncClient",),
    "client.blocking": ("Client", "Handle"),
    "client.tracking.handles": ("AsyncHandle", "Reorged"),
    "client.orders.requests": ("Cancel", "CancelAfter", "Move", "NewOrder", "Reduce", "Replace"),
    "client.connection.session": ("StillWaiting",),
    "client.types": (
        "AmendmentResult",
        "Balance",
        "BookUpdate",
        "Depth",
        "Exit",
        "Fill",
        "Level",
        "MarketInfo",
        "OpenOrder",
        "OrderUpdate",
        "Quote",
        "Reorg",
        "Report",
        "Round",
        "Swap",
        "Token",
        "Trade",
    ),
    "client.web3_contracts": ("contracts",),
    "engine.model": ("Result",),
    "engine.reports": ("Status",),
    "errors": ("FairbookError",),
    "node.errors": ("NodeError",),
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                value = globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
                return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})

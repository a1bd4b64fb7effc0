"""Asks a view about many markets or tokens in one call, with `contracts/periphery/BulkReaders.sol`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fairbook.node.blocks import BlockTag
from fairbook.node.errors import RpcError
from fairbook.protocol.abi import creation
from fairbook.protocol.calls import Node, read_all
from fairbook.protocol.errors import Refused

# So few are asked one by one in a single batch, which every node can do.
_FEW = 8
# An answer has up to 96 bytes for each, and must fit the limit on a contract's code.
_ITEMS_PER_CALL = 250


async def read_in_bulk(
    node: Node, reader: str, arguments: Sequence[Any], items: Sequence[Any], row_type: str, block: BlockTag
) -> list[Any] | None:
    """Returns the reader's row for each item, or None if the caller should ask about each by itself.

    That is so for a few items, for a node that simulates no creation, and if one item's view reverts.
    """
    if len(items) <= _FEW:
        return None
    pages = (items[start : start + _ITEMS_PER_CALL] for start in range(0, len(items), _ITEMS_PER_CALL))
    calls = [replace(creation(reader, *arguments, page), outputs=(f"{row_type}[]",)) for page in pages]
    try:
        return [row for answer in await read_all(node, calls, block) for row in answer]
    except (Refused, RpcError):
        return None

"""A header's bloom filter, into which each log of the block puts its address and its topics."""

from collections.abc import Iterable
from functools import lru_cache

from eth_utils.crypto import keccak

from fairbook.node.blocks import Log

BLOOM_BITS = 2048


@lru_cache(maxsize=1024)
def bits_of(item: str) -> int:
    """Returns the three bits that an address or a topic sets in a bloom filter."""
    digest = keccak(bytes.fromhex(item[2:]))
    return sum({1 << int.from_bytes(digest[at : at + 2]) % BLOOM_BITS for at in (0, 2, 4)})


def bloom_of(logs: Iterable[Log]) -> int:
    bloom = 0
    for item in {item for log in logs for item in (log["address"], *log["topics"])}:
        bloom |= bits_of(item)
    return bloom

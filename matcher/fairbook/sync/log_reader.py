"""Reads the exchange's logs from a node that may leave some out without an error."""

import logging
from collections.abc import Container, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

from fairbook.node.blocks import Log, Sighting
from fairbook.node.blooms import BLOOM_BITS, bits_of, bloom_of
from fairbook.node.errors import NodeError, understood
from fairbook.node.ranges import RangeReader, tidy
from fairbook.node.retry import Backoff
from fairbook.protocol.abi import Contract
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.topics import Topic

# With more bits set, a bloom matches so often by chance that a match is no evidence.
_CROWDED_BITS = BLOOM_BITS // 4
_BLOCKS_TO_FIND_A_BLOOM = 8
# Fewer logs than this were not cut short by a provider's limit.
_MANY_LOGS = 100
_RECEIPT_SECONDS = 2.0

log = logging.getLogger(__name__)


class Block(NamedTuple):
    number: int
    logs: list[Log]


class LogReader:
    """Reads the exchange's logs by block or by range, and checks that they are whole.

    A block's bloom says whether to ask for its logs, and its receipts settle any doubt of the answer.

    `announced` is a filter for a socket, which matches a log of each transaction that matters. No bloom
    spares a call without `trusts_blooms`, nor up to block `doubted_until`. It reads the logs of the
    contracts in `also` too.
    """

    def __init__(self, exchange: Exchange, also: Sequence[Contract] = ()) -> None:
        self._rpc = exchange.rpc
        self._start_block = exchange.deployment.start_block
        emitters = *exchange.emitters, *also
        topics = {each.address.lower(): _topics(each) for each in emitters}
        self._filter: dict[str, Any] = {"address": [each.address for each in emitters]}
        self._addresses = topics.keys()
        self._ranges = RangeReader(self._rpc, self._filter)
        self._marks = [bits_of(address) | bits_of(t) for address in topics for t in topics[address]]
        self._order_book = exchange.order_book.address.lower()
        self._batch_end = Topic.BATCH_PROCESSED.hex
        others = [t for address in topics if address != self._order_book for t in topics[address]]
        self.announced = self._filter | {"topics": [sorted({self._batch_end, *others})]}
        self._has_blooms: bool | None = None
        self.trusts_blooms = True
        self.doubted_until = 0

    async def in_blocks(
        self, blocks: Sequence[Sighting], logged: Container[str], is_announced: bool
    ) -> list[Block]:
        """Returns those of these blocks that have logs, with their logs.

        A socket told of a log in the blocks `logged`, by hash, and of these headers if `is_announced`.
        """
        blocks = [block for block in blocks if not block.is_empty or block.header.hash in logged]
        await self._look_for_blooms(blocks)
        asked = [block for block in blocks if self._may_hold_logs(block) or block.header.hash in logged]
        answers = await self._rpc.logs_in(self._filter, [block.header.hash for block in asked])
        found = []
        for block, answer in zip(asked, answers, strict=True):
            with understood("log"):
                logs = self._own(answer, block.header.hash)
                if logs:
                    is_whole = _has_no_gaps(logs) and self._ends_well(logs) and bloom_of(logs) == block.bloom
                else:
                    # On a busy chain the socket is the second opinion, or each block would cost its receipts.
                    is_expected = self._matches(block) and block.bloom.bit_count() < _CROWDED_BITS
                    is_whole = is_announced and not is_expected and block.header.hash not in logged
            if not is_whole:
                logs = await self._confirmed(block.header.hash, logs, _RECEIPT_SECONDS)
            if logs:
                if not self._matches(block):
                    self.trusts_blooms = False
                found.append(Block(block.header.number, logs))
        return found

    async def in_range(self, first: int, last: int) -> tuple[list[Block], int]:
        """Returns the blocks with logs from `first` on, and the block that they reach.

        With no blooms to go by, it asks twice; a long answer in halves, in case it was cut short.
        """
        logs, end = await self._ranges.read_some(first, last)
        middle = (first + end) // 2 if len(logs) >= _MANY_LOGS else end
        again = await self._ranges.read(first, middle) + await self._ranges.read(middle + 1, end)
        ours, theirs = _by_block(logs), _by_block(again)
        differ = {n for n in ours.keys() | theirs.keys() if len(ours.get(n, ())) != len(theirs.get(n, ()))}
        if differ:
            log.warning("the node left logs out", extra={"block": min(differ)})
            if len(logs) >= _MANY_LOGS and first < end:
                return await self.in_range(first, middle)
        found = []
        for number in sorted(ours.keys() | theirs.keys()):
            logs = max(ours.get(number, []), theirs.get(number, []), key=len)
            with understood("log"):
                is_whole = number not in differ and _has_no_gaps(logs, others=True) and self._ends_well(logs)
                block_hash = logs[0]["blockHash"]
            found.append(Block(number, logs if is_whole else await self._confirmed(block_hash, logs, 0)))
        return found, end

    async def _confirmed(self, block_hash: str, logs: list[Log], retry_seconds: float) -> list[Log]:
        """Checks a block's logs against its receipts, and returns the longer of the two answers.

        They are not merged, since some nodes number them differently.
        """
        backoff = Backoff(longest=1, retry_seconds=retry_seconds)
        with understood("log"):
            known = list({entry["transactionHash"] for entry in logs})
            while (theirs := await self._rpc.logs_by_receipts(block_hash, known)) is None:
                if backoff.is_spent:
                    (theirs,) = await self._rpc.logs_in(self._filter, [block_hash])
                    break
                await backoff.pause()
            theirs = self._own(theirs, block_hash)
        if len(theirs) > len(logs):
            log.warning("the node left logs out", extra={"block": int(theirs[0]["blockNumber"], 16)})
        return max(logs, theirs, key=len)

    def _own(self, logs: list[Log], block_hash: str) -> list[Log]:
        return tidy(
            e for e in logs if e["blockHash"] == block_hash and e["address"].lower() in self._addresses
        )

    def _ends_well(self, logs: list[Log]) -> bool:
        """Whether each transaction that logs outcomes also logs the end of its batch."""
        last = {e["transactionHash"]: e for e in logs if e["address"].lower() == self._order_book}
        return all(entry["topics"][0] == self._batch_end for entry in last.values())

    def _may_hold_logs(self, block: Sighting) -> bool:
        is_trusted = self._has_blooms and self.trusts_blooms and block.header.number > self.doubted_until
        return not is_trusted or self._matches(block)

    def _matches(self, block: Sighting) -> bool:
        """Whether its bloom has the address of one of our contracts and the topic of an event of that one."""
        return any(block.bloom & mark == mark for mark in self._marks)

    async def _look_for_blooms(self, blocks: Sequence[Sighting]) -> None:
        """Finds out whether this chain's blocks have blooms.

        Some chains leave every bloom at zero. On others, the deployment's first blocks have one.
        """
        if any(block.bloom for block in blocks):
            self._has_blooms = True
        elif blocks and self._has_blooms is None:
            self._has_blooms = False
            end = min(self._start_block + _BLOCKS_TO_FIND_A_BLOOM, blocks[-1].header.number)
            with suppress(NodeError):
                early = await self._rpc.sightings(range(self._start_block, end))
                self._has_blooms = any(block.bloom for block in early)


def _topics(contract: Contract) -> list[str]:
    return [event.topic for event in contract.signatures("event").values()]


def _by_block(logs: list[Log]) -> dict[int, list[Log]]:
    return {number: list(group) for number, group in groupby(logs, lambda e: int(e["blockNumber"], 16))}


def _has_no_gaps(logs: list[Log], others: bool = False) -> bool:
    """Whether a block's logs are numbered in a row. With `others`, a transaction between excuses a gap."""
    index = transaction = -1
    for entry in logs:
        last_index, index = index, int(entry["logIndex"], 16)
        last_transaction, transaction = transaction, int(entry["transactionIndex"], 16)
        if index != last_index + 1 and not (others and transaction > last_transaction + 1):
            return False
    return True

"""Price feeds with Chainlink's interface."""

from typing import Any, NamedTuple

from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import Contract, Invocation
from fairbook.protocol.calls import read, read_all


class FeedAnswer(NamedTuple):
    """A feed's latest answer, in its own decimals, and the times of that round."""

    value: int
    started_at: int
    updated_at: int


class Feed:
    """A feed's views. Each raises Refused if the contract is no feed, or fails."""

    def __init__(self, rpc: Rpc, address: str) -> None:
        self._rpc = rpc
        self._contract = Contract("IAggregatorV3", address)

    async def decimals(self) -> int:
        return int(await read(self._rpc, self._contract("decimals")))

    async def answer(self) -> FeedAnswer:
        return _answer(await read(self._rpc, self._contract("latestRoundData")))

    async def decimals_and_answer(self) -> tuple[int, FeedAnswer]:
        """Returns both in one trip to the node."""
        calls = [self._contract("decimals"), self._contract("latestRoundData")]
        decimals, row = await read_all(self._rpc, calls)
        return decimals, _answer(row)


def set_mock_answer(feed: str, answer: int) -> Invocation:
    """Returns the call that sets a sandbox's mock feed, which anyone may do."""
    return Contract("MockFeed", feed)("setAnswer", answer)


def _answer(row: Any) -> FeedAnswer:
    _, value, started_at, updated_at, _ = row
    return FeedAnswer(value, started_at, updated_at)

"""The Gateway's calls and views: signed bundles, their nonces, and trading keys."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fairbook.node.blocks import BlockTag, Log
from fairbook.node.errors import NodeError
from fairbook.node.ranges import RangeReader
from fairbook.node.transactions import block_of
from fairbook.protocol.abi import Invocation
from fairbook.protocol.bundles import Bundle, Verdicts, read_verdicts
from fairbook.protocol.calls import read, read_all
from fairbook.protocol.events import BundleQueued, Skipped
from fairbook.protocol.logs import LogDecoder
from fairbook.protocol.topics import Topic
from fairbook.protocol.versions.adapter import BatchPlan, ContractVersion, SpotContracts


class Authority(NamedTuple):
    """What a signer's bundles for a trader are checked against. `delegate_expiry` is 0 for no trading key."""

    epoch: int
    delegate_expiry: int


class Inclusion(NamedTuple):
    """Where the Gateway took a bundle, and what it made of it."""

    verdicts: Verdicts
    transaction: str
    block: int


class SignedRequests:
    def __init__(self, contracts: SpotContracts, version: ContractVersion) -> None:
        self._rpc = contracts.rpc
        self._gateway = contracts.gateway
        self._contracts = contracts
        self._version = version

    def set_delegate(self, delegate: str, expiry: int) -> Invocation:
        """Lets a key trade for the sender until `expiry`. An expiry of 0 ends that."""
        return self._gateway("setDelegate", delegate, expiry)

    def revoke_all(self) -> Invocation:
        """Voids every outstanding signature by the sender, or for its account."""
        return self._gateway("revokeAll")

    def revoke_nonces(self, nonces: Iterable[int]) -> list[Invocation]:
        """Returns the calls that void the sender's signatures with these nonces. 256 in a row share one."""
        masks: dict[int, int] = {}
        for nonce in nonces:
            word, bit = divmod(nonce, 256)
            masks[word] = masks.get(word, 0) | 1 << bit
        return [self._gateway("revokeNonces", *each) for each in masks.items()]

    def do_nothing(self) -> Invocation:
        """Returns a call that revokes no nonce, for a transaction that only has to be mined."""
        return self._gateway("revokeNonces", 0, 0)

    def relay(self, bundles: Sequence[Bundle]) -> Invocation:
        """Queues bundles, in a form that explorers can decode if one fits."""
        self._version.check_instructions([item for bundle in bundles for item in bundle.instructions])
        return self._version.relay(self._contracts, bundles)

    def relay_cheaply(self, bundles: Sequence[Bundle]) -> Invocation:
        """Queues bundles for the least gas."""
        return self._version.relay_cheaply(self._contracts, bundles)

    def relay_and_process(self, bundles: Sequence[Bundle], plan: BatchPlan, min_gas: int) -> Invocation:
        """Queues bundles and processes their requests, keeping `min_gas` for that if the contracts can."""
        return self._version.relay_and_process(self._contracts, bundles, plan, min_gas)

    async def epoch(self, trader: str, signer: str, block: BlockTag) -> int:
        """Returns the epoch that a bundle must name. Revoking signatures raises it."""
        return int(await read(self._rpc, self._gateway("getEpoch", trader, signer), block))

    async def authority(self, trader: str, signer: str) -> Authority:
        calls = [
            self._gateway("getEpoch", trader, signer),
            self._gateway("getDelegateExpiry", trader, signer),
        ]
        return Authority(*await read_all(self._rpc, calls))

    async def nonces_used(self, nonces: Iterable[tuple[str, int]], block: BlockTag = "latest") -> list[bool]:
        """Returns, for each signer and nonce, whether it has been used or revoked."""
        return await read_all(self._rpc, [self._gateway("isNonceUsed", *each) for each in nonces], block)

    def verdicts_in(self, logs: Iterable[Log], digest: bytes, size: int) -> Verdicts | None:
        """Returns what became of each of a bundle's `size` instructions, if these logs show it taken.

        A copy that the Gateway skipped as a whole does not count.
        """
        events = [
            event
            for event in LogDecoder([self._gateway]).decode(logs)
            if isinstance(event, BundleQueued | Skipped) and event.digest == digest
        ]
        taken = [event for event in events if isinstance(event, BundleQueued) or event.index is not None]
        return read_verdicts(size, iter(taken)) if any(isinstance(e, BundleQueued) for e in taken) else None

    async def find_inclusion(self, digest: bytes, size: int, first_block: int) -> Inclusion | None:
        """Searches the logs for a bundle, whoever relayed it. Its nonce lets it be included only once."""
        kinds = [Topic.BUNDLE_QUEUED.hex, Topic.INSTRUCTION_SKIPPED.hex]
        wanted = {"address": self._gateway.address, "topics": [kinds, "0x" + digest.hex()]}
        logs = await RangeReader(self._rpc, wanted).read(first_block, await self._rpc.block_number())
        if not logs:
            return None
        # A search may leave out a skipped instruction, which would shift the ids. A receipt is whole.
        (receipt,) = await self._rpc.receipts([transaction := logs[-1]["transactionHash"]])
        if not (receipt and (verdicts := self.verdicts_in(receipt["logs"], digest, size))):
            raise NodeError(f"the node has a log of transaction {transaction}, and no receipt with it")
        return Inclusion(verdicts, transaction, block_of(receipt))

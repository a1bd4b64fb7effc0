"""Version 3 of the spot contracts: void orders, replaces, and moves that name their market and side."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar

from fairbook.engine.voids import VoidState
from fairbook.node.blocks import BlockTag
from fairbook.protocol import steps
from fairbook.protocol.abi import Invocation
from fairbook.protocol.calls import read, read_all, read_past
from fairbook.protocol.instructions import Instruction, cancel_after, void_all
from fairbook.protocol.steps import VersionSteps
from fairbook.protocol.versions.adapter import EVERY_CONTRACT, PausedRequest, SpotContracts
from fairbook.protocol.versions.v2 import Version2, read_by_pages

_ADDED = {
    EVERY_CONTRACT: "OrderMismatch PlacementSkipped",
    "Sequencer": "TopUpLocked cancelAfter readFront voidAll",
    "OrderBook": "OrderResized OrdersVoided QueueTooBusy SwitchSet processOrRevert readHasOpenIocs "
    "readIsVoid readPaused readTopUp readVoidState readVoidTime setTopUp",
    "Account": "enrolFor getTraderNumber",
    "Lens": "areVoid areVoidAtRoundEnd getBestOrder getPausedRequest getTopUp getVoidState getVoidTimes",
    "Router": "SafeCastOverflowedUintToInt",
}

# The phases of a paused request in which it clears a round, or evicts the makers in a move's way.
_CLEARING, _EVICTING = 3, 4


class Version3(Version2):
    number = 3
    added: ClassVar[Mapping[str, Collection[str]]] = {name: text.split() for name, text in _ADDED.items()}
    # The latest contracts are recognised by the build. These must be noted once there are later ones.
    code_sizes: ClassVar[Mapping[str, int]] = {}
    periphery: ClassVar[Mapping[str, str]] = {"Router": "Router"}

    void_orders = replace = bound_moves = True

    @property
    def step_costs(self) -> VersionSteps:
        return VersionSteps(fok_maker=steps.INSPECT, void_check=steps.WALK)

    def enqueue(self, contracts: SpotContracts, instructions: Sequence[Instruction]) -> Invocation:
        if len(instructions) == 1:
            (item,) = instructions
            if item == void_all():
                return contracts.sequencer("voidAll")
            if item == cancel_after(item.expiry):
                return contracts.sequencer("cancelAfter", item.expiry)
        return super().enqueue(contracts, instructions)

    async def read_void_states(
        self, contracts: SpotContracts, traders: Sequence[str], block: BlockTag
    ) -> list[VoidState]:
        calls = [contracts.lens("getVoidState", trader) for trader in traders]
        return [VoidState(*row) for row in await read_all(contracts.rpc, calls, block)]

    async def read_void_times(
        self, contracts: SpotContracts, pages: Sequence[Sequence[int]], block: BlockTag
    ) -> list[int]:
        return await read_by_pages(contracts, "getVoidTimes", pages, block)

    async def read_void_in_round(
        self, contracts: SpotContracts, pages: Sequence[Sequence[int]], block: BlockTag
    ) -> list[bool]:
        return await read_by_pages(contracts, "areVoidAtRoundEnd", pages, block)

    async def read_best_order(
        self, contracts: SpotContracts, pair: bytes, is_ask: bool
    ) -> tuple[Any, int] | None:
        return await read_past(contracts.rpc, contracts.lens("getBestOrder", pair, is_ask), "latest")

    async def read_paused(self, contracts: SpotContracts, pair: bytes, block: int) -> PausedRequest | None:
        _, its_pair, phase, order_id, *_ = await read(
            contracts.rpc, contracts.lens("getPausedRequest"), block
        )
        return PausedRequest(order_id, phase in (_CLEARING, _EVICTING)) if its_pair == pair else None

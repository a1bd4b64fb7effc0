"""Version 1 of the spot contracts: no worst prices, no auctions and no bound on a call's work."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import ClassVar

from fairbook.engine.model import Request
from fairbook.errors import FairbookError
from fairbook.node.blocks import BlockTag
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import Contract, Invocation
from fairbook.protocol.bundles import Bundle
from fairbook.protocol.errors import InvalidOrder
from fairbook.protocol.instructions import Instruction, has_worst_price
from fairbook.protocol.versions.adapter import AuctionState, BatchPlan, ContractVersion, SpotContracts


class Version1(ContractVersion):
    number = 1
    added: ClassVar[Mapping[str, Collection[str]]] = {}
    code_sizes: ClassVar[Mapping[str, int]] = {"Sequencer": 17634, "OrderBook": 22061, "Account": 13048}
    advisory = (
        "These are version 1 contracts. They enforce no worst price, so an order without a limit, or a stop "
        "that fires as one, can be made to trade at any price: prefer orders with a limit. A stale oracle "
        "price can fire stops, rounding can take over 1% of a tiny fill in fees, and cheap requests can "
        "stall the queue."
    )

    def check_instructions(self, instructions: Iterable[Instruction]) -> None:
        if has_worst_price(instructions):
            message = "version 1 contracts take no worst price: send an ioc or a stop_limit order"
            raise InvalidOrder(message, "WorstPriceUnsupported")

    def check_launch_terms(self, symbol: str) -> None:
        raise FairbookError(
            f"market {symbol}: version 1 contracts have no auctions and no base_unit; "
            "deploy today's for those"
        )

    def check_uptime_feed(self) -> None:
        raise FairbookError("version 1 contracts cannot have an uptime feed: that needs a new deployment")

    def check_restart(self, created: Collection[str]) -> None:
        raise FairbookError(
            f"an earlier Fairbook got only as far as the version 1 {' and '.join(created)}, which can hold "
            "no funds unwired: to start afresh, remove the progress file or name another --deployment"
        )

    def unbounded_stop_price(self, is_ask: bool, tick: int) -> int:
        return 0

    def lacks_worst_price(self, request: Request) -> bool:
        return False

    def relay_cheaply(self, contracts: SpotContracts, bundles: Sequence[Bundle]) -> Invocation:
        return self.relay(contracts, bundles)

    def relay_and_process(
        self, contracts: SpotContracts, bundles: Sequence[Bundle], plan: BatchPlan, min_gas: int
    ) -> Invocation:
        return contracts.gateway("relayAndProcess", bundles, plan.first_id, plan.hints)

    def process_bounded(self, contracts: SpotContracts, plan: BatchPlan) -> Invocation:
        return self.process(contracts, plan.first_id, plan.hints)

    async def read_launch_terms(
        self, rpc: Rpc, account: Contract, markets: Sequence[int], block: BlockTag
    ) -> list[tuple[int, int, int]]:
        return [(0, 0, 0) for _ in markets]

    async def read_auction(self, contracts: SpotContracts, pair: bytes, block: BlockTag) -> AuctionState:
        return AuctionState()

    async def read_oracle_expiry(self, contracts: SpotContracts, pair: bytes, block: BlockTag) -> int:
        return 0

    async def read_worst_prices(
        self, contracts: SpotContracts, pages: Sequence[Sequence[int]], block: BlockTag
    ) -> list[int]:
        return [0 for page in pages for _ in page]

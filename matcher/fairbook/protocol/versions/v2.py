"""Version 2 of the spot contracts: worst prices, auctions, bounded calls, instant requests and a Router."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar

from fairbook.engine.model import Action, Request
from fairbook.node.blocks import BlockTag
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import NO_ADDRESS, Contract, Invocation
from fairbook.protocol.bulk_reads import read_in_bulk
from fairbook.protocol.bundles import Bundle, pack_bundles
from fairbook.protocol.calls import read, read_all
from fairbook.protocol.instructions import Instruction, any_price, has_worst_price
from fairbook.protocol.versions.adapter import (
    EVERY_CONTRACT,
    AuctionState,
    BatchPlan,
    ContractVersion,
    SpotContracts,
)

_ADDED = {
    EVERY_CONTRACT: "ChainDown ChainJustRestarted ExponentTooLarge InvalidOpening MalformedPacking "
    "MarketInAuction OwnerRequired RoundTooLong TooLittleGas",
    "Sequencer": "UptimeFeedChanged WorstPriceSet endAuctions getUptimeFeed holdRequests processHeld "
    "requestClear setSchedule setUptimeFeed submitAndProcess submitAsV2 submitV2 version",
    "OrderBook": "RoundCleared locateOrder processBounded processGiven readAuction readAveragePriceUpTo "
    "readOracleExpiry readWorstPrice setSchedule setWorstPrice",
    "Account": "CoinRefused MarketTermsSet NotWrappedCoin UnexpectedCoin depositCoin depositWithCallback "
    "enrol getMarketTerms receive registerMarketV2 withdrawAll withdrawCoin",
    "Gateway": "relayPacked submitForAndProcess submitForV2",
    "Lens": "getAuction getHint getOracleExpiry getWorstPrices",
}


class Version2(ContractVersion):
    number = 2
    added: ClassVar[Mapping[str, Collection[str]]] = {name: text.split() for name, text in _ADDED.items()}
    code_sizes: ClassVar[Mapping[str, int]] = {"Sequencer": 20604, "OrderBook": 23918, "Account": 12322}
    periphery: ClassVar[Mapping[str, str]] = {"Router": "RouterV2"}

    worst_prices = capped_fees = expiring_prices = bounded_calls = instant = market_terms = True

    def check_launch_terms(self, symbol: str) -> None:
        pass

    def check_uptime_feed(self) -> None:
        pass

    def check_restart(self, created: Collection[str]) -> None:
        pass

    def unbounded_stop_price(self, is_ask: bool, tick: int) -> int:
        # The contracts would bound a stop that names no worst price.
        return any_price(is_ask, tick)

    def lacks_worst_price(self, request: Request) -> bool:
        return request.action is Action.STOP_MARKET and not request.worst_price

    def enqueue(self, contracts: SpotContracts, instructions: Sequence[Instruction]) -> Invocation:
        if has_worst_price(instructions):
            return contracts.sequencer("submitV2", instructions)
        return super().enqueue(contracts, instructions)

    def enqueue_for(
        self, contracts: SpotContracts, trader: str, instructions: Sequence[Instruction]
    ) -> Invocation:
        if has_worst_price(instructions):
            return contracts.gateway("submitForV2", trader, instructions)
        return super().enqueue_for(contracts, trader, instructions)

    def relay(self, contracts: SpotContracts, bundles: Sequence[Bundle]) -> Invocation:
        if any(has_worst_price(bundle.instructions) for bundle in bundles):
            return self.relay_cheaply(contracts, bundles)
        return super().relay(contracts, bundles)

    def relay_cheaply(self, contracts: SpotContracts, bundles: Sequence[Bundle]) -> Invocation:
        return contracts.gateway("relayPacked", pack_bundles(bundles), 0, 0, [])

    def relay_and_process(
        self, contracts: SpotContracts, bundles: Sequence[Bundle], plan: BatchPlan, min_gas: int
    ) -> Invocation:
        packed = pack_bundles(bundles)
        return contracts.gateway("relayPacked", packed, plan.max_steps, min_gas, plan.keyed_hints)

    def process_bounded(self, contracts: SpotContracts, plan: BatchPlan) -> Invocation:
        bounds = plan.first_id, len(plan.hints), plan.max_steps
        return contracts.order_book("processBounded", *bounds, plan.keyed_hints, NO_ADDRESS)

    async def read_launch_terms(
        self, rpc: Rpc, account: Contract, markets: Sequence[int], block: BlockTag
    ) -> list[tuple[int, int, int]]:
        rows = await read_in_bulk(rpc, "MarketTermsReader", [account.address], markets, "uint256[3]", block)
        return rows or await read_all(rpc, [account("getMarketTerms", number) for number in markets], block)

    async def read_auction(self, contracts: SpotContracts, pair: bytes, block: BlockTag) -> AuctionState:
        return AuctionState(*await read(contracts.rpc, contracts.lens("getAuction", pair), block))

    async def read_oracle_expiry(self, contracts: SpotContracts, pair: bytes, block: BlockTag) -> int:
        return int(await read(contracts.rpc, contracts.lens("getOracleExpiry", pair), block))

    async def read_worst_prices(
        self, contracts: SpotContracts, pages: Sequence[Sequence[int]], block: BlockTag
    ) -> list[int]:
        return await read_by_pages(contracts, "getWorstPrices", pages, block)


async def read_by_pages(
    contracts: SpotContracts, view: str, pages: Sequence[Sequence[int]], block: BlockTag
) -> list[Any]:
    """Returns the answers, in one list, of a view of the Lens that takes order ids."""
    calls = [contracts.lens(view, page) for page in pages]
    return [value for answer in await read_all(contracts.rpc, calls, block) for value in answer]

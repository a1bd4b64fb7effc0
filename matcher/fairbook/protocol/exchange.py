"""A deployed exchange: its contracts, and their views as typed values."""

from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing, suppress
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from eth_utils.address import to_checksum_address

from fairbook.engine.book import DepthLevel
from fairbook.engine.model import Action, Market, Rules, Stp
from fairbook.engine.reports import Status
from fairbook.engine.state import Balance
from fairbook.errors import FairbookError
from fairbook.node.blocks import BlockTag
from fairbook.node.rpc import Rpc
from fairbook.node.urls import redacted
from fairbook.protocol.abi import Contract, Invocation
from fairbook.protocol.calls import read, read_all, read_past
from fairbook.protocol.chained import chained
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.enqueuing import check_worst_prices, delegate_call, wallet_call
from fairbook.protocol.errors import OrderNotFound, Refused
from fairbook.protocol.instructions import Instruction
from fairbook.protocol.logs import LogDecoder
from fairbook.protocol.market_terms import with_terms
from fairbook.protocol.versions import ContractVersion, read_version

NO_ADDRESS = "0x" + "0" * 40

_LEVELS_PER_CALL = 1000
_ORDERS_PER_CALL = 500
_ORDERS_AT_A_GLANCE = 8
# In the answer to getDepth: after the offset and the length, the fourth field of the first level.
_FIRST_ORDER_WORD = 5
_LIVE_STATUS = (None, Status.QUEUED, Status.WAITING, Status.OPEN, Status.PARTIALLY_FILLED, None)

_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class MarketView:
    """A market with all that can change about it."""

    market: Market
    rules: Rules
    min_notional: int
    max_notional: int
    cancel_only: bool
    feed: str | None
    max_age: int
    oracle_price: int
    last_price: int


@dataclass(frozen=True, slots=True)
class OrderView:
    """An unfinished order."""

    id: int
    status: Status
    trader: str
    pair: bytes
    action: Action
    is_ask: bool
    price: int
    remaining: int
    stop_price: int
    expiry: int
    stp: Stp


class Exchange:
    def __init__(
        self, rpc: Rpc, deployment: Deployment, version: ContractVersion, gateway: str, lens: str
    ) -> None:
        self.rpc = rpc
        self.version = version
        self.deployment = deployment
        self.sequencer = Contract("Sequencer", deployment.contracts["Sequencer"], version)
        self.order_book = Contract("OrderBook", deployment.contracts["OrderBook"], version)
        self.account = Contract("Account", deployment.contracts["Account"], version)
        self.gateway = Contract("Gateway", to_checksum_address(gateway))
        self.lens = Contract("Lens", to_checksum_address(lens))

    @classmethod
    async def connect(cls, rpc: Rpc, deployment: Deployment) -> Self:
        """Checks that the node has the deployment's chain, and that the contracts there belong together."""
        chain_id = await rpc.chain_id()
        if chain_id != deployment.chain_id:
            raise FairbookError(
                f"{redacted(rpc.url)} is chain {chain_id}, and the deployment is for {deployment.chain_id}"
            )
        sequencer, account = (Contract(name, deployment.contracts[name]) for name in ("Sequencer", "Account"))
        calls = [sequencer("gateway"), account("lens"), sequencer("orderBook"), sequencer("account")]
        try:
            gateway, lens, *wired = await read_all(rpc, calls)
        except Refused:
            wired = []
        if wired != [deployment.contracts[name].lower() for name in ("OrderBook", "Account")]:
            raise FairbookError(
                f"the deployment's contracts are not on chain {chain_id} at {redacted(rpc.url)}"
            )
        return cls(rpc, deployment, await read_version(rpc, sequencer.address), gateway, lens)

    @property
    def emitters(self) -> tuple[Contract, ...]:
        return self.sequencer, self.order_book, self.account, self.gateway

    @property
    def log_filter(self) -> dict[str, Any]:
        """Matches every log of the exchange."""
        return {"address": [contract.address for contract in self.emitters]}

    async def decoder(self) -> LogDecoder:
        """A decoder that knows today's markets."""
        return LogDecoder(self.emitters, (view.market for view in await self.markets()))

    def enqueue(self, *instructions: Instruction) -> Invocation:
        """The cheapest call that queues these instructions."""
        check_worst_prices(self.version, instructions)
        return wallet_call(self.sequencer, instructions)

    def enqueue_for(self, trader: str, *instructions: Instruction) -> Invocation:
        """`enqueue`, for a trading key of `trader` to send."""
        check_worst_prices(self.version, instructions)
        return delegate_call(self.gateway, trader, instructions)

    def process(self, first_id: int, hints: list[int]) -> Invocation:
        """The batch of one request for each hint. It claims no tails, which could only make it revert."""
        ids = list(range(first_id, first_id + len(hints)))
        return self.order_book("batchProcessRequests", ids, hints, [0] * len(hints))

    async def markets(self, block: BlockTag = "latest") -> list[MarketView]:
        rows = await read(self.rpc, self.lens("getMarkets"), block)
        return await with_terms(self, [_market_view(self.version, *row) for row in rows], block)

    async def past_rules(self, market: Market, block: int) -> Rules | None:
        """None if the node has forgotten that block's state, or the market came later."""
        rows = await read_past(self.rpc, self.lens("getMarkets"), block) or []
        return next((_market_view(self.version, *row).rules for row in rows if row[0] == market.number), None)

    async def queue_bounds(self, block: BlockTag = "latest") -> range:
        """The ids of the waiting requests."""
        return range(*await read(self.rpc, self.sequencer("getQueueBounds"), block))

    async def balances(self, holdings: list[tuple[str, str]], block: BlockTag = "latest") -> list[Balance]:
        """The balance of each trader in each token named."""
        rows = await read_all(self.rpc, [self.account("getBalance", *holding) for holding in holdings], block)
        return [Balance(available, locked) for available, locked, _ in rows]

    async def depth(
        self, pair: bytes, is_ask: bool, levels: int | None = None, block: BlockTag = "latest"
    ) -> list[DepthLevel]:
        """The best levels of a side, or all of them. Name a block to read more than a thousand."""
        found: list[DepthLevel] = []
        while levels is None or len(found) < levels:
            wanted = _LEVELS_PER_CALL if levels is None else min(_LEVELS_PER_CALL, levels - len(found))
            after = found[-1].price if found else 0
            page = await read(self.rpc, self.lens("getDepth", pair, is_ask, False, after, wanted), block)
            found += [DepthLevel(*row[:3]) for row in page]
            if len(page) < wanted:
                break
        return found

    async def orders(self, ids: list[int], block: BlockTag = "latest") -> list[OrderView]:
        """Those of the orders that have not finished."""
        answers = await read_all(self.rpc, [self.lens("getOrders", page) for page in _pages(ids)], block)
        return [_order_view(*row) for rows in answers for row in rows if _LIVE_STATUS[row[1]]]

    async def past_order(self, order_id: int, block: int) -> OrderView | None:
        """None if it was not unfinished then, or the node has forgotten that block's state."""
        row = await read_past(self.rpc, self.lens("getOrder", order_id), block)
        return _order_view(*row) if row and _LIVE_STATUS[row[1]] else None

    async def worst_prices(self, ids: list[int], block: BlockTag = "latest") -> dict[int, int]:
        """Those of the orders that are queued or waiting, and have one."""
        if not (ids and self.version.worst_prices):
            return {}
        answers = await read_all(self.rpc, [self.lens("getWorstPrices", page) for page in _pages(ids)], block)
        prices = (price for answer in answers for price in answer)
        return {order_id: price for order_id, price in zip(ids, prices, strict=True) if price}

    async def side_orders(self, pair: bytes, is_ask: bool, stops: bool, block: int) -> list[OrderView]:
        """Every resting order, or waiting stop, of one side, in priority order."""

        async def collect() -> list[OrderView]:
            return [order async for order in self._walk(pair, is_ask, stops, block, _ORDERS_PER_CALL)]

        return await with_second_try(collect)

    async def best_order(self, pair: bytes, is_ask: bool) -> OrderView | None:
        """Of the latest block, in one call. None if there is none, or the node cannot tell that way."""
        best_level = self.lens("getDepth", pair, is_ask, False, 0, 1)
        call = chained(best_level, _FIRST_ORDER_WORD, self.lens("getOrder", 0))
        row = await read_past(self.rpc, call, "latest")
        return _order_view(*row) if row and _LIVE_STATUS[row[1]] else None

    async def best_live_price(self, pair: bytes, is_ask: bool, block: int, time: int) -> int:
        """A side's best price, passing over orders that have expired by `time`; 0 if none is left."""

        async def find() -> int:
            async with aclosing(self.walk(pair, is_ask, block)) as orders:
                async for order in orders:
                    if not 0 < order.expiry <= time:
                        return order.price
            return 0

        return await with_second_try(find)

    def walk(
        self, pair: bytes, is_ask: bool, block: int, first_page: int = _ORDERS_AT_A_GLANCE
    ) -> AsyncGenerator[OrderView]:
        """A side's resting orders in priority order, read as they are asked for. See `with_second_try`."""
        return self._walk(pair, is_ask, False, block, min(first_page, _ORDERS_PER_CALL))

    async def _walk(
        self, pair: bytes, is_ask: bool, stops: bool, block: BlockTag, first_page: int
    ) -> AsyncGenerator[OrderView]:
        best = await read(self.rpc, self.lens("getDepth", pair, is_ask, stops, 0, 1), block)
        next_id, size = best[0][3] if best else 0, first_page
        while next_id:
            page = await read(self.rpc, self.lens("getOrdersFrom", next_id, size + 1), block)
            for row in page[:size]:
                yield _order_view(*row)
            next_id, size = page[-1][0] if len(page) > size else 0, _ORDERS_PER_CALL


async def with_second_try(walk: Callable[[], Awaitable[_Value]]) -> _Value:
    """Anvil may answer for its latest block from the one that it is making, so pages can disagree once."""
    with suppress(OrderNotFound):
        return await walk()
    return await walk()


def _pages(ids: list[int]) -> list[list[int]]:
    return [ids[start : start + _ORDERS_PER_CALL] for start in range(0, len(ids), _ORDERS_PER_CALL)]


def _market_view(
    version: ContractVersion, number: int, pair: bytes, symbol: str, base: str, quote: str, *rest: Any
) -> MarketView:
    base_decimals, quote_decimals, params, cancel_only, feed, *oracle_and_prices = rest
    tick, lot, min_notional, max_notional, *rules = params
    tokens = to_checksum_address(base), to_checksum_address(quote)
    market = Market(
        number, pair, symbol, *tokens, base_decimals, quote_decimals, tick, lot, version.capped_fees
    )
    feed = None if feed == NO_ADDRESS else to_checksum_address(feed)
    return MarketView(
        market, Rules(*rules), min_notional, max_notional, cancel_only, feed, *oracle_and_prices
    )


def _order_view(order_id: int, status: int, trader: str, pair: bytes, action: int, *rest: Any) -> OrderView:
    is_ask, price, remaining, stop_price, expiry, stp = rest
    live = _LIVE_STATUS[status]
    assert live is not None
    names = order_id, live, to_checksum_address(trader), pair, Action(action)
    return OrderView(*names, is_ask, price, remaining, stop_price, expiry, Stp(stp))

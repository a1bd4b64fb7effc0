"""Reads a spot exchange's markets, queue, books and balances as typed values."""

from collections.abc import AsyncGenerator, Awaitable, Callable, Iterable, Mapping, Sequence
from contextlib import aclosing, suppress
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple, TypeVar

from eth_utils.address import to_checksum_address

from fairbook.engine.book import DepthLevel
from fairbook.engine.model import Action, Market, Rules, Stp
from fairbook.engine.reports import Status
from fairbook.engine.state import Balance
from fairbook.engine.voids import VoidState
from fairbook.node.blocks import BlockTag
from fairbook.protocol.abi import NO_ADDRESS
from fairbook.protocol.bulk_reads import read_in_bulk
from fairbook.protocol.calls import read, read_all, read_past
from fairbook.protocol.errors import OrderNotFound
from fairbook.protocol.versions.adapter import AuctionState, ContractVersion, PausedRequest, SpotContracts

_LEVELS_PER_CALL = 1000
_ORDERS_PER_CALL = 500
_FIRST_PAGE = 8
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

    @property
    def may_have_opening_fees(self) -> bool:
        """Whether its fees may be those of an opening auction, in which a maker pays as a taker does."""
        has_opening = bool(self.market.opens_at) and not self.market.auction_seconds
        return has_opening and self.rules.maker_fee_bps == self.rules.taker_fee_bps


@dataclass(frozen=True, slots=True)
class OrderView:
    """An unfinished order.

    `void_time` is when it is void from, or 0 for never. Only `walk` and `best_order` read it, and only
    `walk_round` reads `is_void_in_round` too.
    """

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
    void_time: int = 0
    is_void_in_round: bool = False

    @property
    def lapses_at(self) -> int:
        """The time from which it is void or has expired; 0 for never."""
        return min(filter(None, (self.expiry, self.void_time)), default=0)

    def is_live(self, time: int) -> bool:
        return not 0 < self.lapses_at <= time


class StoredTotals(NamedTuple):
    """What the contracts' logs must add up to. `liabilities` are the vault's, by token."""

    markets: int
    queue: range
    liabilities: Mapping[str, int]


class Views:
    def __init__(self, contracts: SpotContracts, version: ContractVersion) -> None:
        self.rpc = contracts.rpc
        self.contracts = contracts
        self.version = version

    # Markets

    async def markets(self, block: BlockTag = "latest") -> list[MarketView]:
        """Returns every market, in the order of their numbers."""
        views = [
            _market_view(self.version, *row)
            for row in await read(self.rpc, self.contracts.lens("getMarkets"), block)
        ]
        numbers = [view.market.number for view in views]
        rows = await self.version.read_launch_terms(self.rpc, self.contracts.account, numbers, block)
        return [
            replace(view, market=view.market.with_terms(*row)) for view, row in zip(views, rows, strict=True)
        ]

    async def newest_pair(self) -> bytes | None:
        """Returns the id of the market that was listed last, at a cost that no number of markets raises."""
        account = self.contracts.account
        count = await read(self.rpc, account("marketCount"))
        return (await read(self.rpc, account("getMarketNames", count)))[0] if count else None

    async def with_present_limits(self, views: Sequence[MarketView]) -> list[MarketView]:
        """Returns the markets with their notional limits and `cancel_only` read again, a call for each."""
        calls = [self.contracts.sequencer("getAdmission", view.market.pair) for view in views]
        return [
            replace(view, min_notional=least, max_notional=most, cancel_only=cancel_only)
            for view, (least, most, cancel_only, *_) in zip(
                views, await read_all(self.rpc, calls), strict=True
            )
        ]

    async def for_new_orders(self, view: MarketView, now: Callable[[], Awaitable[int]]) -> MarketView:
        """Returns a market with the fees that an order sent now would pay.

        The contracts keep an opening's fees until it is cleared, which an empty one may not be for long.
        """
        market = view.market
        if view.may_have_opening_fees and not market.round_end(await now()):
            auction = await self.auction(market.pair)
            if auction.in_auction:
                return replace(view, rules=view.rules.with_maker_fee(auction.maker_fee_bps))
        return view

    async def auction(self, pair: bytes, block: BlockTag = "latest") -> AuctionState:
        return await self.version.read_auction(self.contracts, pair, block)

    async def oracle_expiry(self, pair: bytes, block: BlockTag) -> int:
        """Returns when a market's oracle price expires, or 0 for never."""
        return await self.version.read_oracle_expiry(self.contracts, pair, block)

    async def past_rules(self, market: Market, block: int) -> Rules | None:
        """Returns a market's rules at `block`.

        None if the node lacks that state, or the market came later.
        """
        rows = await read_past(self.rpc, self.contracts.lens("getMarkets"), block) or []
        return next((_market_view(self.version, *row).rules for row in rows if row[0] == market.number), None)

    # The queue and balances

    async def queue_bounds(self, block: BlockTag = "latest") -> range:
        """Returns the ids of the waiting requests."""
        return range(*await read(self.rpc, self.contracts.sequencer("getQueueBounds"), block))

    async def request_words(self, ids: Iterable[int], block: BlockTag) -> list[int]:
        """Returns waiting requests as the queue stores them, for `unpack_request`."""
        return await read_all(
            self.rpc, [self.contracts.sequencer("getRequest", number) for number in ids], block
        )

    async def queued_by(self, trader: str, max_requests: int, block: BlockTag) -> list[int]:
        """Returns the ids of the trader's requests among the first `max_requests` that wait."""
        owners = await self.queued_traders(max_requests, block)
        return [number for number, owner in owners.items() if owner == trader.lower()]

    async def queued_traders(self, max_requests: int, block: BlockTag) -> dict[int, str]:
        """Returns the trader, in lower case, of each of the first `max_requests` that wait, by id."""
        ids, traders, _ = await read(
            self.rpc, self.contracts.sequencer("getQueueSnapshot", max_requests), block
        )
        return dict(zip(ids, traders, strict=True))

    async def top_up(self, request_id: int, block: BlockTag) -> int:
        """Returns the atoms that a waiting replace has locked."""
        return int(await read(self.rpc, self.contracts.lens("getTopUp", request_id), block))

    async def paused_request(self, pair: bytes, block: int) -> PausedRequest | None:
        """Returns how far the head request has come, if it is of this market and half done."""
        return await self.version.read_paused(self.contracts, pair, block)

    async def is_paused(self, pair: bytes, block: int) -> bool:
        """Whether the head request is of this market and half done."""
        return await self.paused_request(pair, block) is not None

    async def balances(self, holdings: list[tuple[str, str]], block: BlockTag = "latest") -> list[Balance]:
        """Returns the balance of each trader in each token named."""
        rows = await read_all(
            self.rpc, [self.contracts.account("getBalance", *holding) for holding in holdings], block
        )
        return [Balance(available, locked) for available, locked, _ in rows]

    async def totals(self, tokens: Sequence[str], block: BlockTag) -> StoredTotals:
        account = self.contracts.account
        calls = [account("marketCount"), self.contracts.sequencer("getQueueBounds")]
        owed = await read_in_bulk(self.rpc, "LiabilitiesReader", [account.address], tokens, "uint256", block)
        calls += [] if owed else [account("getLiabilities", token) for token in tokens]
        markets, queue, *asked = await read_all(self.rpc, calls, block)
        return StoredTotals(markets, range(*queue), dict(zip(tokens, owed or asked, strict=True)))

    # Void orders. Each answer is as of the head of the queue, so a request that waits may change it.

    async def void_states(self, traders: Sequence[str], block: BlockTag = "latest") -> list[VoidState]:
        """Returns each trader's void state, without its survivors. A deadline in the past has fired."""
        return await self.version.read_void_states(self.contracts, traders, block)

    async def void_times(self, ids: list[int], block: BlockTag = "latest") -> list[int]:
        """Returns the time from which each order is void: 0 for never, or if it is queued or has finished."""
        return await self.version.read_void_times(self.contracts, _pages(ids), block)

    async def are_void_in_round(self, ids: list[int], block: BlockTag) -> list[bool]:
        """Returns whether each order is void at the end of the round that its market has due."""
        return await self.version.read_void_in_round(self.contracts, _pages(ids), block)

    # Books and orders

    async def depth(
        self, pair: bytes, is_ask: bool, levels: int | None = None, block: BlockTag = "latest"
    ) -> list[DepthLevel]:
        """Returns the best levels of a side, or all of them. Name a block to read more than a thousand."""
        found: list[DepthLevel] = []
        while levels is None or len(found) < levels:
            wanted = _LEVELS_PER_CALL if levels is None else min(_LEVELS_PER_CALL, levels - len(found))
            after = found[-1].price if found else 0
            page = await read(
                self.rpc, self.contracts.lens("getDepth", pair, is_ask, False, after, wanted), block
            )
            found += [DepthLevel(*row[:3]) for row in page]
            if len(page) < wanted:
                break
        return found

    async def orders(self, ids: list[int], block: BlockTag = "latest") -> list[OrderView]:
        """Returns those of the orders that have not finished."""
        answers = await read_all(
            self.rpc, [self.contracts.lens("getOrders", page) for page in _pages(ids)], block
        )
        return [_order_view(*row) for rows in answers for row in rows if _LIVE_STATUS[row[1]]]

    async def order_ids(
        self, trader: str, client_ids: Iterable[int], block: BlockTag = "latest"
    ) -> list[int]:
        """Returns the id of the trader's last order with each client id, or 0 where there is none."""
        calls = [self.contracts.sequencer("getOrderIdByClientId", trader, number) for number in client_ids]
        return await read_all(self.rpc, calls, block)

    async def past_order(self, order_id: int, block: int) -> OrderView | None:
        """Returns an order as it was at `block`. None if it had finished, or the node lacks that state."""
        return _if_unfinished(await self.past_order_state(order_id, block))

    async def past_order_state(self, order_id: int, block: int) -> object | None:
        """Returns a value that changes whenever the order does. None if the node lacks that block's state."""
        return await read_past(self.rpc, self.contracts.lens("getOrder", order_id), block)

    async def worst_prices(self, ids: list[int], block: BlockTag = "latest") -> dict[int, int]:
        """Returns the worst prices, by id, of those orders that are queued or waiting and have one."""
        prices = await self.version.read_worst_prices(self.contracts, _pages(ids), block)
        return {order_id: price for order_id, price in zip(ids, prices, strict=True) if price}

    async def side_orders(self, pair: bytes, is_ask: bool, stops: bool, block: int) -> list[OrderView]:
        """Returns every resting order, or waiting stop, of one side, in priority order."""

        async def collect() -> list[OrderView]:
            pages = self._order_pages(pair, is_ask, stops, block, _ORDERS_PER_CALL)
            return [order async for page in pages for order in page]

        return await retry_if_book_changed(collect)

    async def best_order(self, pair: bytes, is_ask: bool) -> OrderView | None:
        """Returns a side's first order in the latest block. None if there is none, or after a failure."""
        row, void_time = await self.version.read_best_order(self.contracts, pair, is_ask) or (None, 0)
        order = _if_unfinished(row)
        return order and replace(order, void_time=void_time)

    async def best_live_price(self, pair: bytes, is_ask: bool, block: int, time: int) -> int:
        """Returns a side's best price, among the orders that are live at `time`; 0 if there is none."""

        async def find() -> int:
            async with aclosing(self.walk(pair, is_ask, block)) as orders:
                async for order in orders:
                    if order.is_live(time):
                        return order.price
            return 0

        return await retry_if_book_changed(find)

    async def walk(
        self, pair: bytes, is_ask: bool, block: int, first_page: int = _FIRST_PAGE
    ) -> AsyncGenerator[OrderView]:
        """Yields a side's resting orders in priority order, read as they are asked for.

        See `retry_if_book_changed`.
        """
        async with aclosing(self._resting_pages(pair, is_ask, block, first_page)) as pages:
            async for page in pages:
                for order in page:
                    yield order

    async def walk_round(self, pair: bytes, is_ask: bool, block: int) -> AsyncGenerator[OrderView]:
        """Yields the same as `walk`, and says of each order whether it is void in the round that is due."""
        async with aclosing(self._resting_pages(pair, is_ask, block, _FIRST_PAGE)) as pages:
            async for page in pages:
                ids = [order.id for order in page if order.void_time]
                void = set(compress(ids, await self.are_void_in_round(ids, block)))
                for order in page:
                    yield replace(order, is_void_in_round=True) if order.id in void else order

    async def _resting_pages(
        self, pair: bytes, is_ask: bool, block: int, first_page: int
    ) -> AsyncGenerator[list[OrderView]]:
        size = min(first_page, _ORDERS_PER_CALL)
        async with aclosing(self._order_pages(pair, is_ask, False, block, size)) as pages:
            async for page in pages:
                times = await self.void_times([order.id for order in page], block)
                yield [replace(o, void_time=time) if time else o for o, time in zip(page, times, strict=True)]

    async def _order_pages(
        self, pair: bytes, is_ask: bool, stops: bool, block: BlockTag, first_page: int
    ) -> AsyncGenerator[list[OrderView]]:
        best = await read(self.rpc, self.contracts.lens("getDepth", pair, is_ask, stops, 0, 1), block)
        next_id, size = best[0][3] if best else 0, first_page
        while next_id:
            page = await read(self.rpc, self.contracts.lens("getOrdersFrom", next_id, size + 1), block)
            yield [_order_view(*row) for row in page[:size]]
            next_id, size = page[-1][0] if len(page) > size else 0, _ORDERS_PER_CALL


async def retry_if_book_changed(walk: Callable[[], Awaitable[_Value]]) -> _Value:
    """Runs a walk of the book, and again if an order left it between two pages.

    Anvil may answer for its latest block from the one that it is making, so pages can disagree once.
    """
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
    market = version.with_own_rules(
        Market(number, pair, symbol, *tokens, base_decimals, quote_decimals, tick, lot)
    )
    feed = None if feed == NO_ADDRESS else to_checksum_address(feed)
    return MarketView(
        market, Rules(*rules), min_notional, max_notional, cancel_only, feed, *oracle_and_prices
    )


def _if_unfinished(row: Any) -> OrderView | None:
    return _order_view(*row) if row and _LIVE_STATUS[row[1]] else None


def _order_view(order_id: int, status: int, trader: str, pair: bytes, action: int, *rest: Any) -> OrderView:
    is_ask, price, remaining, stop_price, expiry, stp = rest
    live = _LIVE_STATUS[status]
    assert live is not None
    names = order_id, live, to_checksum_address(trader), pair, Action(action)
    return OrderView(*names, is_ask, price, remaining, stop_price, expiry, Stp(stp))

"""Requests that a market needs and that no trader is bound to send: price updates, expiries and clears."""

import asyncio
import logging
import time
from collections.abc import Hashable, Iterable, Mapping
from math import ceil
from typing import TypeVar

from fairbook.daemon.follow.mirror import Mirror
from fairbook.daemon.monitoring.metrics import Metrics
from fairbook.daemon.plan.gas_budget import GasBudget
from fairbook.daemon.settings import Settings
from fairbook.engine.book import Book
from fairbook.engine.model import ONE, STOPS, Action, Market, Request
from fairbook.node.blocks import Header
from fairbook.node.sender import PendingTransaction, Sender
from fairbook.node.transactions import Receipt
from fairbook.protocol.abi import Invocation
from fairbook.protocol.calls import estimate_gas
from fairbook.protocol.errors import Refused
from fairbook.protocol.events import Event
from fairbook.protocol.exchange import Exchange, MarketView
from fairbook.protocol.feeds import Feed
from fairbook.protocol.instructions import Instruction

_EXPIRIES_PER_SWEEP = 100
# Queueing one removal outside the queue's ring: a fresh slot, three cold reads, a log and its calldata.
_GAS_PER_EXPIRY = 50_000
_ORDERS_PER_TURN = 20_000
# A price is renewed in the last tenth of its life, or as early as this many looks at the feed need.
_RENEWAL_SHARE = 10
_RENEWAL_LOOKS = 3
# Markets' terms and feeds' decimals seldom change, and providers bill by the call.
_LOOKS_PER_READING = 12

log = logging.getLogger(__name__)

_Item = TypeVar("_Item", bound=Hashable)


class Upkeep:
    """A standby does only what was due at its last look too, so that the main matcher gets there first."""

    def __init__(
        self,
        exchange: Exchange,
        mirror: Mirror,
        sender: Sender,
        settings: Settings,
        budget: GasBudget,
        metrics: Metrics,
    ) -> None:
        self._exchange = exchange
        self._mirror = mirror
        self._sender = sender
        self._metrics = metrics
        self._settings = settings
        self._budget = budget
        self._pricing = asyncio.Lock()
        self._due_before: dict[str, set[Hashable]] = {}
        self._in_flight: set[Hashable] = set()
        self._views: list[MarketView] = []
        self._decimals: dict[str, int] = {}
        self._looks_left = 0
        self._prices_at_reading: list[tuple[int, int]] = []

    def is_price_wanted(self, events: Iterable[Event]) -> bool:
        """Whether one of these queues a stop, or joins a crossed round, that will meet an expired price."""
        books = self._mirror.planner.engine.books
        return any(
            books[event.market].is_price_expired(event.time)
            if event.action in STOPS
            else _clears_without_price(books[event.market])
            for event in events
            if isinstance(event, Request) and event.market
        )

    async def request_clear(self, market: Market) -> bool:
        """Returns False if the contracts refuse it."""
        call = self._exchange.keeper.request_clear(market.pair)
        return await self._send("clear", ("clear", market.number), call)

    async def update_prices(self) -> None:
        """Queues a price update for each market whose feed has moved, or whose orders need a fresh price."""
        async with self._pricing:
            books = self._mirror.planner.engine.books
            if not any(book.oracle_price for book in books.values()):
                return
            self._looks_left -= 1
            is_stale = self._looks_left <= 0 or _prices(books) != self._prices_at_reading
            # Nothing is sent on the strength of terms that were read earlier.
            due = []
            if is_stale or await self._due_prices(books):
                self._views, self._decimals = await self._exchange.markets(), {}
                self._looks_left, self._prices_at_reading = _LOOKS_PER_READING, _prices(books)
                due = await self._due_prices(books)
            ripe = self._ripe("price", [(pair, known) for pair, _, known in due])
            for pair, book, known in due:
                # An update may have been queued while the other feeds were read.
                if (pair, known) in ripe and known == (book.oracle_price, book.oracle_expiry):
                    await self._send("price", pair, self._exchange.keeper.request_price_update(pair))

    async def sweep_expired(self) -> None:
        tip = self._mirror.tip
        if tip is None:
            return
        latest = _latest_time(tip)
        expired = self._ripe("expiry", await self._expired_by(latest))
        most = min(_EXPIRIES_PER_SWEEP, self._budget.most // _GAS_PER_EXPIRY)
        for now in dict.fromkeys((latest, tip.timestamp)):
            due = [order_id for order_id, expiry in expired if expiry <= now][:most]
            cancels = [Instruction(Action.CANCEL, order_id=order_id) for order_id in due]
            if not cancels or await self._send("expiry", "expiry", self._exchange.enqueue(*cancels)):
                return

    async def _expired_by(self, now: int) -> list[tuple[int, int]]:
        """Each order's id and expiry. It lets the other stages run, since a book may have millions."""
        orders = list(self._mirror.planner.engine.orders.values())
        found = []
        for start in range(0, len(orders), _ORDERS_PER_TURN):
            found += [(o.id, o.expiry) for o in orders[start : start + _ORDERS_PER_TURN] if o.is_expired(now)]
            await asyncio.sleep(0)
        live = self._mirror.planner.engine.orders
        return [(order_id, expiry) for order_id, expiry in found if order_id in live]

    async def _due_prices(self, books: Mapping[int, Book]) -> list[tuple[bytes, Book, tuple[int, int]]]:
        return [
            (view.market.pair, book, (book.oracle_price, book.oracle_expiry))
            for view in self._views
            if (book := books.get(view.market.number))
            and not view.cancel_only
            and await self._needs_update(view, book)
        ]

    async def _needs_update(self, view: MarketView, book: Book) -> bool:
        if not view.feed:
            return False
        feed = Feed(self._exchange.rpc, view.feed)
        try:
            if (decimals := self._decimals.get(view.feed)) is None:
                decimals = self._decimals[view.feed] = await feed.decimals()
            answer, _, updated_at = await feed.answer()
        except Refused as refusal:
            log.warning("a price feed fails", extra={"feed": view.feed, "cause": str(refusal)})
            return False
        # A feed prices one token, and the market may count a power of ten of them as one.
        has_moved = answer * ONE * 10**view.market.base_exponent // 10**decimals != book.oracle_price
        return has_moved or self._needs_renewal(book, view.max_age, updated_at + view.max_age + 1)

    def _needs_renewal(self, book: Book, max_age: int, new_expiry: int) -> bool:
        tip = self._mirror.tip
        if tip is not None and _clears_without_price(book):
            # One that is queued after the round's end, or expires before it, would change nothing.
            return tip.timestamp < book.due_at < new_expiry
        if tip is None or not any(side.best for side in book.stops):
            return False
        notice = max(max_age // _RENEWAL_SHARE, ceil(_RENEWAL_LOOKS * self._settings.oracle_seconds))
        is_due = book.is_price_expired(_latest_time(tip) + notice)
        return is_due and new_expiry > max(book.oracle_expiry, tip.timestamp)

    def _ripe(self, kind: str, due: Iterable[_Item]) -> list[_Item]:
        items = list(due)
        if not self._settings.standby_seconds:
            return items
        before, self._due_before[kind] = self._due_before.get(kind, set()), set(items)
        return [item for item in items if item in before]

    async def _send(self, kind: str, subject: Hashable, call: Invocation) -> bool:
        """Returns False if the contracts refuse it."""
        if subject in self._in_flight:
            return True
        try:
            gas = self._budget.limit_for(await estimate_gas(self._exchange.rpc, call, self._sender.address))
        except Refused as refusal:
            log.warning("an upkeep request is refused", extra={"kind": kind, "cause": str(refusal)})
            return False

        def on_done(receipt: Receipt | None) -> None:
            self._in_flight.discard(subject)
            if receipt is not None:
                self._metrics.count_transaction(kind, receipt, gas)

        await self._sender.send(PendingTransaction(call, gas, on_done))
        self._in_flight.add(subject)
        return True


def _prices(books: Mapping[int, Book]) -> list[tuple[int, int]]:
    """A new feed changes them, since setting it queues its price."""
    return [(book.oracle_price, book.oracle_expiry) for book in books.values()]


def _clears_without_price(book: Book) -> bool:
    return book.in_auction and book.is_crossed and book.is_price_expired(book.due_at)


def _latest_time(tip: Header) -> int:
    """A chain that makes blocks on demand has no fresh time to show, so this machine's counts too."""
    return max(tip.timestamp, int(time.time()) - 1)

"""A queued request, and the ways to wait for what comes of it."""

import math
import time
from collections.abc import Awaitable, Callable
from functools import cached_property, partial
from typing import NoReturn, TypeVar

from fairbook.client.connection.session import Session, StillWaiting
from fairbook.client.orders.instant import SelfProcessor
from fairbook.client.orders.requests import to_date
from fairbook.client.tracking.reports import make_report
from fairbook.client.tracking.request_history import RequestHistory, as_topic, log_position
from fairbook.client.tracking.request_search import RequestSearch
from fairbook.client.types import Report
from fairbook.engine.events import RequestProcessed
from fairbook.engine.model import AMENDMENTS, Action, Request, Result
from fairbook.errors import FairbookError
from fairbook.node.transactions import Receipt, block_of
from fairbook.protocol.errors import OrderNotFound, Refused
from fairbook.protocol.events import BatchProcessed
from fairbook.protocol.topics import Topic
from fairbook.protocol.wallet import NotMined


class _Default(float):
    """The default timeout. Only it stretches to a round's end, and not the same number from a caller."""

    __slots__ = ()


WAIT_SECONDS: float = _Default(120)

_RECEIPT_SECONDS = 2
_RECENT_SECONDS = 60

_Value = TypeVar("_Value")


class Reorged(FairbookError):
    """A reorg undid the request's transaction. It may be mined again, under another id."""


class AsyncHandle:
    """A request in the queue. That is all that it says: nothing has been executed yet.

    `id` is the request's, and for a new order the order's too. If a relay skipped the request, `id` is 0 and
    `refusal` says why; waiting then raises it. It `is_repeat` if an earlier call queued the request, and
    this one only found it. `block` is that of its `transaction`.

    An instant client's request has mostly been processed already. If it is still queued after a few blocks,
    waiting processes the queue from the client's wallet. So too it clears a round that has ended.

    An ioc in an auction is waited for until its round is cleared. The default timeout allows for that,
    however long the round is; one that is given does not.
    """

    def __init__(
        self,
        session: Session,
        request_search: RequestSearch,
        verdict: int | Refused,
        receipt: Receipt,
        self_processor: SelfProcessor | None = None,
        end_id: int = 0,
        is_repeat: bool = False,
    ) -> None:
        self.id = verdict if isinstance(verdict, int) else 0
        self.refusal = None if isinstance(verdict, int) else session.explain(verdict)
        self.transaction: str = receipt["transactionHash"]
        self.is_repeat = is_repeat
        self.block = block_of(receipt)
        self._session = session
        self._request_search = request_search
        self._receipt = receipt
        # A repeat's receipt is old, so none of the short cuts for a fresh one holds.
        self._made_at = -math.inf if is_repeat else time.monotonic()
        self._markets = dict(session.catalog.views)
        self._topics = {as_topic(self.id)}
        self._self_processor = self_processor
        self._end_id = end_id
        # Set once it is seen to be an ioc that rests in a round.
        self._round_end = self._round_seconds = 0

    def __repr__(self) -> str:
        return f"<skipped request: {self.refusal}>" if self.refusal else f"<queued request {self.id}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a handle cannot be pickled: pass its id, or its report")

    async def result(self, timeout: float | None = WAIT_SECONDS) -> Result:
        """Waits until it is processed. OK means that an order rests or waits, or an amendment held."""
        result = (await self._wait(self._history_if_processed, timeout, self._unprocessed)).result
        assert result is not None
        return result

    async def report(self, timeout: float | None = WAIT_SECONDS, *, finished: bool = False) -> Report:
        """Returns the report of its order, once the request is processed or the order `finished`."""

        async def probe() -> Report | None:
            history = await self._history_if_processed()
            if history is None:
                return None
            if history.request.action in AMENDMENTS and not history.request.is_clear:
                self._topics.add(as_topic(history.request.target))
                history = await self._request_search.history(history.request.target)
            report = await make_report(self._session, history)
            if finished and report.result is None:
                await self._clear_round(history.request)
                return None
            return report

        unmet = f"the order of request {self.id} has not finished" if finished else self._unprocessed
        return await self._wait(probe, timeout, unmet)

    async def _wait(
        self,
        probe: Callable[[], Awaitable[_Value | None]],
        timeout: float | None,
        unmet: str | Callable[[], str],
    ) -> _Value:
        session, listener = self._session, self._session.listener
        # An instant client counts blocks, so it looks at each.
        news = None if self._self_processor else self._news
        is_heard = bool(
            news and not self.refusal and listener.connected and listener.last_log(self.transaction)
        )
        is_early = is_heard and listener.queue_head <= self.id and self._age < _RECENT_SECONDS
        wait_for = partial(session.wait_for, probe, known=f"request {self.id} was queued")
        try:
            return await wait_for(timeout, unmet, news, is_early and not self._is_in_receipt)
        except StillWaiting:
            if not (self._round_end and isinstance(timeout, _Default)):
                raise
        return await wait_for(self._round_seconds, unmet, news)

    def _news(self) -> object:
        listener = self._session.listener
        return listener.queue_head > self.id and [listener.last_log(topic) for topic in self._topics]

    @property
    def _age(self) -> float:
        return time.monotonic() - self._made_at

    @cached_property
    def _is_in_receipt(self) -> bool:
        """Whether the transaction that queued it also processed it."""
        batch = Topic.BATCH_PROCESSED.hex
        events = self._session.decoder().decode(
            log for log in self._receipt["logs"] if batch in log["topics"]
        )
        return any(isinstance(event, BatchProcessed) and event.head_id > self.id for event in events)

    def _unprocessed(self) -> str:
        if self._round_end:
            return f"order {self.id} awaits the clearing of the round that ends at {to_date(self._round_end)}"
        return f"request {self.id} is still queued" + (
            "" if self._self_processor else ": is a matcher running?"
        )

    async def _clear_round(self, order: Request) -> None:
        market = self._session.decoder().markets[order.market]
        is_ioc = order.action is Action.IOC
        if is_ioc and (end := market.round_end(order.time)):
            self._round_end, self._round_seconds = end, end - order.time
        if self._self_processor and market.has_auctions:
            await self._finishing(self._self_processor.clear(market, is_ioc and bool(self._round_end)))

    async def _finishing(self, work: Awaitable[None]) -> None:
        """Awaits the wallet's processing, and turns its refusal into `StillWaiting`.

        That refusal must not pass for one of the request.
        """
        try:
            await work
        except (Refused, NotMined) as error:
            message = f"request {self.id} was queued, and this wallet cannot process it: {error}"
            raise StillWaiting(message) from error

    def _note_result(self, history: RequestHistory) -> None:
        """Tells the client whether an amendment changed its order."""
        if order := self._session.known_orders.find(history.request.target):
            for log, event in history.entries:
                if isinstance(event, RequestProcessed):
                    order.note_result(event.request_id, event.result, log_position(log)[0])

    async def _history_if_processed(self) -> RequestHistory | None:
        if self.refusal:
            raise self.refusal
        session, listener, history = self._session, self._session.listener, None
        # Later, a reorg may have undone what the receipt says.
        is_whole = self._is_in_receipt and self._age < _RECEIPT_SECONDS
        if not self._is_in_receipt:
            if listener.queue_head > self.id and listener.batch_block >= self.block:
                session.note_block(listener.batch_block)
            elif self.id in await session.exchange.queue_bounds():
                if self._self_processor is None:
                    return None
                await self._finishing(self._self_processor.finish(self._end_id, self.block))
        if self._age < _RECENT_SECONDS:
            history = await self._request_search.recent(self.id, self._receipt, self._markets, is_whole)
        try:
            if history is None or history.result is None:
                history = await self._request_search.history(self.id, self.block)
        except OrderNotFound:
            history = None
        if history is not None and history.transaction == self.transaction:
            if history.result is not None:
                self._note_result(history)
                return history
            if history.request.action is Action.IOC:
                await self._clear_round(history.request)
            return None

        # A lagging node may lack the receipt too. Only another block in the place of ours shows a reorg.
        if history is None and await session.rpc.block_hash(self.block) in (
            None,
            self._receipt["blockHash"],
        ):
            return None
        raise Reorged(
            f"a reorg undid transaction {self.transaction}, so request {self.id} is no longer this one"
        )

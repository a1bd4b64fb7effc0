"""Works out the hints for the waiting requests from the contracts' views, with no mirror."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from fairbook.engine.book import Book, Stop
from fairbook.engine.events import OrderRested, StopWaiting
from fairbook.engine.matching import Engine
from fairbook.engine.model import MOVES, RESTING, STOPS, Action, Request
from fairbook.node.errors import NodeError
from fairbook.node.ranges import RangeReader
from fairbook.protocol.exchange import Exchange, OrderView
from fairbook.protocol.hints.keyed import keyed_hints, request_hint, stop_hint
from fairbook.protocol.stored_state import read_engine, read_requests
from fairbook.protocol.topics import Topic

_RESTS_NOTHING = frozenset({Action.CANCEL, Action.REDUCE, Action.CONFIGURE})
_BLOCKS_PER_LOOK = 2_000
_LOOKS_BACK = 25


class Hint(NamedTuple):
    """The hint for one order that opens a level while `request_id` is processed.

    `keyed` is for a bounded call.
    """

    request_id: int
    order_id: int
    price: int
    keyed: int


@dataclass(slots=True)
class QueueHints:
    """The hints for the requests in `ids`, in the order of use.

    The queue alone decides every outcome, so they hold whoever processes it and whatever is queued later.
    Those for a request that was found half done hold for one call only, and `is_reusable` is then false.
    """

    ids: range
    hints: list[Hint]
    is_reusable: bool = True


async def read_hints(
    exchange: Exchange, end_id: int, stops_per_call: int, block: int | None = None
) -> QueueHints:
    """Returns the hints for the requests before `end_id`.

    `stops_per_call` is the most that one call can fire.
    """
    block = block or await exchange.rpc.block_number()
    waiting = await exchange.queue_bounds(block)
    ids = range(waiting.start, min(waiting.stop, end_id))
    views = {view.market.number: view for view in await exchange.markets(block)}
    requests = await read_requests(exchange, ids, {n: view.market for n, view in views.items()}, block)
    numbers = {request.market for request in requests if request.action not in _RESTS_NOTHING} & views.keys()

    if requests and (head := requests[0]).market in numbers:
        view = views[head.market]
        # What is left of a paused clearing pairs as it would afresh, and the request has not begun.
        is_clearing = 0 < (await exchange.auction(view.market.pair, block)).due_at <= head.time
        if not is_clearing and await exchange.is_paused(view.market.pair, block):
            engine = await read_engine(exchange, [view], block)
            fired = await _last_fired(exchange, head, block)
            return QueueHints(
                ids[:1], _resuming_hints(engine, head, fired, stops_per_call), is_reusable=False
            )

    engine = await read_engine(exchange, [views[number] for number in numbers], block)
    hints = [
        Hint(request.id, outcome.order_id, outcome.hint, keyed)
        for request in requests
        if request.market in numbers
        for outcome in engine.process(request)
        if isinstance(outcome, OrderRested | StopWaiting)
        for keyed in keyed_hints(request, [outcome])
    ]
    return QueueHints(ids, hints)


def _resuming_hints(engine: Engine, head: Request, fired: OrderView | None, stops: int) -> list[Hint]:
    """Returns the hints for one call that resumes a paused request.

    How far a paused request has come is not on view, so each order that may rest next gets its place now.

    Within one request, levels go only from the best end. So a hint is off by no more than the levels that the
    same call opens.
    """
    book = engine.books[head.market]
    hints = []
    if fired and fired.id not in engine.orders and fired.id != head.id:
        price = book.resting[fired.is_ask].hint_for(fired.price)
        hints.append(Hint(head.id, fired.id, price, stop_hint(fired.id, price)))
    own_id = head.target or head.id
    if own_id not in engine.orders and (price := _own_hint(book, head)):
        hints.append(Hint(head.id, own_id, price, request_hint(head.id, price)))
    for side in book.stops:
        for stop in islice((order for level in side for order in level), stops):
            if isinstance(stop, Stop) and stop.becomes is Action.LIMIT:
                price = book.resting[side.is_ask].hint_for(stop.limit)
                hints.append(Hint(head.id, stop.id, price, stop_hint(stop.id, price)))
    return hints


def _own_hint(book: Book, request: Request) -> int:
    if request.action in STOPS:
        stops, mark = book.stops[request.is_ask], book.mark_at(request.time)
        if not mark or stops.is_better(mark, request.stop_price):
            return stops.hint_for(request.stop_price)
    may_rest = request.action in RESTING | MOVES or request.action is Action.STOP_LIMIT or book.in_auction
    return book.resting[request.is_ask].hint_for(request.price) if may_rest else 0


async def _last_fired(exchange: Exchange, head: Request, block: int) -> OrderView | None:
    """Returns the stop that a paused request may have in hand, which only a log names.

    If the node does not serve that log, this one order goes without a hint.
    """
    topic = Topic.STOP_TRIGGERED.hex
    reader = RangeReader(exchange.rpc, {"address": exchange.order_book.address, "topics": [topic]})
    start = exchange.deployment.start_block
    with suppress(NodeError):
        for last in range(block, start - 1, -_BLOCKS_PER_LOOK)[:_LOOKS_BACK]:
            if (await exchange.rpc.header(last)).timestamp < head.time:
                break
            if logs := await reader.read(max(start, last - _BLOCKS_PER_LOOK + 1), last):
                return next(iter(await exchange.orders([int(logs[-1]["topics"][1], 16)], block)), None)
    return None

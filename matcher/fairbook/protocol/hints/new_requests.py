"""Works out hints from a few of the Lens's views, with no mirror of the book.

A hint never changes an outcome. So these ignore trades, which take levels only from the best end, where no
hint is needed; and the stops that trades fire, which must find their level by walking. An auction's ioc
orders rest anywhere until their round is cleared, so no hint counts on one whose round has ended.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import aclosing, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from fairbook.engine.model import MOVES, ORDERS, STOPS, Action
from fairbook.engine.reports import Status
from fairbook.protocol.calls import read, read_all
from fairbook.protocol.errors import OrderNotFound, Refused
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.hints.keyed import new_request_hint, request_hint
from fairbook.protocol.instructions import Instruction
from fairbook.protocol.open_rounds import OpenRounds
from fairbook.protocol.stored_state import read_requests

_TOP_LEVELS = 32
_LEVELS_PER_SEARCH = 1_500
_ORDERS_SEARCHED_FOR_IOCS = 500
_RESTS_AT_ITS_PRICE = frozenset({Action.LIMIT, Action.POST_ONLY, Action.STOP_LIMIT})


class _List(NamedTuple):
    """One side's resting orders, or its waiting stops."""

    pair: bytes
    is_ask: bool
    stops: bool

    @property
    def sign(self) -> int:
        """1 or -1. A price times this is lower the nearer it is to the best end."""
        return 1 if self.is_ask != self.stops else -1


@dataclass(frozen=True, slots=True)
class _Order:
    list: _List
    price: int
    amount: int


class _Request(NamedTuple):
    """A request that needs a hint, or changes another's.

    `key` is its hint with no price. Ids below zero stand for the orders that the call itself places.

    `round_end` is that of the round which it joins, or 0.
    """

    id: int
    key: int
    item: Instruction
    round_end: int


class _Change(NamedTuple):
    """An order joins the level at `price`, or with no `key` leaves it."""

    list: _List
    price: int
    key: int | None = None


async def read_level_hints(
    exchange: Exchange,
    waiting: range,
    trader: str = "",
    instructions: Sequence[Instruction] = (),
    rounds: OpenRounds | None = None,
) -> list[int]:
    """Returns the hints for a call that processes the `waiting` requests, and then these instructions."""
    requests = await _waiting_requests(exchange, waiting) if waiting else []
    items = *instructions, *(request.item for request in requests)
    if not any(_may_link(item) or item.action is Action.IOC for item in items):
        return []
    rounds = rounds or await OpenRounds.read(exchange)
    requests += await _new_requests(exchange, trader, instructions, rounds)
    changes = await _changes(exchange, requests, rounds)
    levels = await _read_levels(exchange, changes)
    for side, orders in levels.items():
        if side.pair in rounds.ends and not side.stops:
            orders.subtract(await _ended_iocs(exchange, side, rounds))

    hints = []
    for side, price, key in changes:
        orders = levels[side]
        if key is not None and orders[price] <= 0:
            before = [at for at, count in orders.items() if count > 0 and side.sign * (at - price) < 0]
            # With no hint the search starts at the best level.
            if len(before) > 1:
                hints.append(key | side.sign * max(side.sign * at for at in before))
        orders[price] = max(orders[price] + (-1 if key is None else 1), 0)
    return hints


def _may_link(item: Instruction) -> bool:
    return item.action in _RESTS_AT_ITS_PRICE or item.action in MOVES or item.action in STOPS


async def _waiting_requests(exchange: Exchange, waiting: range) -> list[_Request]:
    block = await exchange.rpc.block_number()
    ids = range(max(waiting.start, (await exchange.queue_bounds(block)).start), waiting.stop)
    markets = {view.market.number: view.market for view in await exchange.markets(block)}
    return [
        _Request(
            r.id,
            request_hint(r.id, 0),
            Instruction(
                r.action, markets[r.market].pair, r.is_ask, r.price, r.amount, r.stop_price, order_id=r.target
            ),
            markets[r.market].round_end(r.time),
        )
        for r in await read_requests(exchange, ids, markets, block)
        if r.market and r.action < Action.PRICE_UPDATE
    ]


async def _new_requests(
    exchange: Exchange, trader: str, instructions: Sequence[Instruction], rounds: OpenRounds
) -> list[_Request]:
    """Returns the call's own instructions as requests, each amendment naming its order by id."""
    names = list({item.client_id for item in instructions if item.action not in ORDERS} - {0})
    ids = dict(zip(names, await exchange.order_ids(trader, names), strict=True))
    requests = []
    for index, item in enumerate(instructions):
        if item.action in ORDERS:
            ids[item.client_id] = -1 - index
        target = ids[item.client_id] if item.client_id and item.action not in ORDERS else item.order_id
        key, round_end = new_request_hint(index, 0), rounds.ends.get(item.pair, 0)
        requests.append(_Request(-1 - index, key, item._replace(order_id=target), round_end))
    return requests


async def _changes(exchange: Exchange, requests: list[_Request], rounds: OpenRounds) -> list[_Change]:
    targets = {request.item.order_id for request in requests} - {request.id for request in requests}
    orders = await _linked_orders(exchange, [target for target in targets if target > 0])
    marks: dict[bytes, int] = {}
    if any(request.item.action in STOPS for request in requests):
        marks = {view.market.pair: view.oracle_price or view.last_price for view in await exchange.markets()}

    changes = []
    for request_id, key, item, round_end in requests:
        if item.action in ORDERS:
            if placed := _placed(item, marks.get(item.pair, 0), bool(round_end)):
                changes.append(_Change(placed.list, placed.price, key))
                if item.action is Action.IOC and round_end <= rounds.time:
                    changes.append(_Change(placed.list, placed.price))
                else:
                    orders[request_id] = placed
        elif (order := orders.get(item.order_id)) is None or (item.action in MOVES and order.list.stops):
            continue
        elif item.action in MOVES:
            changes += [_Change(order.list, order.price), _Change(order.list, item.price, key)]
            orders[item.order_id] = replace(order, price=item.price)
        elif item.action is Action.REDUCE and item.amount < order.amount:
            orders[item.order_id] = replace(order, amount=order.amount - item.amount)
        else:
            changes.append(_Change(order.list, orders.pop(item.order_id).price))
    return changes


async def _linked_orders(exchange: Exchange, ids: list[int]) -> dict[int, _Order]:
    orders = {}
    for view in await exchange.orders(ids):
        waits = view.status is Status.WAITING
        if view.status is not Status.QUEUED:
            side = _List(view.pair, view.is_ask, waits)
            orders[view.id] = _Order(side, view.stop_price if waits else view.price, view.remaining)
    return orders


def _placed(item: Instruction, mark: int, in_round: bool) -> _Order | None:
    """Returns where a new order would stay, if anywhere.

    A stop that the mark has reached fires on arrival.
    """
    stops = _List(item.pair, item.is_ask, True)
    if item.action in STOPS and (not mark or stops.sign * (mark - item.stop_price) < 0):
        return _Order(stops, item.stop_price, item.amount)
    if item.action in _RESTS_AT_ITS_PRICE or in_round:
        return _Order(_List(item.pair, item.is_ask, False), item.price, item.amount)
    return None


async def _read_levels(exchange: Exchange, changes: list[_Change]) -> dict[_List, Counter[int]]:
    """Counts the orders on each list's best levels, and on those just before each change further down.

    Down there a level counts as one order, so no hint names a level that an order has left.
    """
    sides = list({change.list for change in changes if change.key is not None})
    tops = await read_all(exchange.rpc, [exchange.lens("getDepth", *side, 0, _TOP_LEVELS) for side in sides])
    levels: dict[_List, Counter[int]] = defaultdict(Counter)
    far = set()
    for side, top in zip(sides, tops, strict=True):
        levels[side].update({price: orders for price, _, orders, *_ in top})
        for change in changes:
            if (
                change.list == side
                and len(top) == _TOP_LEVELS
                and side.sign * (change.price - top[-1][0]) > 0
            ):
                far.add((side, change.price))
                if change.key is None:
                    levels[side][change.price] = 1
    # For a level that an order leaves, what matters is the one before it.
    places = [(side, price - side.sign * levels[side][price]) for side, price in far]
    for (side, _), price in zip(places, await _levels_up_to(exchange, places), strict=True):
        if price:
            levels[side].setdefault(price, 1)
    return levels


async def _ended_iocs(exchange: Exchange, side: _List, rounds: OpenRounds) -> list[int]:
    """Returns the price of each ioc near the best end that a clearing is about to take away."""
    prices: list[int] = []
    if 0 < (await exchange.auction(side.pair, rounds.block)).due_at <= rounds.time:
        with suppress(OrderNotFound):
            async with aclosing(exchange.walk(side.pair, side.is_ask, rounds.block)) as orders:
                for _ in range(_ORDERS_SEARCHED_FOR_IOCS):
                    if (order := await anext(orders, None)) is None:
                        break
                    if order.action is Action.IOC:
                        prices.append(order.price)
    return prices


async def _levels_up_to(exchange: Exchange, places: list[tuple[_List, int]]) -> list[int]:
    """Returns, for each list and price, the last level that is no worse than that price."""
    calls = [exchange.lens("getHint", *side, price, 0, _LEVELS_PER_SEARCH) for side, price in places]
    found = []
    for (side, price), answer in zip(places, await read_all(exchange.rpc, calls), strict=True):
        hint, is_done = answer
        # The level to go on from may have been emptied since.
        with suppress(Refused):
            while not is_done:
                call = exchange.lens("getHint", *side, price, hint, _LEVELS_PER_SEARCH)
                hint, is_done = await read(exchange.rpc, call)
        found.append(hint)
    return found

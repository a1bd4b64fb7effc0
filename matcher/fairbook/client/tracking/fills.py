"""Lists a trader's fills from the node's logs."""

import math
from collections import defaultdict
from datetime import datetime
from typing import cast

from fairbook.client.connection.session import Session
from fairbook.client.orders.requests import to_timestamp
from fairbook.client.tracking.log_search import IncompleteLogs, LogSearch
from fairbook.client.tracking.openings import Openings
from fairbook.client.tracking.order_following import FollowedOrder, block_times
from fairbook.client.tracking.placements import Placement, read_by_ids, read_placements
from fairbook.client.tracking.reports import new_rules, note_seen, rule_changes
from fairbook.client.tracking.request_history import Entries, as_topic, log_position
from fairbook.client.types import Fill
from fairbook.engine.events import OrderRested, Trade
from fairbook.engine.model import Market, Rules
from fairbook.engine.reports import orders_of
from fairbook.node.blocks import Header, Log
from fairbook.node.ranges import tidy
from fairbook.protocol.topics import Topic


async def read_fills(session: Session, market: Market | None, since: float | datetime | None) -> list[Fill]:
    """Returns the trader's fills in the blocks from time `since` on, oldest first."""
    head, search = await session.head(), LogSearch(session.exchange)
    moment = (
        int(since)
        if isinstance(since, float) and math.isfinite(since)
        else cast("int | datetime | None", since)
    )
    first = await _first_block_at(session, to_timestamp(moment, "since"), head)
    trades = await _own_trades(session, search, market, first, head.number)
    sides = [
        (order_id, order_id == trade.taker_id)
        for _, trade in trades
        if isinstance(trade, Trade)
        for order_id, trader in ((trade.taker_id, trade.taker), (trade.maker_id, trade.maker))
        if trader == session.trader
    ]
    placements = await read_placements(session, (order_id for order_id, _ in sides), head.number)
    orders = {n: FollowedOrder.of(session, each.request, each.client_id) for n, each in placements.items()}
    entries = [*trades, *await _rules_for(session, trades, orders, placements)]

    # A maker trades at its limit. Any other order's limit is where it last came to rest, if it has.
    if others := {n for n, is_taker in sides if is_taker or orders[n].market.has_auctions}:
        start = min(placements[number].block for number in others)
        rested = await read_by_ids(search, [Topic.ORDER_RESTED.hex], others, start, head.number)
        entries += await session.decode(rested)

    openings = Openings(orders[n].market.number for n in orders if _joined_opening(orders[n], placements[n]))
    times = await block_times(session, (log for log, _ in trades))
    rules: dict[int, Rules] = {}
    fills: dict[int, list[Fill]] = defaultdict(list)
    found = []
    for log, event in sorted(entries, key=lambda entry: log_position(entry[0])):
        rules |= new_rules(event)
        openings.apply(event)
        if not isinstance(event, Trade | OrderRested):
            continue
        for order in (orders[number] for number in orders_of(event) if number in orders):
            await order.find_move(session, event, log, openings)
            in_force, time = rules.get(order.market.number, Rules()), times.get(log_position(log)[0], 0)
            if fill := order.apply(session, event, log, in_force, openings, time):
                fills[fill.order_id].append(fill)
                found.append(fill)
    for number, order in orders.items():
        note_seen(session, order, fills[number])
    return found


async def _first_block_at(session: Session, time: int, head: Header) -> int:
    """Returns the first block of the exchange from `time` on, or the one after `head` if there is none."""
    low, high = session.exchange.deployment.start_block, head.number + 1
    while time and low < high:
        middle = (low + high) // 2
        low, high = (
            (middle + 1, high) if (await session.rpc.header(middle)).timestamp < time else (low, middle)
        )
    return low


async def _own_trades(
    session: Session, search: LogSearch, market: Market | None, first: int, last: int
) -> Entries:
    """Returns the trader's trades. A node cannot search for those, since no topic names a trader."""
    trade, word = Topic.TRADE.hex, as_topic(int(session.trader, 16))[2:]
    topics = [[trade, Topic.ORDER_FILLED.hex], *(["0x" + market.pair.hex()] if market else [])]
    own: list[Log] = []
    while first <= last:
        logs, end = await search.read_some(topics, first, last)
        # Twice, since nothing else vouches for an answer.
        by_position = {log_position(log): log for log in tidy(logs + await search.read(topics, first, end))}
        for (block, index), log in by_position.items():
            if log["topics"][0] == trade and word in (log["data"][2:66], log["data"][66:130]):
                # The maker's fill follows its trade.
                if (block, index + 1) not in by_position:
                    raise IncompleteLogs(f"the node leaves out some logs of block {block}: try another node")
                own += log, by_position[block, index + 1]
        first = end + 1
    return await session.decode(own)


async def _rules_for(
    session: Session, trades: Entries, orders: dict[int, FollowedOrder], placements: dict[int, Placement]
) -> Entries:
    """Returns the events that say which fees each trade paid, and whether it was in an opening."""
    entries: Entries = []
    for market in {order.market for order in orders.values()}:
        blocks = [
            log_position(log)[0] for log, t in trades if isinstance(t, Trade) and t.market == market.number
        ]
        own = (number for number, order in orders.items() if order.market == market)
        in_opening = [placements[n].block for n in own if _joined_opening(orders[n], placements[n])]
        entries += await rule_changes(session, market, min(blocks + in_opening), blocks[-1], bool(in_opening))
    return entries


def _joined_opening(order: FollowedOrder, placement: Placement) -> bool:
    return placement.request.time < order.market.opens_at and not order.market.auction_seconds

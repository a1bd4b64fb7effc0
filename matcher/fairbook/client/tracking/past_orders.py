"""Works out where a trader's orders stood at an earlier block, from the logs: few nodes keep old states."""

from numbers import Integral

from fairbook.client.connection.session import Session
from fairbook.client.markets.books import read_own_orders
from fairbook.client.tracking.log_search import LogSearch
from fairbook.client.tracking.openings import Openings
from fairbook.client.tracking.order_following import FollowedOrder
from fairbook.client.tracking.own_orders import OwnOrders
from fairbook.client.tracking.placements import Placement, read_placements
from fairbook.client.tracking.reports import new_rules, rule_changes
from fairbook.client.tracking.request_history import log_position
from fairbook.client.tracking.request_search import RequestSearch
from fairbook.engine.events import Outcome, RequestProcessed, RoundCleared, Trade
from fairbook.engine.model import ORDERS, Request, Rules
from fairbook.engine.reports import orders_of
from fairbook.errors import FairbookError
from fairbook.node.blocks import Header
from fairbook.protocol.events import Event, MarketListed


async def results_start(
    session: Session, request_search: RequestSearch, since_block: int | None
) -> tuple[Header, OwnOrders]:
    """Returns the block after which a stream of results starts, and the trader's orders at that block."""
    head = await session.head()
    if since_block is None or since_block == head.number + 1:
        return head, await OwnOrders.at(session, head.number)
    if not isinstance(since_block, Integral) or not 0 <= int(since_block) <= head.number:
        raise FairbookError(f"since_block must be a block from 0 to {head.number + 1}, not {since_block!r}")
    first = max(int(since_block), session.exchange.deployment.start_block, 1)
    return await session.rpc.header(first - 1), await _own_orders_before(
        session, request_search, first, head.number
    )


async def _own_orders_before(
    session: Session, request_search: RequestSearch, first: int, last: int
) -> OwnOrders:
    """Returns the trader's orders and amendments as they were before block `first`. `last` is the latest."""
    exchange = session.exchange
    if first <= exchange.deployment.start_block:
        return OwnOrders(session, {}, Openings())
    since = [event for _, event in await session.decode(await LogSearch(exchange).read([], first, last))]

    # What was unfinished then is unfinished still, or has been in some log since.
    ids = {order.id for order in await read_own_orders(session, last)}
    ids |= {*await exchange.queued_by(session.trader, len(await exchange.queue_bounds(last)), last)}
    ids |= {number for event in since for number in _named_by(event, session.trader)}
    ids -= {event.id for event in since if isinstance(event, Request)}
    earlier = await read_placements(session, ids, first - 1)

    listed = {event.market.number for event in since if isinstance(event, MarketListed)}
    markets = [view.market for view in await exchange.markets(last) if view.market.number not in listed]
    rules: dict[int, Rules] = {}
    for market in markets:
        for _, event in await rule_changes(session, market, first, first - 1, in_opening=False):
            rules |= new_rules(event)
    now = await Openings.at(exchange, markets, last)
    cleared = {event.market for event in since if isinstance(event, RoundCleared)}
    openings = Openings(
        m.number for m in markets if m.opens_at and (m.number in cleared or now.in_auction(m))
    )

    own = OwnOrders(session, rules, openings)
    for placement in (each for each in earlier.values() if each.request.trader == session.trader):
        if placement.request.action not in ORDERS:
            own.follow_amendment(placement.request)
        elif (
            order := await _order_before(session, request_search, placement, first)
        ).progress.result is None:
            own.follow(order, first - 1)
    return own


def _named_by(event: Event, trader: str) -> tuple[int, ...]:
    """Returns the ids of the requests that an event concerns, less those that it shows to be another's."""
    if isinstance(event, Trade):
        sides = (event.taker_id, event.taker), (event.maker_id, event.maker)
        return tuple(number for number, owner in sides if owner == trader)
    if isinstance(event, RequestProcessed):
        return (event.request_id,)
    return orders_of(event) if isinstance(event, Outcome) else ()


async def _order_before(
    session: Session, request_search: RequestSearch, placement: Placement, block: int
) -> FollowedOrder:
    order = FollowedOrder.of(session, placement.request, placement.client_id)
    history = await request_search.history(placement.request.id, placement.block)
    for log, event in history.entries:
        if (
            log_position(log)[0] < block
            and isinstance(event, Outcome)
            and order.progress.id in orders_of(event)
        ):
            order.apply(session, event, log, Rules(), Openings(), 0)
    return order

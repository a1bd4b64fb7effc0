"""Makes an order's report from its events, with the fees that were in force at each fill."""

from collections.abc import Iterable

from fairbook.client.connection.session import Session
from fairbook.client.orders.changes import catch_up
from fairbook.client.orders.known_orders import KnownOrder
from fairbook.client.tracking.log_search import IncompleteLogs, LogSearch
from fairbook.client.tracking.openings import Openings
from fairbook.client.tracking.order_following import FollowedOrder, block_times
from fairbook.client.tracking.request_history import Entries, RequestHistory, log_position
from fairbook.client.types import Fill, Report, side_of
from fairbook.engine.events import MarketConfigured, Outcome, Trade
from fairbook.engine.model import ORDERS, Market, Rules
from fairbook.engine.reports import orders_of
from fairbook.node.blocks import Log
from fairbook.node.ranges import tidy
from fairbook.protocol.errors import OrderNotFound
from fairbook.protocol.events import ClientIdAssigned, Event, MarketListed
from fairbook.protocol.topics import Topic
from fairbook.units import to_decimal, to_units

_READINGS = 3


async def make_report(session: Session, history: RequestHistory) -> Report:
    request, catalog = history.request, session.catalog
    if request.action not in ORDERS:
        raise OrderNotFound(f"request {request.id} is no order", "UnknownOrder")
    market = session.decoder().markets[request.market]
    in_opening = request.time < market.opens_at and not market.auction_seconds
    openings = Openings([market.number] if in_opening else [])
    rules, entries = history.rules or Rules(), history.entries
    blocks = [log_position(log)[0] for log, event in entries if isinstance(event, Trade)]
    if blocks and (
        in_opening or not history.rules or rules != await session.exchange.past_rules(market, blocks[-1])
    ):
        first = history.block if in_opening else blocks[0]
        changes = await rule_changes(session, market, first, blocks[-1], in_opening)
        entries = sorted([*entries, *changes], key=lambda entry: log_position(entry[0]))

    order, fills = FollowedOrder.of(session, request), []
    times = await block_times(session, (log for log, event in entries if isinstance(event, Trade)))
    for log, event in entries:
        rules = new_rules(event).get(market.number, rules)
        openings.apply(event)
        if isinstance(event, ClientIdAssigned) and event.order_id == request.id:
            order.client_id = event.client_id
        elif isinstance(event, Outcome) and request.id in orders_of(event):
            await order.find_move(session, event, log, openings)
            if fill := order.apply(session, event, log, rules, openings, times.get(log_position(log)[0], 0)):
                fills.append(fill)

    progress, (received, given) = order.progress, order.decimals
    if session.is_trader(request.trader):
        known = note_seen(session, order, fills)
        if progress.result is None:
            await catch_up(session, known, thoroughly=True)
            known.note_state(progress.remaining, order.limit, log_position(history.entries[-1][0])[0])
    return Report(
        id=request.id,
        client_id=session.client_ids.name(order.client_id or 0),
        market=catalog.symbols[market.pair],
        side=side_of(request.is_ask),
        type=request.action.name.lower(),
        status=progress.status,
        result=progress.result,
        filled=to_decimal(progress.filled),
        remaining=to_decimal(progress.remaining),
        average_price=to_decimal(progress.average_price) or None,
        fee=to_decimal(progress.fee, received),
        fee_token=catalog.tokens[market.quote if request.is_ask else market.base].symbol,
        rebate=to_decimal(progress.rebate, given),
        fills=tuple(fills),
        worst_price=to_decimal(request.worst_price) or None,
    )


async def _rules_unchanged_since(
    session: Session, search: LogSearch, market: Market, first: int
) -> Rules | None:
    """Returns today's rules, if no log has changed them since block `first`.

    None if one has, or if a search back to the listing is shorter.
    """
    exchange, head = session.exchange, await session.block()
    if head - first > first - exchange.deployment.start_block:
        return None
    topics = [Topic.MARKET_CONFIGURED.hex, "0x" + market.pair.hex()]
    # Twice, since nothing else vouches for an empty answer.
    if await search.read(topics, first, head) or await search.read(topics, first, head):
        return None
    return await exchange.past_rules(market, head)


async def rule_changes(session: Session, market: Market, first: int, last: int, in_opening: bool) -> Entries:
    """Returns the rules before block `first`, as an event of their own, and their changes up to `last`."""
    exchange, search = session.exchange, LogSearch(session.exchange)
    configured, pair = Topic.MARKET_CONFIGURED.hex, "0x" + market.pair.hex()
    topics = [[configured, Topic.ROUND_CLEARED.hex] if in_opening else configured, pair]
    before, after = await exchange.past_rules(market, first - 1), await exchange.past_rules(market, last)
    before = before or await _rules_unchanged_since(session, search, market, first)
    start = {"blockNumber": hex(first - 1), "logIndex": "0x0"}
    known: Entries = [(start, MarketConfigured(market.number, before))] if before else []

    logs: list[Log] = []
    for reading in range(_READINGS):
        if not before:
            logs += await search.read_last([configured, pair], exchange.deployment.start_block, first - 1)
        logs += await search.read(topics, first, last)
        changes = known + await session.decode(tidy(logs))
        found = [rules for _, event in changes for rules in new_rules(event).values()]
        if not found or (after and found[-1] != after):
            continue
        # Rules that differ from what the state shows might hide a change that the node left out.
        shown = after or session.catalog.views[market.pair].rules
        if reading or (not in_opening and all(rules == shown for rules in found)):
            return changes
    raise IncompleteLogs(f"the node leaves out some fee changes of {session.catalog.symbols[market.pair]}")


def note_seen(session: Session, order: FollowedOrder, fills: Iterable[Fill]) -> KnownOrder:
    """Notes that the trader is shown an order and these fills of it."""
    known = session.known_orders.see(order.progress.id, order.market.pair, order.is_ask, order.client_id)
    known.has_finished |= order.progress.result is not None
    for fill in fills:
        known.note_fill(fill.id, to_units(fill.amount, "amount"), fill.block)
    return known


def new_rules(event: Event) -> dict[int, Rules]:
    """Returns the rules that an event sets, by market."""
    if isinstance(event, MarketListed):
        return {event.market.number: event.rules}
    return {event.market: event.rules} if isinstance(event, MarketConfigured) else {}

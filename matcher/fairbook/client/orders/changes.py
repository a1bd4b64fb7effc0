"""Finds out what became of an order's earlier amendments, before a replace counts on them."""

import time
from collections.abc import Mapping, Sequence

from fairbook.client.connection.session import Session
from fairbook.client.orders.known_orders import Change, KnownOrder
from fairbook.client.tracking.log_search import LogSearch
from fairbook.client.tracking.request_history import as_topic, log_position
from fairbook.engine.events import RequestProcessed
from fairbook.engine.model import AMENDMENTS, Request
from fairbook.node.blocks import Log
from fairbook.node.retry import Backoff
from fairbook.protocol.exchange import OrderView
from fairbook.protocol.request_words import unpack_request
from fairbook.protocol.topics import Topic

_HEAD_START_SECONDS = 2.0
_QUEUE_PAGE = 2_000


async def wait_for_opposite(order: KnownOrder, amount: int, own_changes: Sequence[Change]) -> None:
    """Gives a head start to other calls that resize the order the other way.

    A cut that overtook the growth that it counts on would cancel the order. And growth that counted on a cut
    which is then refused would leave the order too large.
    """

    def is_opposite(change: Change) -> bool:
        is_ahead = change.is_being_sent and change not in own_changes
        return is_ahead and change.amount * (amount - order.remaining) < 0

    looks = Backoff(0.005, 0.05, _HEAD_START_SECONDS)
    while any(map(is_opposite, order.changes)) and not looks.is_spent:
        await looks.pause()


async def catch_up(session: Session, order: KnownOrder, thoroughly: bool = False) -> None:
    """Notes which of an order's changes were queued, and which failed. It learns nothing of fills.

    Unless `thoroughly`, it asks the node only about a change that is in doubt, and about a post-only resize
    whose result the socket has not brought.
    """
    unsure = [change for change in order.changes if change.is_in_doubt and change.bundle]
    for change in unsure:
        await _find_bundle(session, order, change)

    listener, unheard = session.listener, []
    for change in [each for each in order.changes if each.request_id and not each.processed_in]:
        log = listener.last_log(as_topic(change.request_id))
        if log and log["topics"][0] == Topic.REQUEST_PROCESSED.hex and not log.get("removed"):
            _note_results(session, order, [log])
        elif thoroughly or change in unsure:
            unheard.append(change)
        elif change.post_only and change.amount:
            is_waiting = listener.connected and listener.queue_head <= change.request_id
            unheard += [] if is_waiting else [change]
    if unheard:
        topics = [Topic.REQUEST_PROCESSED.hex, [as_topic(change.request_id) for change in unheard]]
        first, last = min(change.queued_in for change in unheard), await session.block()
        _note_results(session, order, await LogSearch(session.exchange).read(topics, first, last))


async def read_waiting_amendments(session: Session, block: int) -> list[Request]:
    """Returns the reduces, moves, replaces and cancels that wait in the trader's name, whoever sent them."""
    exchange, markets = session.exchange, session.decoder().markets
    ids = await exchange.queued_by(session.trader, _QUEUE_PAGE, block)
    words = zip(ids, await exchange.request_words(ids, block), strict=True)
    requests = (unpack_request(number, session.trader, word, markets) for number, word in words)
    return [request for request in requests if request.action in AMENDMENTS]


async def note_open(
    session: Session, views: Sequence[OrderView], client_ids: Mapping[int, int], block: int
) -> None:
    """Notes the trader's orders as they are at `block`, with the amendments of them that wait.

    After a restart, those are what the last run had in flight.
    """
    waiting = await session.exchange.queue_bounds(block) if views else range(0)
    if waiting:
        await session.catalog.refresh(block)
    amendments = await read_waiting_amendments(session, block) if waiting else []
    for view in views:
        order = session.known_orders.see_open(view, client_ids.get(view.id), block, waiting.start)
        order.drop_lost(int(time.time()))
        for request in amendments:
            if request.target == view.id:
                order.note_request(request, block + 1)


async def _find_bundle(session: Session, order: KnownOrder, change: Change) -> None:
    assert change.bundle is not None
    (digest, size, index), head = change.bundle, await session.head()
    if inclusion := await session.exchange.signed.find_inclusion(digest, size, change.sent_in):
        if isinstance(verdict := inclusion.verdicts[index], int):
            order.note_queued(change, verdict, inclusion.block)
        else:
            order.drop(change)
    elif head.timestamp > change.valid_until:
        order.drop(change)


def _note_results(session: Session, order: KnownOrder, logs: Sequence[Log]) -> None:
    for log, event in session.decoder().decode_each(logs):
        if isinstance(event, RequestProcessed):
            order.note_result(event.request_id, event.result, log_position(log)[0])

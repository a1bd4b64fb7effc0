"""Finds how requests were queued. Only the logs say which client id an order has."""

from collections.abc import Iterable
from typing import NamedTuple

from fairbook.client.connection.session import Session
from fairbook.client.tracking.log_search import IncompleteLogs, LogSearch
from fairbook.client.tracking.request_history import as_topic, log_position
from fairbook.engine.model import Request
from fairbook.node.blocks import Log
from fairbook.node.ranges import tidy
from fairbook.protocol.events import ClientIdAssigned
from fairbook.protocol.topics import Topic

# Geth takes up to 1,000 choices for a topic.
_IDS_PER_FILTER = 500


class Placement(NamedTuple):
    """A request as it was queued in `block`. `client_id` is 0 for none."""

    request: Request
    block: int
    client_id: int = 0


async def read_placements(session: Session, ids: Iterable[int], last: int) -> dict[int, Placement]:
    """Returns, by id, requests that were queued up to block `last`. Only the trader's have client ids."""
    search, first = LogSearch(session.exchange), session.exchange.deployment.start_block
    found: dict[int, Placement] = {}
    missing = sorted(set(ids))
    if not missing:
        return found
    # This learns how many blocks the provider will search at once. Most requests are in the last such span.
    await search.read_some([Topic.REQUEST_QUEUED.hex, as_topic(missing[-1])], first, last)
    start, end, sought = max(last - search.span + 1, first), last, 0
    while missing:
        found |= await _placements_between(session, search, missing, start, end)
        if sought and sought not in found:
            raise IncompleteLogs(f"the node has no log of request {sought}")
        if missing := [number for number in missing if number not in found]:
            sought = missing[-1]
            near = await search.find_request(sought, first, last)
            start, end = max(near - search.span + 1, first), min(near + search.span - 1, last)
    return found


async def read_by_ids(
    search: LogSearch, kinds: list[str], ids: Iterable[int], first: int, last: int
) -> list[Log]:
    """Returns the logs of these kinds whose first topic after the kind is one of the ids."""
    topics, logs = [as_topic(number) for number in ids], []
    for start in range(0, len(topics), _IDS_PER_FILTER):
        logs += await search.read([kinds, topics[start : start + _IDS_PER_FILTER]], first, last)
    return tidy(logs)


async def _placements_between(
    session: Session, search: LogSearch, ids: list[int], first: int, last: int
) -> dict[int, Placement]:
    queued = await session.decode(await read_by_ids(search, [Topic.REQUEST_QUEUED.hex], ids, first, last))
    found = {
        event.id: Placement(event, log_position(log)[0])
        for log, event in queued
        if isinstance(event, Request)
    }
    own = sorted(number for number, each in found.items() if each.request.trader == session.trader)
    for start in range(0, len(own), _IDS_PER_FILTER):
        page = own[start : start + _IDS_PER_FILTER]
        topics = [
            Topic.CLIENT_ID_ASSIGNED.hex,
            as_topic(int(session.trader, 16)),
            None,
            [*map(as_topic, page)],
        ]
        for _, event in await session.decode(
            await search.read(topics, found[page[0]].block, found[page[-1]].block)
        ):
            if isinstance(event, ClientIdAssigned):
                found[event.order_id] = found[event.order_id]._replace(client_id=event.client_id)
    return found

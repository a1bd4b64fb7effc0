"""Moves the history forwards and back, one transaction a step, and leaves a notice of each step."""

import secrets
import time
from collections.abc import Mapping, Sequence

from sqlalchemy import Connection, Table, delete, insert, select, update

from fairbook.engine.model import Market
from fairbook.errors import FairbookError
from fairbook.node.blocks import Header
from fairbook.node.errors import MALFORMED
from fairbook.protocol.abi import Contract
from fairbook.protocol.logs import LogDecoder
from fairbook.server.history import live_book, queries, schema, voids
from fairbook.server.history.changes import Changes, Undo
from fairbook.server.history.depth_updates import depth_updates
from fairbook.server.history.ledger import Ledger, terms_of
from fairbook.server.history.queries import Position
from fairbook.server.history.schema import Row
from fairbook.sync.follower import Advance
from fairbook.sync.gaps import LogsMissing

_NOTICES_KEPT = 2_000
_ANNOUNCED = (
    *(schema.orders, schema.amendments, schema.trades, schema.fills),
    *(schema.transfers, schema.swaps, schema.candles, schema.rounds),
)


class Writer:
    """Writes the indexer's steps to the database.

    Any step may be repeated, so one whose commit is in doubt is simply tried again.
    """

    def __init__(self, contracts: Sequence[Contract]) -> None:
        self._contracts = contracts
        self._name = secrets.token_hex(8)
        self._markets: list[Market] = []

    def take_over(self, connection: Connection) -> Position:
        """Makes this the one indexer of the database. Any earlier one stops at its next step."""
        connection.execute(update(schema.state).values(indexer=self._name))
        return queries.position(connection)

    def advance(
        self, connection: Connection, step: Advance, times: Mapping[int, int], final: Header | None
    ) -> None:
        """Adds a step's blocks to the history. `final`, if given, is a block that need never be undone."""
        at = self._lock(connection)
        if at.tip and at.tip.number >= step.tip.number and (at.is_built or not step.caught_up):
            return
        final = final or at.final
        changes = Changes(connection)
        if step.blocks:
            self._add_blocks(connection, changes, step, times, final)
        voids.fire_switches(changes, step.tip.timestamp)
        # While it is being built the rows are no news, but a reader's book must still follow.
        news = {table.name: _rows(changes, table) for table in _ANNOUNCED} if at.is_built else {}
        _expire(connection, changes, step.tip, final)
        if final:
            connection.execute(delete(schema.undo).where(schema.undo.c.block <= final.number))
        changes.write()
        is_built = at.is_built or step.caught_up
        connection.execute(update(schema.state).values(tip=step.tip, final=final, is_built=is_built))
        _announce(connection, changes, step.tip, news if step.blocks or any(news.values()) else None)

    def fire_switches(self, connection: Connection, tip: Header, now: int) -> None:
        """Fires the switches that have run out by `now`, a time after the last block, if that is `tip`."""
        at, changes = self._lock(connection), Changes(connection)
        if at.tip == tip:
            voids.fire_switches(changes, now)
            _extend_undo(connection, tip.number, changes.take_undo(), at.final)
            changes.write()
            _announce(connection, changes, tip, {"orders": _rows(changes, schema.orders)})

    def leave_out_expired(self, connection: Connection) -> None:
        """Brings the live book up to the time of the last block, as a migration leaves it behind."""
        at, changes = self._lock(connection), Changes(connection)
        if at.tip:
            _expire(connection, changes, at.tip, at.final)
            changes.write()
            _announce(connection, changes, at.tip, None)

    def add_swaps(self, connection: Connection, swaps: list[Row]) -> None:
        """Adds swaps to blocks that the history holds already."""
        final, changes = self._lock(connection).final, Changes(connection)
        for swap in swaps:
            changes.put(schema.swaps, swap)
            _extend_undo(connection, swap["block"], changes.take_undo(), final)
        changes.write()

    def rewind(self, connection: Connection, tip: Header) -> None:
        final, self._markets = self._lock(connection).final, []
        changes, later = Changes(connection), schema.undo.c.block > tip.number
        newest_first = select(schema.undo.c.rows).where(later).order_by(schema.undo.c.block.desc())
        for undo in connection.scalars(newest_first).all():
            changes.restore(undo)
        changes.take_undo()
        # A step fires switches and expires orders at its last block only, and that may be after this one.
        voids.fire_switches(changes, tip.timestamp)
        _expire(connection, changes, tip, final)
        changes.write()
        connection.execute(delete(schema.undo).where(later))
        connection.execute(update(schema.state).values(tip=tip))
        _announce(connection, changes, tip, {"reorg": True, "candles": _rows(changes, schema.candles)})

    def clear(self, connection: Connection) -> None:
        """Forgets all that came from the logs. To the streams it is a reorg that empties every book."""
        self._lock(connection)
        changes, self._markets = Changes(connection), []
        for level in changes.all(schema.levels):
            changes.remove(schema.levels, level["market"], level["is_ask"], level["price"])
        for table in (*schema.DERIVED.values(), schema.undo):
            connection.execute(delete(table))
        connection.execute(update(schema.state).values(tip=None, final=None, is_built=False))
        _announce(connection, changes, Header(0, "", "", int(time.time())), {"reorg": True})

    def _add_blocks(
        self,
        connection: Connection,
        changes: Changes,
        step: Advance,
        times: Mapping[int, int],
        final: Header | None,
    ) -> None:
        # What the decoder needs of a market never changes, so only a new one or a reorg has them read again.
        if len(self._markets) != max(queries.newest_pair(connection), default=0):
            self._markets = [terms_of(row)[0] for row in queries.rows(connection, select(schema.markets))]
        ledger, decoder = Ledger(changes), LogDecoder(self._contracts, self._markets)
        for block in step.blocks:
            try:
                events = [(log["transactionHash"], event) for log, event in decoder.decode_each(block.logs)]
                ledger.add_block(block.number, times[block.number], events)
            except MALFORMED as error:
                raise LogsMissing(f"the logs of block {block.number} do not fit: {error!r}") from None
            undo = changes.take_undo()
            if final is None or block.number > final.number:
                connection.execute(insert(schema.undo), {"block": block.number, "rows": undo})

    def _lock(self, connection: Connection) -> Position:
        if connection.scalar(select(schema.state.c.indexer).with_for_update()) != self._name:
            raise FairbookError(
                "another indexer has taken over the database: start all but one with --no-index"
            )
        return queries.position(connection)


def _expire(connection: Connection, changes: Changes, tip: Header, final: Header | None) -> None:
    live_book.leave_out_expired(changes, tip.timestamp)
    _extend_undo(connection, tip.number, changes.take_undo(), final)


def _extend_undo(connection: Connection, block: int, undo: Undo, final: Header | None) -> None:
    """Records how to undo more changes of a block, unless it is final. The later ones are undone first."""
    if not undo or (final and block <= final.number):
        return
    earlier = connection.scalar(select(schema.undo.c.rows).filter_by(block=block))
    if earlier is None:
        connection.execute(insert(schema.undo), {"block": block, "rows": undo})
    else:
        connection.execute(update(schema.undo).filter_by(block=block).values(rows=undo + earlier))


def _rows(changes: Changes, table: Table) -> list[Row]:
    return [row for row in changes.changed(table).values() if row]


def _announce(connection: Connection, changes: Changes, tip: Header, news: Row | None) -> None:
    """Stores a notice of a step, which the streams publish.

    A block without logs has no `news`, but an order may expire with it.
    """
    depths = depth_updates(connection, changes)
    if news is None and not depths:
        return
    at = queries.position(connection)
    number = at.last_notice + 1
    body = (news or {}) | {"block": tip.number, "time": tip.timestamp, "depths": depths}
    body |= {"head_id": at.queue.start, "next_id": at.queue.stop}
    connection.execute(insert(schema.notices), {"id": number, "body": body})
    connection.execute(delete(schema.notices).where(schema.notices.c.id <= number - _NOTICES_KEPT))
    connection.execute(update(schema.state).values(last_notice=number))

"""Keeps each trader's dead man's switch, and marks the orders that are void.

The contracts log a switch's firing only at its trader's next request, which may never come. So the history
fires it by the clock, and takes that back if a renewal that was queued in time is processed later.

An order is read when it becomes void and when the logs confirm that, and costs nothing while it waits.
"""

from sqlalchemy import Connection, func, select

from fairbook.engine.events import OrdersVoided, SwitchSet
from fairbook.engine.reports import Status
from fairbook.server.history import live_book, schema
from fairbook.server.history.changes import Changes
from fairbook.server.history.schema import Row

_SWITCH = schema.switches.c


def record(changes: Changes, voided: OrdersVoided) -> None:
    """Makes void for good the orders that a log names."""
    for order in _unrecorded(changes, voided.trader):
        if order["id"] < voided.below_id and (voided.with_stops or order["status"] != Status.WAITING):
            live_book.replace_order(changes, order, order | {"is_void": True, "void_at": voided.time})
    if not voided.with_stops:
        fired = {"deadline": voided.time, "has_fired": True, "is_recorded": True}
        changes.put(schema.switches, fired | {"trader": voided.trader})


def set_switch(changes: Changes, switch: SwitchSet) -> None:
    """Stores a new deadline. Had it come too late, a log would have recorded the firing first."""
    if _has_fired_unrecorded(changes, switch.trader):
        _mark_resting(changes, switch.trader, is_void=False)
    armed = {"deadline": switch.deadline, "has_fired": False, "is_recorded": False}
    changes.put(schema.switches, armed | {"trader": switch.trader})


def fire_switches(changes: Changes, time: int) -> None:
    """Makes void the resting orders of each trader whose switch has run out by `time`."""
    for switch in changes.all(schema.switches, _SWITCH.deadline.between(1, time), has_fired=False):
        if 0 < switch["deadline"] <= time:
            changes.put(schema.switches, switch | {"has_fired": True})
            _mark_resting(changes, switch["trader"], is_void=True)


def judged(changes: Changes, before: Row, after: Row) -> Row:
    """Returns a changed order with whether it is void now.

    One that was queued before a deadline may come to rest after it, and is then void at once.
    """
    if not after["is_open"]:
        return after | {"is_void": False, "void_at": 0}
    if after["in_book"] and not before["in_book"]:
        return after | {"is_void": _has_fired_unrecorded(changes, after["trader"])}
    return after


def next_deadline(connection: Connection) -> int | None:
    """Returns the earliest deadline of a switch that is armed."""
    armed = select(func.min(_SWITCH.deadline)).where(_SWITCH.deadline > 0).filter_by(has_fired=False)
    deadline: int | None = connection.scalar(armed)
    return deadline


def switch_of(connection: Connection, trader: str) -> tuple[int, bool]:
    """Returns a trader's deadline, or 0, and whether the switch has fired."""
    row = connection.execute(select(schema.switches).filter_by(trader=trader)).first()
    return (row.deadline, row.has_fired) if row else (0, False)


def _has_fired_unrecorded(changes: Changes, trader: str) -> bool:
    switch = changes.get(schema.switches, trader)
    return bool(switch and switch["has_fired"] and not switch["is_recorded"])


def _mark_resting(changes: Changes, trader: str, is_void: bool) -> None:
    for order in _unrecorded(changes, trader):
        if order["in_book"]:
            live_book.replace_order(changes, order, order | {"is_void": is_void})


def _unrecorded(changes: Changes, trader: str) -> list[Row]:
    """Returns a trader's open orders that no log has made void."""
    return changes.all(schema.orders, trader=trader, is_open=True, void_at=0)

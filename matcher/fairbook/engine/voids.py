"""Void orders and the dead man's switch. Voiding moves a bound on ids, and so visits no order.

This module knows orders only by their ids, so that any kind of market can use it.
"""

from dataclasses import dataclass, field, replace

from fairbook.engine.events import OrdersVoided, SwitchSet

ALREADY = 1
"""The void time of an order that is void whatever the clock says."""


@dataclass(slots=True)
class VoidState:
    """Which of one trader's orders are void.

    Those with an id under `resting_below` are, and waiting stops with one under `stops_below`. From
    `deadline`, unless that is 0, every resting order is. `survivors` are the ids of the stops that waited
    through the last voiding and have fired since: they rest live, although their ids are old.
    """

    resting_below: int = 0
    stops_below: int = 0
    deadline: int = 0
    survivors: set[int] = field(default_factory=set)

    def void_time(self, order_id: int, is_waiting_stop: bool = False) -> int:
        """Returns the time from which an order is void, as things stand. As with an expiry, 0 is never."""
        if is_waiting_stop:
            return ALREADY if order_id < self.stops_below else 0
        return ALREADY if order_id < self.resting_below and order_id not in self.survivors else self.deadline

    def has_run_out(self, time: int) -> bool:
        """Whether the switch has fired by `time`, and no `OrdersVoided` has recorded that yet."""
        return 0 < self.deadline <= time

    def apply(self, outcome: OrdersVoided | SwitchSet) -> None:
        if isinstance(outcome, SwitchSet):
            self.deadline = outcome.deadline
            return
        self.resting_below, self.survivors = outcome.below_id, set()
        if outcome.with_stops:
            self.stops_below = outcome.below_id
        else:
            # The switch fires once.
            self.deadline = 0

    def fire_stop(self, order_id: int) -> bool:
        """Notes that a live stop has become a limit order. Returns whether that makes it a survivor."""
        if survives := order_id < self.resting_below:
            self.survivors.add(order_id)
        return survives

    def copy(self) -> "VoidState":
        return replace(self, survivors=self.survivors.copy())


Voids = dict[str, VoidState]
"""By trader. One who has never voided an order or set a switch has no entry."""

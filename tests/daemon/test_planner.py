from fairbook.daemon.plan.costs import MIN_BATCH_GAS
from fairbook.daemon.plan.planner import Planner
from fairbook.engine.events import StopTriggered
from fairbook.engine.model import ONE, Action
from fairbook.engine.state import copy_engine
from fairbook.protocol.hints.keyed import stop_hint


def plan_cascade(floor, action):
    """Plans one buy, whose trade fires 150 stops that each open a level behind the one before."""
    for price in range(900, 750, -1):
        floor.buy(1, price, Action.STOP_LIMIT, stop=1000)
    floor.sell(1, 1000)
    planner = Planner(copy_engine(floor.state.engine), floor.state.head_id)
    floor.buy(1, 1000, action)
    planner.add(floor.request, 0)
    return planner


def test_a_resumed_cascade_gets_the_hints_of_the_stops_still_to_come(floor):
    planner = plan_cascade(floor, Action.LIMIT)
    planner.paused, planner.outcomes_seen = True, floor.outcomes.index(StopTriggered(149))
    batch = planner.next_batch(planner.head_id, 100, 3_000_000, bounded=True)
    assert batch.keyed_hints == [stop_hint(149, 753 * ONE), stop_hint(150, 752 * ONE)]
    assert planner.next_batch(planner.head_id, 100, 3_000_000).hints == [753 * ONE]


def test_a_fill_or_kill_is_not_charged_a_check_of_the_stops_that_it_fires(floor):
    planner = plan_cascade(floor, Action.FOK)
    assert planner.next_batch(planner.head_id, 100, MIN_BATCH_GAS, bounded=True).gas <= MIN_BATCH_GAS

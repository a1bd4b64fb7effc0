from fairbook.engine.model import ONE, Action
from fairbook.protocol.hints.keyed import keyed_hints, new_request_hint, request_hint, stop_hint


def hints(floor, index=None):
    return keyed_hints(floor.request, floor.outcomes, index)


def test_only_an_order_that_opens_a_level_gets_a_hint(floor):
    floor.buy(1, 100)
    order = floor.buy(1, 90)
    assert hints(floor) == [request_hint(order, 100 * ONE)]
    assert hints(floor, index=3) == [new_request_hint(3, 100 * ONE)]
    floor.buy(1, 90)
    assert hints(floor) == []


def test_a_move_is_hinted_by_its_own_id(floor):
    floor.sell(1, 100)
    floor.move(floor.sell(1, 90), 110)
    assert hints(floor) == [request_hint(floor.request.id, 100 * ONE)]


def test_a_stop_is_hinted_among_the_stops_and_again_when_it_fires(floor):
    for price in (90, 70):
        floor.buy(1, price)
    first = floor.buy(1, 60, Action.STOP_LIMIT, stop=100)
    second = floor.buy(1, 80, Action.STOP_LIMIT, stop=101)
    assert hints(floor) == [request_hint(second, 100 * ONE)]
    floor.set_oracle(101)
    assert hints(floor) == [stop_hint(first, 70 * ONE), stop_hint(second, 90 * ONE)]

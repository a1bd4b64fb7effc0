"""Bad terms, and orders that a round does not take."""

import pytest

from fairbook.engine.events import RequestProcessed
from fairbook.engine.model import ONE, ORDERS, STOPS, WITH_LIMIT, Action, Result
from fairbook.protocol.errors import Refused
from tests.support.auctions import auction_venue, outcomes, request_clear, set_time
from tests.support.venue import ALICE


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"opens_in": -1}, "InvalidOpening"),
        ({"opens_in": 2**32}, "InvalidOpening"),
        ({"opens_in": 100, "auction_seconds": 2**24}, "RoundTooLong"),
        ({"base_exponent": 13}, "ExponentTooLarge"),
    ],
)
async def test_bad_terms_are_refused_by_name(venue, terms, code):
    with pytest.raises(Refused) as refusal:
        await auction_venue(venue, **terms)
    assert refusal.value.code == code


async def test_other_order_types_are_refused_until_the_opening_whether_or_not_it_is_cleared(venue):
    opening = await auction_venue(venue, 0, opens_in=500)
    orders = [
        opening.order(
            "buy",
            50 if action in WITH_LIMIT else 0,
            2,
            action,
            stop_price=60 * ONE * (action in STOPS),
            levels=int(action is Action.TOP_N),
            worst_price=70 * ONE * (action not in WITH_LIMIT),
        )
        for action in sorted(ORDERS - {Action.LIMIT, Action.IOC})
    ]
    for order in orders:
        with pytest.raises(Refused) as refusal:
            await opening.enqueue(ALICE, order)
        assert refusal.value.code == "MarketInAuction"

    await set_time(opening, opening.market.opens_at)
    assert len(await opening.enqueue(ALICE, *orders)) == len(orders)


async def test_a_clear_request_does_nothing_if_nothing_is_due(venue, rounds):
    await rounds.enqueue(ALICE, rounds.order("buy", 55, 1), rounds.order("sell", 45, 1))
    await rounds.drain()
    await request_clear(rounds)
    await request_clear(venue)

    assert outcomes(await rounds.drain()) == [RequestProcessed(3, Result.OK), RequestProcessed(4, Result.OK)]

"""What the API shows of today's contracts. tests/release has version 1."""

from tests.support.venue import ALICE, BOB
from tests.support.venue import SYMBOL as M


async def test_it_names_their_features_and_has_no_warning(api):
    answer = await api.get("deployment")
    assert (answer["contracts_version"], answer["warning"]) == (3, None)
    assert answer["features"] == [
        "worst_prices",
        "capped_fees",
        "expiring_prices",
        "bounded_calls",
        "instant",
        "market_terms",
        "void_orders",
        "replace",
        "bound_moves",
    ]


async def test_an_order_shows_its_worst_price_while_queued_and_after(venue, api, connect):
    await venue.enqueue(ALICE, venue.order("sell", 2000, 5))
    await venue.drain()
    bob = await connect(BOB)
    await bob.buy(M, 1, worst_price=2010)
    await bob.buy(M, 2000, type="market_budget", worst_price=2020)
    await bob.sell(M, 1, type="stop_market", stop_price=1000, worst_price=950)
    await bob.buy(M, 1, slippage=None)
    await bob.buy(M, 1, 1900)
    expected = [("2010", None), ("2020", None), ("950", "1000"), (None, None), (None, None)]

    await api.synced()
    queued = (await api.get("queue"))["requests"]
    await venue.drain()
    await api.synced()
    processed = reversed(await api.items(f"accounts/{BOB.address}/orders"))
    for orders in (queued, processed):
        assert [(order["worst_price"], order["stop_price"]) for order in orders] == expected

"""Version 1 contracts have no worst price, so the SDK sends an order with a limit in its place."""

from decimal import Decimal

import pytest

from fairbook import InsufficientFunds, InvalidOrder, NewOrder, Result
from fairbook.engine.model import ONE, Action, Stp
from tests.support.books import outcome, rest, trade_at
from tests.support.released import on_both_versions, on_first_contracts
from tests.support.venue import ALICE
from tests.support.venue import SYMBOL as M


async def keep_only(client, usdc):
    await client.withdraw("USDC", (await client.balances())["USDC"].available - Decimal(usdc))


async def queued(client):
    return [(order.type, order.price) for order in await client.open_orders()]


@on_first_contracts
async def test_a_market_order_goes_as_an_ioc_and_a_stop_as_a_stop_limit(venue, alice):
    await rest(venue, "sell", (100, 1))
    orders = [
        NewOrder(M, "buy", 1),
        NewOrder(M, "buy", 1, stp="cancel_both", worst_price=103),
        NewOrder(M, "buy", 1, budget_price=104),
        NewOrder(M, "sell", 1, stop_price=50),
        NewOrder(M, "sell", 1, stop_price=50, slippage=None),
        NewOrder(M, "sell", 1),
    ]
    sent = [(item.action, item.price // ONE, item.stp) for item in (await alice.sign(orders)).instructions]

    assert sent == [
        (Action.IOC, 110, Stp.CANCEL_MAKER),
        (Action.IOC, 103, Stp.CANCEL_BOTH),
        (Action.IOC, 104, Stp.CANCEL_MAKER),
        (Action.STOP_LIMIT, 45, Stp.CANCEL_MAKER),
        (Action.STOP_MARKET, 0, Stp.DEFAULT),
        (Action.MARKET, 0, Stp.DEFAULT),
    ]


@on_both_versions
async def test_a_market_order_still_cancels_its_traders_own_quote_and_goes_on(venue, alice):
    await rest(venue, "sell", (100, 1), key=ALICE)
    await rest(venue, "sell", (101, 1))

    assert (await outcome(venue, await alice.buy(M, 1))).average_price == 101
    assert await alice.open_orders() == []


@on_first_contracts
async def test_a_buys_limit_is_lowered_to_what_the_requests_ahead_leave(venue, alice):
    await rest(venue, "sell", (100, 5))
    await keep_only(alice, "570.019999")
    await alice.submit(
        [
            NewOrder(M, "buy", 1, 40),
            NewOrder(M, "buy", 1, type="top5"),
            NewOrder(M, "buy", 1),
            NewOrder(M, "buy", 3),
        ]
    )

    assert (await queued(alice))[2:] == [("ioc", 110), ("ioc", Decimal("103.33"))]


@on_first_contracts
async def test_a_stop_buys_limit_is_lowered_too(alice):
    await keep_only(alice, 210)
    await alice.buy(M, 2, stop_price=100)
    assert await queued(alice) == [("stop_limit", 105)]


@on_both_versions
async def test_a_buy_needs_funds_for_the_best_ask_and_no_more(venue, alice):
    await rest(venue, "sell", (100, 5))
    await keep_only(alice, 200)
    with pytest.raises(InsufficientFunds, match="needs 300 USDC, and the vault has 200"):
        await alice.buy(M, 3)
    assert (await outcome(venue, await alice.buy(M, 2))).result is Result.FILLED


@on_both_versions
async def test_with_no_ask_a_buy_is_admitted_whatever_the_mark_price(venue, alice):
    await trade_at(venue, 100)
    await keep_only(alice, 50)
    assert (await outcome(venue, await alice.buy(M, 1))).result is Result.NO_LIQUIDITY


@on_both_versions
async def test_the_default_bound_puts_no_order_outside_the_markets_notional_limits(venue, alice):
    await rest(venue, "sell", (100, 20))
    await rest(venue, "buy", (50, 20))
    limits = venue.exchange.sequencer("setNotionalLimits", venue.market.pair, 50 * ONE, 1000 * ONE)
    await venue.chain.owner.transact(limits)

    for handle in await alice.submit([NewOrder(M, "buy", 10), NewOrder(M, "sell", 1)]):
        assert (await outcome(venue, handle)).result is Result.FILLED
    with pytest.raises(InvalidOrder, match="worth 1010, above the market's maximum"):
        await alice.buy(M, "10.1")
    with pytest.raises(InvalidOrder, match="worth 45, below the market's minimum"):
        await alice.sell(M, "0.9")


@on_first_contracts
@pytest.mark.parametrize("kind", ["market_budget", "top5", "opponent"])
async def test_the_other_types_go_as_they_are_and_refuse_a_bound(venue, alice, kind):
    await rest(venue, "sell", (100, 5))
    for bound in ({"worst_price": 105}, {"slippage": "0.1"}):
        with pytest.raises(InvalidOrder, match=f"on version 1 contracts a {kind} order takes no worst price"):
            await alice.buy(M, 2, type=kind, **bound)

    report = await outcome(venue, await alice.buy(M, 2, type=kind))
    assert (report.type, report.result) == (kind.replace("5", "_n"), Result.FILLED)


@on_first_contracts
async def test_a_bundle_with_a_worst_price_is_not_relayed(venue, alice):
    bundle = await alice.sign([NewOrder(M, "buy", 1, 90)])
    bounded = venue.order("sell", 0, 1, Action.MARKET, worst_price=ONE)
    with pytest.raises(InvalidOrder, match="version 1 contracts take no worst price"):
        await alice.relay([bundle._replace(instructions=(bounded,))])

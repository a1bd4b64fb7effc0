"""The client on a market that counts its base by the thousand."""

from decimal import Decimal

import pytest

from fairbook import InsufficientFunds, MarketUnavailable
from tests.support.scaled_base import SCALED as M
from tests.support.scaled_base import scaled_venue
from tests.support.venue import SYMBOL


async def test_orders_are_in_the_markets_unit_and_funds_and_fees_in_the_tokens(venue, alice, bob):
    await scaled_venue(venue)
    info, plain = await alice.market(M), await alice.market(SYMBOL)
    assert (info.base.symbol, info.base.decimals) == ("PEPE", 18)
    assert [(m.base_unit, m.base_exponent) for m in (info, plain)] == [("1000PEPE", 3), ("WETH", 0)]

    results = await bob.results()
    await alice.sell(M, 500, "0.02")
    await venue.drain()
    bought = await bob.buy(M, 200)
    await venue.drain()
    report = await bought.report()
    assert (report.filled, report.average_price) == (200, Decimal("0.02"))
    assert (report.fee, report.fee_token, report.fills[0].fee) == (200, "PEPE", 200)
    assert [(await anext(results)).fill for _ in range(2)] == [None, report.fills[0]]
    await results.aclose()
    assert (await alice.balances())["PEPE"].locked == 300_000
    assert (await bob.balances())["PEPE"].total == 10_199_800

    assert await bob.withdraw("PEPE", 150_000) == 150_000
    assert await bob.deposit("PEPE", 50_000) == 50_000
    await bob.mint("USDC", 2)
    swap = await bob.swap(M, 2, "USDC")
    assert (swap.token_out, swap.amount_in, swap.amount_out) == ("PEPE", 2, 99_900)
    assert (await bob.balances())["PEPE"].wallet == 199_900
    with pytest.raises(InsufficientFunds, match="needs 9501000 PEPE"):
        await alice.sell(M, 9501, 1)
    with pytest.raises(MarketUnavailable, match="'1000PEPE' is in no market; there are: WETH, USDC, PEPE"):
        await bob.withdraw("1000PEPE", 1)

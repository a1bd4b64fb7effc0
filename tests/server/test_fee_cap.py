"""Each version's contracts round a tiny fill's fee in their own way, and every reader follows them."""

from decimal import Decimal

from fairbook.daemon.monitoring.audit import audit_afresh
from tests.support.released import on_both_versions
from tests.support.server import serving
from tests.support.venue import ALICE, BOB, USDC_DEPOSIT


@on_both_versions
async def test_the_mirror_the_history_and_a_report_give_the_fee_that_was_paid(venue, sqlite, connect):
    exchange = venue.exchange
    await venue.chain.owner.transact(exchange.sequencer("setNotionalLimits", venue.market.pair, 0, 0))
    async with serving(venue, sqlite) as api:
        # The fill is worth 5 units of USDC, so one unit is far over the cap.
        await venue.enqueue(ALICE, venue.order("buy", "0.05", "0.0001"))
        (order_id,) = await venue.enqueue(BOB, venue.order("sell", "0.05", "0.0001"))
        await venue.drain()
        await api.synced()
        stored = await api.get(f"orders/{order_id}")

    fee = 0 if exchange.version.capped_fees else 1
    (balance,) = await exchange.balances([(BOB.address, venue.market.quote)])
    assert balance.available == USDC_DEPOSIT + 5 - fee
    report = await (await connect(BOB)).order(order_id)
    assert Decimal(stored["fee"]) == report.fee == Decimal(fee).scaleb(-6)
    assert (await audit_afresh(exchange, None))[1] == []

"""Our ccxt class on a market that counts its base by the thousand."""

from tests.ccxt.structures import fields
from tests.support.auctions import auction_venue
from tests.support.scaled_base import SCALED, scaled_venue


async def test_balances_and_fees_are_in_the_markets_unit(venue, play):
    pepe = await scaled_venue(venue)

    def trade(alice, bob):
        assert "PEPE" not in alice.fetch_balance()
        assert fields(alice.market(SCALED), "symbol base quote") == [SCALED, "1000PEPE", "USDC"]
        alice.create_limit_sell_order(SCALED, alice.fetch_balance()["1000PEPE"]["free"], 0.02)
        assert alice.fetch_balance()["1000PEPE"] == {"free": 0, "used": 10_000, "total": 10_000}
        fee = {"currency": "1000PEPE", "cost": 0.2}
        assert bob.create_market_buy_order(SCALED, 200)["fee"] == fee
        assert bob.fetch_my_trades(SCALED)[0]["fee"] == fee
        assert alice.fetch_my_trades(SCALED)[0]["fee"] == {"currency": "USDC", "cost": 0.002}

    def in_both_units(_, bob):
        bob.load_markets(reload=True)
        assert fields(bob.fetch_balance()["total"], "1000PEPE PEPE") == [10_199.8, 10_199_800]

    await play(trade)
    await auction_venue(pepe, 0, symbol="PEPE/USDC")
    await play(in_both_units)

"""A market that counts its base by the thousand."""

from tests.support.scaled_base import SCALED as M
from tests.support.scaled_base import scaled_venue
from tests.support.server import assert_funds_add_up, signed_json
from tests.support.venue import ALICE, BOB


async def test_trades_are_in_the_markets_unit_and_funds_in_the_tokens(venue, api):
    pepe = await scaled_venue(venue)
    await pepe.enqueue(ALICE, pepe.order("sell", "0.02", 500))
    (bid,) = await pepe.enqueue(BOB, pepe.order("buy", "0.02", 200))
    await pepe.drain()
    await api.synced()

    market = (await api.get("markets"))[1]
    assert market["base"] == {"symbol": "PEPE", "address": pepe.market.base, "decimals": 18}
    assert (market["symbol"], market["base_exponent"], market["base_unit"]) == (M, 3, "1000PEPE")
    (listed,) = (await api.get("/api/v3/exchangeInfo", symbol="1000PEPEUSDC"))["symbols"]
    assert (listed["baseAsset"], listed["quoteAsset"]) == ("1000PEPE", "USDC")
    day = (await api.get("ticker", market=M))["day"]
    assert (day["volume"], day["quote_volume"]) == ("200", "4")
    untraded, traded = await api.get("tickers")
    assert (untraded["market"], untraded["last"], untraded["day"]) == ("WETH/USDC", None, None)
    assert (traded["market"], traded["last"], traded["day"]["volume"]) == (M, "0.02", "200")
    for bought in (await api.get(f"orders/{bid}"), *await api.items(f"orders/{bid}/fills")):
        assert (bought["amount"], bought["fee"], bought["fee_token"]) == ("200", "200", "PEPE")

    deposit = (await api.items(f"accounts/{ALICE.address}/transfers"))[0]
    assert (deposit["token"], deposit["amount"]) == ("PEPE", "10000000")
    held = (await api.get(f"accounts/{ALICE.address}/balances"))[-1]
    assert (held["token"], held["locked"], held["total"]) == ("PEPE", "300000", "9800000")
    await assert_funds_add_up(api, BOB.address)
    _, refusal = await api.ask("relay", signed_json(pepe, ALICE, pepe.order("sell", 1, 9501)))
    assert refusal["error"]["message"] == "this needs 9501000 PEPE, and the vault has 9500000 available"

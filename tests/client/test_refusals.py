from datetime import datetime

import pytest

from fairbook import FairbookError, InsufficientFunds, InvalidOrder, MarketUnavailable, OrderNotFound
from tests.support.venue import SYMBOL as M


async def test_each_refusal_is_typed_and_plain_and_queues_nothing(alice, venue):
    for amount, price, options, kind, message in [
        (1, "100.005", {}, InvalidOrder, "not a multiple of the tick, 0.01; nearest valid: 100 and 100.01"),
        (1, "0.0000000001", {}, InvalidOrder, "nearest valid: 0.01$"),
        ("1.00005", 100, {}, InvalidOrder, "lot, 0.0001; nearest valid: 1 and 1.0001"),
        (1, 100.5, {}, InvalidOrder, "not float"),
        (0, 100, {}, InvalidOrder, "amount must be above zero"),
        ("-1", 100, {}, InvalidOrder, "not negative"),
        ("1e60", 100, {}, InvalidOrder, "above the largest"),
        ("0.001", 100, {}, InvalidOrder, "worth 0.1, below the market's minimum of 1"),
        (1, None, {"type": "ioc"}, InvalidOrder, "needs price"),
        (1, 100, {"type": "market"}, InvalidOrder, "takes no price"),
        (1, 100, {"type": "iceberg"}, InvalidOrder, "type must be one of limit, ioc"),
        (1, 100, {"expiry": 5}, InvalidOrder, "expiry 5 must be after"),
        (1, 100, {"expiry": datetime(2100, 1, 1)}, InvalidOrder, "time zone"),
        (1, 100, {"client_id": 0}, InvalidOrder, "client id"),
        (10**6, 100, {}, InsufficientFunds, "needs 100000000 USDC, and the vault has 20000000 available"),
    ]:
        with pytest.raises(kind, match=message):
            await alice.buy(M, amount, price, **options)
    with pytest.raises(MarketUnavailable, match="no market 'WBTC/USDC'; there are: WETH/USDC"):
        await alice.buy("WBTC/USDC", 1, 100)

    assert (await venue.exchange.queue_bounds()).stop == 1


async def test_refused_amendments(alice, bob):
    order = await alice.buy(M, 1, 100)

    with pytest.raises(InvalidOrder, match=r"nearest valid: 99\.99 and 100$"):
        await alice.move(order.id, price="99.995")
    with pytest.raises(OrderNotFound, match="belongs to someone else"):
        await bob.cancel(order.id)
    with pytest.raises(OrderNotFound, match="no order 99"):
        await alice.cancel(99)
    with pytest.raises(OrderNotFound, match="client id"):
        await alice.cancel(client_id="never used")
    with pytest.raises(InvalidOrder, match="either its order_id or its client_id"):
        await alice.cancel()


async def test_a_mistyped_address_is_refused(alice, bob):
    mistyped = bob.address[:-1] + ("0" if bob.address[-1] != "0" else "1")

    with pytest.raises(FairbookError, match="the trading key fails its checksum"):
        await alice.add_delegate(mistyped, 2**31)


async def test_a_client_without_a_key_reads_and_says_why_it_cannot_trade(connect, alice):
    reader = await connect(trader=alice.address)

    assert (await reader.balances())["WETH"].available == 10_000
    with pytest.raises(FairbookError, match="there is no key"):
        await reader.buy(M, 1, 100)

"""Our ccxt class on markets that trade in auctions."""

import asyncio

import ccxt
import pytest

from fairbook.engine.model import Action
from tests.ccxt.structures import fields
from tests.support.auctions import ROUND, auction_venue, end_round
from tests.support.venue import BOB, SYMBOL
from tests.support.waiting import until

M = "WETH/USDC-A"


@pytest.mark.parametrize("terms", [(ROUND, 0), (0, ROUND)], ids=["rounds", "opening"])
async def test_a_bot_sees_no_crossed_book_and_its_market_order_waits_for_the_clearing(
    venue, api, play, terms
):
    auction = await auction_venue(venue, *terms)

    def quote(alice, bob):
        assert list(alice.load_markets()) == [SYMBOL, M]
        assert alice.market(M)["maker"] == alice.market(M)["taker"]
        assert alice.market(M)["info"]["auction_seconds"] == (terms[0] or None)
        with pytest.raises(ccxt.InvalidOrder, match="give a price"):
            bob.create_market_buy_order(M, 1)
        with pytest.raises(ccxt.InvalidOrder, match=f"{M} .* takes only limit, ioc and market orders"):
            bob.create_order(M, "limit", "buy", 1, 90, {"postOnly": True})
        assert alice.create_limit_sell_order(M, 3, 100)["status"] == "open"
        bob.create_limit_buy_order(M, 1, 105)
        bob.create_limit_buy_order(M, 1, 90)
        book = bob.fetch_order_book(M)
        assert (book["bids"][0][:2], book["asks"][0][:2]) == ([90, 1], [100, 2])
        assert fields(bob.fetch_ticker(M), "bid ask") == [90, 100]

    async def has_joined():
        return (await api.get("round", market=M))["amount"] == "2"

    await play(quote)
    buying = asyncio.create_task(play(lambda _, bob: bob.create_market_buy_order(M, 1)))
    await until(has_joined)
    await end_round(auction)
    assert fields(await buying, "symbol status timeInForce price average") == [M, "closed", "IOC", 110, 100]
    sold = await play(lambda alice, _: alice.fetch_my_trades(M))
    assert [fields(fill, "takerOrMaker fee") for fill in sold] == [
        ["taker", {"currency": "USDC", "cost": 0.1}]
    ] * 2


async def test_an_ioc_that_an_edit_replaces_stays_an_ioc(venue, api, play):
    auction = await auction_venue(venue)
    (old,) = await auction.enqueue(BOB, auction.order("buy", 90, 1, Action.IOC))
    await api.synced()

    async def is_replaced():
        return (await api.ask(f"orders/{old + 2}"))[0] == 200

    editing = asyncio.create_task(play(lambda _, bob: bob.edit_order(str(old), M, "limit", "buy", 2)))
    await until(is_replaced)
    await end_round(auction)
    assert fields(await editing, "timeInForce amount status") == ["IOC", 2, "canceled"]

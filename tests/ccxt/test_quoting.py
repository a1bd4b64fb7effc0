"""What a quoting bot needs of ccxt: the dead man's switch, voiding, and edits that keep the order."""

import ccxt
import pytest

from fairbook.ccxt import AsyncFairbook, Fairbook
from tests.ccxt.structures import fields
from tests.support.auctions import now, set_time
from tests.support.released import on_released_contracts
from tests.support.venue import ALICE
from tests.support.venue import SYMBOL as M


async def void_state(venue):
    (state,) = await venue.exchange.void_states([ALICE.address])
    return state


@pytest.mark.parametrize("gasless", [True, False])
async def test_the_switch_takes_milliseconds_and_stops_a_fill(play, venue, gasless):
    def arm(alice, _):
        alice.options["gasless"] = gasless
        assert alice.has["cancelAllOrdersAfter"] is True
        assert alice.cancel_all_orders_after(599_001)["timeout"] == 600_000
        alice.create_limit_sell_order(M, 1, 100)

    before = await now(venue)
    await play(arm)
    deadline = (await void_state(venue)).deadline
    assert before + 600 <= deadline <= await now(venue) + 601

    await set_time(venue, deadline)
    taken = await play(lambda _, bob: bob.create_order(M, "limit", "buy", 1, 100, {"timeInForce": "IOC"}))
    assert taken["filled"] == 0


async def test_zero_turns_the_switch_off_and_nonsense_does_not(play, api, venue):
    config = {"deployment": api.url, "privateKey": ALICE.key.hex(), "timeout_on_exit": 0}
    async with AsyncFairbook(config | {"options": {"rpcUrl": venue.chain.rpc.url}}) as alice:
        await alice.cancel_all_orders_after(600_000)
        for timeout in -1, float("nan"), "soon", True:
            with pytest.raises(ccxt.BadRequest, match="milliseconds"):
                await alice.cancel_all_orders_after(timeout)
        with pytest.raises(ccxt.ArgumentsRequired):
            await alice.cancel_all_orders_after(None)
        await alice.create_limit_sell_order(M, 1, 100)
        assert (await void_state(venue)).deadline

        await alice.cancelAllOrdersAfter(0)
        await alice.create_limit_sell_order(M, 1, 100)
        assert (await void_state(venue)).deadline == 0


async def test_cancelling_all_voids_unless_it_names_a_market(play, venue):
    def cancel_one(symbol):
        def bot(alice, _):
            order = alice.create_limit_sell_order(M, 1, 100)
            assert [fields(o, "id status") for o in alice.cancel_all_orders(symbol)] == [
                [order["id"], "canceled"]
            ]

        return play(bot)

    await cancel_one(M)
    assert (await void_state(venue)).resting_below == 0
    await cancel_one(None)
    assert (await void_state(venue)).resting_below > 0


async def test_an_edit_keeps_the_ids_counts_from_what_remains_and_holds_whole_or_not_at_all(play):
    def bot(alice, bob):
        ask = alice.create_order(M, "limit", "sell", 9_000, 100, {"clientOrderId": "ask", "postOnly": True})
        bob.create_limit_buy_order(M, 1_000, 100)
        bob.create_limit_buy_order(M, 1, 90)

        grown = alice.edit_order(ask["id"], M, "limit", "sell", 8_500, 101)
        assert fields(grown, "id clientOrderId price filled remaining") == [
            ask["id"],
            "ask",
            101,
            1_000,
            8_500,
        ]
        for kind, amount, price in (
            (ccxt.OrderImmediatelyFillable, 5, 90),
            (ccxt.InsufficientFunds, 9_001, 101),
        ):
            with pytest.raises(kind):
                alice.edit_order(ask["id"], M, "limit", "sell", amount, price)
        assert fields(alice.fetch_order(ask["id"]), "status price remaining") == ["open", 101, 8_500]

    await play(bot)


@on_released_contracts
async def test_older_contracts_have_no_switch_and_grow_an_order_by_placing_another(play, api):
    def bot(alice, _):
        by_url = Fairbook({"deployment": api.url})
        by_url.load_markets()
        assert [each.has["cancelAllOrdersAfter"] for each in (alice, by_url)] == [None, None]
        with pytest.raises(ccxt.NotSupported, match="version 3"):
            alice.cancel_all_orders_after(60_000)

        ask = alice.create_order(M, "limit", "sell", 2, 100, {"clientOrderId": "ask"})
        smaller = alice.edit_order(ask["id"], M, "limit", "sell", 1, 101)
        assert fields(smaller, "id price remaining") == [ask["id"], 101, 1]
        grown = alice.edit_order(ask["id"], M, "limit", "sell", 3, 101)
        assert grown["id"] != ask["id"]
        assert fields(grown, "clientOrderId remaining") == ["ask", 3]

    await play(bot)

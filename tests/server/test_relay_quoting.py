"""Replaces, voidings and moves that name their market, through the relay."""

import time
from contextlib import closing

from sqlalchemy import insert

from fairbook.engine.model import ONE, Action
from fairbook.protocol.instructions import Instruction, cancel_after, move_order, replace_order, void_all
from fairbook.server.history import schema
from fairbook.server.history.database import Database
from tests.support.relaying import charged, post, relay
from tests.support.released import on_released_contracts
from tests.support.server import RELAYER, serving, signed_json
from tests.support.venue import ALICE, BOB

LATER = 2**32 - 1


async def test_the_relay_takes_each_new_request(venue, api):
    pair = venue.market.pair
    requests = [
        venue.order("buy", 100, 2, client_id=7),
        replace_order(pair, False, 101 * ONE, 3 * ONE // 2, client_id=7),
        replace_order(pair, False, 102 * ONE, -ONE // 4, client_id=7, post_only=True),
        move_order(pair, False, 103 * ONE, client_id=7),
        cancel_after(LATER),
        void_all(),
    ]
    ids = [verdict["request_id"] for verdict in (await relay(api, venue, ALICE, *requests))["requests"]]
    assert not await venue.exchange.queue_bounds()
    await api.synced()
    shown = [await api.get(f"amendments/{each}") for each in ids[1:]]
    assert [(a["type"], a["size_change"], a["deadline"], a["result"]) for a in shown] == [
        ("replace", "1.5", None, "ok"),
        ("replace_post_only", "-0.25", None, "ok"),
        ("move", None, None, "ok"),
        ("cancel_after", None, LATER, "ok"),
        ("void_all", None, None, "ok"),
    ]
    order = await api.get(f"orders/{ids[0]}")
    assert (order["price"], order["amount"], order["remaining"], order["void"]) == (
        "103",
        "3.25",
        "3.25",
        True,
    )
    assert await post(api, venue, ALICE, move_order(pair, True, ONE, order_id=ids[0])) == "OrderMismatch"

    for wrong in ("1.5", "+1.50", "+0", "-", "--1", "+" + "9" * 70):
        body = signed_json(venue, ALICE, requests[1])
        body["requests"][0]["amount"] = wrong
        status, answer = await api.ask("relay", body)
        assert status in (400, 422)
        assert "amount" in answer["error"]["message"]


@on_released_contracts
async def test_older_contracts_refuse_them_and_a_move_that_could_reach_another_order(venue, api):
    pair, bid = venue.market.pair, venue.order("buy", 100, 1, client_id=7)
    move = Instruction(Action.MOVE, price=101 * ONE, client_id=7)
    new = void_all(), cancel_after(0), replace_order(pair, True, ONE, ONE), move_order(pair, True, ONE)
    for requests in (*zip(new), (bid, move)):
        status, answer = await api.ask("relay", signed_json(venue, ALICE, *requests))
        assert status == 422
        assert f"version {venue.exchange.version.number} contracts" in answer["error"]["message"]
    for request in (bid, move):
        assert (await relay(api, venue, ALICE, request))["status"] == "queued"
    assert await api.get(f"accounts/{ALICE.address}/switch") == {"deadline": None, "has_fired": False}


async def test_the_reserve_pays_for_voiding_and_arming_only_against_live_orders(venue, sqlite):
    ids = await venue.enqueue(ALICE, *[venue.order("sell", 100, 1)] * 2)
    await venue.drain()
    limits = {"relay_gas_per_hour": 20_000_000}
    async with serving(venue, sqlite, RELAYER, limits=limits) as api:
        by_strangers = {
            "trader": "",
            "source": "overhead",
            "minute": int(time.time()) // 60,
            "gas": 18_000_000,
        }
        with closing(Database(sqlite)) as database:
            await database.write(
                lambda connection: connection.execute(insert(schema.gas_drawn), by_strangers)
            )

        async def accepts(key, request):
            if await post(api, venue, key, request):
                return False
            await charged(sqlite)
            await venue.drain()
            await api.synced()
            return True

        assert not await accepts(BOB, void_all())
        assert not await accepts(BOB, cancel_after(LATER))
        # Once to arm it, and one renewal for each live order.
        assert [await accepts(ALICE, cancel_after(LATER)) for _ in range(4)] == [True, True, True, False]
        assert not await accepts(ALICE, cancel_after(0))
        assert [await accepts(ALICE, void_all()) for _ in range(2)] == [True, False]
        assert await accepts(ALICE, Instruction(Action.CANCEL, order_id=ids[0]))

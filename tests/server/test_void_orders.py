"""Void orders, the dead man's switch and replaces, in the history and the API."""

from collections import Counter
from contextlib import closing
from decimal import Decimal
from random import Random

import pytest
from sqlalchemy import event

from fairbook.engine.events import OrdersVoided, Trade
from fairbook.engine.model import ONE, Action
from fairbook.protocol.instructions import Instruction, cancel_after, replace_order, void_all
from fairbook.server.history import voids
from fairbook.server.history.changes import Changes
from fairbook.server.history.database import Database
from fairbook.units import to_text
from tests.support.asks import Asks
from tests.support.auctions import WHOLE, auction_venue, clear, now, set_time
from tests.support.server import assert_funds_add_up, dump, read_until, serving
from tests.support.venue import ALICE, BOB, CAROL, SYMBOL

SWITCH = f"accounts/{ALICE.address}/switch"


async def settle(venue, key, *instructions):
    ids = await venue.enqueue(key, *instructions)
    await venue.drain()
    return ids


async def told(account, order_id, void):
    def says_so(message):
        return message["type"] == "order" and (message["data"]["id"], message["data"]["void"]) == (
            order_id,
            void,
        )

    return (await read_until(account, says_so))[-1]["data"]


async def test_voided_orders_leave_the_book_until_a_reorg_and_anyone_may_remove_them(venue, database):
    stop = venue.order("sell", 50, 1, Action.STOP_LIMIT, stop_price=50 * ONE)
    async with serving(venue, database) as api:
        asks = await Asks.follow(api, SYMBOL, "wethusdc")
        ids = await settle(venue, ALICE, venue.order("sell", 100, 1), stop)
        await settle(venue, BOB, venue.order("sell", 101, 2))
        await asks.expect({"100": "1", "101": "2"})
        fork, before = await venue.chain.rpc.block_number(), await dump(database)
        account = await api.subscribe(channel="account", account=ALICE.address)

        await venue.enqueue(ALICE, void_all(), venue.order("sell", 102, 3))
        await api.synced()
        waiting = (await api.get("queue"))["requests"][0]
        assert (waiting["type"], waiting["trader"], waiting["market"]) == ("void_all", ALICE.address, None)
        await read_until(account, lambda message: message["data"] == waiting)
        await venue.drain()
        await asks.expect({"101": "2", "102": "3"})
        assert (await told(account, ids[0], True))["status"] == "open"
        assert (await api.get(f"orders/{ids[1]}"))["void"]

        (removal,) = await settle(venue, CAROL, Instruction(Action.CANCEL, order_id=ids[0]))
        assert (await told(account, ids[0], False))["status"] == "cancelled"
        shown = await api.get(f"amendments/{removal}")
        assert (shown["type"], shown["if_void"], shown["trader"]) == ("cancel", True, ALICE.address)
        await venue.reorg_to(fork)
        await asks.expect({"100": "1", "101": "2"})
        assert await dump(database) == before


@pytest.mark.parametrize("is_in_time", [True, False])
async def test_a_switch_fires_with_no_block_and_only_a_timely_renewal_undoes_that(
    venue, database, is_in_time
):
    deadline = await now(venue) + 10_000
    async with serving(venue, database) as api:
        asks = await Asks.follow(api, SYMBOL, "wethusdc")
        ask, _ = await settle(venue, ALICE, venue.order("sell", 100, 1), cancel_after(deadline))
        await settle(venue, BOB, venue.order("sell", 101, 2))
        if is_in_time:
            await venue.enqueue(ALICE, cancel_after(deadline + 10_000))
        await asks.expect({"100": "1", "101": "2"})
        assert await api.get(SWITCH) == {"deadline": deadline, "has_fired": False}
        account = await api.subscribe(channel="account", account=ALICE.address)

        block = await venue.chain.rpc.block_number()
        await set_time(venue, deadline, mine=False)
        await told(account, ask, True)
        await asks.expect({"101": "2"})
        assert await api.get(SWITCH) == {"deadline": deadline, "has_fired": True}
        assert await venue.chain.rpc.block_number() == block

        if not is_in_time:
            await venue.enqueue(ALICE, cancel_after(deadline + 10_000))
        (removal,) = await settle(venue, CAROL, Instruction(Action.CANCEL, order_id=ask))
        await asks.expect({"100": "1", "101": "2"} if is_in_time else {"101": "2"})
        assert (await api.get(f"amendments/{removal}"))["result"] == ("not_void" if is_in_time else "ok")
        assert (await told(account, ask, False))["status"] == ("open" if is_in_time else "cancelled")
        assert await api.get(SWITCH) == {"deadline": deadline + 10_000, "has_fired": False}


async def test_a_void_order_is_not_read_again_while_it_waits(venue, sqlite, api):
    deadline = await now(venue) + 10_000
    *_, last = await settle(
        venue, ALICE, *[venue.order("sell", 100, 1)] * 5, void_all(), cancel_after(deadline)
    )
    await set_time(venue, deadline)
    await api.synced()

    def void_again(connection):
        changes, plans = Changes(connection), []

        @event.listens_for(connection, "before_cursor_execute")
        def explain(_connection, cursor, statement, parameters, *_):
            plans.extend(row[-1] for row in cursor.execute(f"EXPLAIN QUERY PLAN {statement}", parameters))

        voids.fire_switches(changes, deadline + 1)
        voids.record(changes, OrdersVoided(ALICE.address, last + 1, deadline + 1, True))
        return changes.take_undo(), plans

    with closing(Database(sqlite)) as database:
        undo, (switches, orders) = await database.read(void_again)
    assert not undo
    assert "has_fired=? AND deadline>?" in switches
    assert "trader=? AND is_open=? AND void_at=?" in orders


@pytest.mark.parametrize("how", ["void_all", "deadline at the end", "deadline after it", "void_all after it"])
async def test_a_round_is_priced_without_the_orders_that_are_void_at_its_end(venue, database, how):
    rounds = await auction_venue(venue, **WHOLE)
    market, end = rounds.market.symbol, rounds.market.round_end(await now(rounds))
    async with serving(venue, database) as api:
        await settle(rounds, ALICE, rounds.order("sell", 48, 3))
        await settle(rounds, BOB, rounds.order("sell", 50, 1), rounds.order("sell", 60, 1))
        await settle(rounds, CAROL, rounds.order("buy", 50, 5))
        await api.synced()
        assert (await api.get("round", market=market))["amount"] == "4"
        if how == "void_all after it":
            await set_time(rounds, end)
        await settle(rounds, ALICE, void_all() if "void_all" in how else cancel_after(end + ("after" in how)))
        if how == "deadline after it":
            await set_time(rounds, end + 1)
        await api.synced()
        shown = [await api.get(route, market=market) for route in ("round", "round/preview")]

        if "after" in how:
            await rounds.chain.owner.transact(rounds.exchange.sequencer("requestClear", rounds.market.pair))
        events = await (rounds.drain() if "after" in how else clear(rounds))
        trades = [each for each in events if isinstance(each, Trade)]
        cleared = to_text(trades[0].price), to_text(sum(trade.amount for trade in trades))
        assert [(each["price"], each["amount"]) for each in shown] == [cleared] * 2
        assert cleared[1] == ("4" if "after" in how else "1")


async def test_a_fill_has_its_orders_client_id_and_its_limit_at_the_time(venue, api):
    await settle(venue, ALICE, venue.order("sell", 100, 1, client_id=5), venue.order("sell", 102, 1))
    (bid,) = await settle(venue, BOB, venue.order("buy", 101, 2, client_id=6))
    await settle(venue, BOB, replace_order(venue.market.pair, False, 103 * ONE, ONE, order_id=bid))
    await api.synced()
    fills = await api.items(f"orders/{bid}/fills")
    assert [(f["client_id"], f["price"], f["limit_price"]) for f in fills] == [
        ("6", "102", "103"),
        ("6", "100", "101"),
    ]


async def test_random_quoting_leaves_the_contracts_book_and_the_same_rows_as_a_rebuild(venue, database):
    random, exchange, pair, placed = Random(21), venue.exchange, venue.market.pair, {ALICE: {}, BOB: {}}

    async def act(key):
        price, kind = random.randint(98, 102), random.random()
        own = await exchange.orders(list(placed[key]))
        if kind < 0.4 or not own:
            side = random.choice(["buy", "sell"])
            (order_id,) = await venue.enqueue(key, venue.order(side, price, random.randint(2, 5)))
            placed[key][order_id] = side == "sell"
        elif kind < 0.75:
            order, change = random.choice(own), random.randint(-3, 2) * ONE
            price = random.choice([order.price, price * ONE])
            await venue.enqueue(key, replace_order(pair, order.is_ask, price, change, order_id=order.id))
        elif kind < 0.8:
            await venue.enqueue(key, void_all())
        elif kind < 0.92:
            await venue.enqueue(key, cancel_after(await now(venue) + 1_000))
        else:
            await set_time(venue, await now(venue) + 5_000)

    async with serving(venue, database) as api:
        for _ in range(15):
            for _ in range(4):
                await act(random.choice([ALICE, BOB]))
            await venue.drain()
            await api.synced()
            ids, time = [*placed[ALICE], *placed[BOB]], await now(venue)
            is_void = {n: 0 < at <= time for n, at in zip(ids, await exchange.void_times(ids), strict=True)}
            book, depth = Counter(), await api.get("depth", market=SYMBOL)
            for order in await exchange.orders(ids):
                row = await api.get(f"orders/{order.id}")
                assert row["void"] == is_void[order.id]
                assert Decimal(row["amount"]) == Decimal(row["filled"]) + Decimal(row["remaining"])
                if not row["void"]:
                    book[order.price] += order.remaining
            shown = {at["price"]: at["amount"] for at in depth["bids"] + depth["asks"]}
            assert shown == {to_text(price): to_text(amount) for price, amount in book.items()}
        await assert_funds_add_up(api, ALICE.address)
        followed = await dump(database)
    async with serving(venue, database, rebuild=True):
        assert await dump(database) == followed

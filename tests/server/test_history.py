"""The history against the chain, on both databases."""

from contextlib import closing
from dataclasses import replace
from decimal import Decimal
from random import Random

import ccxt
import pytest

from fairbook import FairbookError
from fairbook.ccxt import structures
from fairbook.engine.model import ONE, Action
from fairbook.protocol.events import BatchProcessed
from fairbook.protocol.instructions import Instruction
from fairbook.server.history import ledger
from fairbook.server.history.database import Database
from fairbook.server.history.indexer import Indexer
from fairbook.server.history.writer import Writer
from fairbook.sync.follower import Follower
from fairbook.units import to_text
from tests.support.server import QUICK, assert_funds_add_up, dump, read_until, serving
from tests.support.venue import ALICE, BOB, SYMBOL, TRADERS


async def play(venue, seed, rounds=8):
    """Orders of every kind, and amendments of them."""
    random, placed = Random(seed), {key: [] for key in TRADERS}

    def price():
        return random.randint(97, 103)

    def order():
        side, amount = random.choice(("buy", "sell")), random.randint(1, 4)
        limits = (
            venue.order(side, price(), amount, action)
            for action in (Action.IOC, Action.FOK, Action.POST_ONLY)
        )
        return random.choice(
            [
                *[venue.order(side, price(), amount)] * 6,
                *limits,
                venue.order("sell", 0, amount, Action.MARKET),
                venue.order("sell", 0, amount, Action.OPPONENT),
                venue.order("buy", 0, 150, Action.MARKET_BUDGET),
                venue.order(side, price(), amount, Action.STOP_LIMIT, stop_price=price() * ONE),
            ]
        )

    for number in range(rounds):
        key = TRADERS[number % len(TRADERS)]
        changes = [
            random.choice(
                [
                    Instruction(Action.CANCEL, order_id=target),
                    Instruction(Action.REDUCE, amount=ONE, order_id=target),
                    Instruction(Action.MOVE, price=price() * ONE, order_id=target),
                ]
            )
            for target in placed[key]
        ]
        placed[key] = (await venue.enqueue(key, *changes, *(order() for _ in range(6))))[len(changes) :]
        await venue.drain()


async def assert_book_agrees(api, venue, block=None):
    shown = await api.get("depth", market=SYMBOL, limit=1000, **{"block": block} if block else {})
    for name, is_ask in (("bids", False), ("asks", True)):
        levels = await venue.exchange.depth(venue.market.pair, is_ask, block=block or "latest")
        assert [tuple(level.values()) for level in shown[name]] == [
            (to_text(level.price), to_text(level.amount), level.orders) for level in levels
        ]


async def head(venue):
    return await venue.chain.rpc.block_number()


async def test_orders_fills_and_past_books_agree_with_the_chain(venue, database, connect, monkeypatch):
    monkeypatch.setattr(ledger, "_CHANGES_PER_COPY", 8)
    first = await head(venue)
    async with serving(venue, database) as api:
        await play(venue, 1, rounds=4)
        await venue.chain.owner.transact(venue.exchange.sequencer("setFees", venue.market.pair, -2, 20, 0))
        await play(venue, 2)
        await api.synced()

        await assert_book_agrees(api, venue)
        for block in range(first, await head(venue) + 1):
            await assert_book_agrees(api, venue, block)
        client = await connect(trader=ALICE.address)
        orders = await api.items(f"accounts/{ALICE.address}/orders")
        assert len(orders) == 18
        for order in orders:
            report = await client.order(order["id"])
            assert (order["status"], order["type"], order["side"]) == (
                report.status,
                report.type,
                report.side,
            )
            for name in ("filled", "remaining", "fee", "rebate", "average_price"):
                assert Decimal(order[name] or 0) == (getattr(report, name) or 0)
            fills = await api.items(f"orders/{order['id']}/fills", after=0)
            assert [(Decimal(f["price"]), Decimal(f["fee"]), f["transaction"]) for f in fills] == [
                (fill.price, fill.fee, fill.transaction) for fill in report.fills
            ]
        still_open = await api.items(
            f"accounts/{ALICE.address}/orders", status="open", market=SYMBOL, after=0
        )
        assert [order["id"] for order in still_open] == [order.id for order in await client.open_orders()]

        for key in TRADERS:
            await assert_funds_add_up(api, key.address)


async def test_a_move_that_sweeps_over_several_blocks_is_off_its_level_meanwhile(venue, database):
    async with serving(venue, database) as api:
        (bid,) = await venue.enqueue(BOB, venue.order("buy", 90, 10))
        for _ in range(6):
            await venue.enqueue(ALICE, *[venue.order("sell", 100, "0.01")] * 100)
        await venue.drain()
        (move,) = await venue.enqueue(BOB, Instruction(Action.MOVE, price=101 * ONE, order_id=bid))
        events = await venue.send(BOB, venue.exchange.process(move, [0]))
        assert [event.paused for event in events if isinstance(event, BatchProcessed)] == [True]
        await api.synced()
        await assert_book_agrees(api, venue)
        assert (await api.get("depth", market=SYMBOL))["bids"] == []

        await venue.drain()
        await api.synced()
        assert (await api.get("depth", market=SYMBOL))["bids"] == [
            {"price": "101", "amount": "4", "orders": 1}
        ]
        assert (await api.get(f"amendments/{move}"))["result"] == "ok"


async def test_reorgs_restarts_and_rebuilds_end_in_the_same_rows(venue, database):
    sequences = []

    async def check(api):
        await api.synced()
        await assert_book_agrees(api, venue)
        sequences.append((await api.get("depth", market=SYMBOL))["sequence"])

    shallow = replace(QUICK, reorg_depth=12)
    async with serving(venue, database, chain_settings=shallow) as api:
        await play(venue, 3)
        fork = await head(venue)
        await check(api)
        before = await dump(database)
        await play(venue, 4, rounds=4)
        await check(api)
        await venue.reorg_to(fork)
        await check(api)
        assert await dump(database) == before
        await play(venue, 5, rounds=3)
        await check(api)

    await venue.reorg_to(await head(venue) - 3)
    await play(venue, 6, rounds=2)
    async with serving(venue, database, chain_settings=shallow) as api:
        await check(api)
        await venue.reorg_to(fork - 6)
        await play(venue, 7, rounds=2)
        await check(api)
    followed = await dump(database)
    assert followed["trades"]

    async with serving(venue, database, chain_settings=shallow, rebuild=True) as api:
        await check(api)
    assert await dump(database) == followed
    assert sequences == sorted(set(sequences))


async def test_an_amendment_of_a_finished_order_reaches_its_trader(venue, database):
    (order,) = await venue.enqueue(ALICE, venue.order("buy", 90, 1, Action.IOC))
    await venue.drain()
    async with serving(venue, database) as api:
        stream = await api.subscribe(channel="account", account=ALICE.address)
        *late, of_no_order = await venue.enqueue(
            ALICE,
            Instruction(Action.CANCEL, order_id=order),
            Instruction(Action.REDUCE, amount=ONE, order_id=order),
            Instruction(Action.MOVE, price=91 * ONE, order_id=order),
            Instruction(Action.CANCEL, order_id=order + 1),
        )
        await venue.drain()
        told = await read_until(stream, lambda m: m["data"]["id"] == late[-1] and m["data"]["result"])

        shown = [await api.get(f"amendments/{number}") for number in late]
        assert [message["data"] for message in told[-3:]] == shown
        assert {(a["trader"], a["market"], a["result"]) for a in shown} == {
            (ALICE.address, SYMBOL, "not_open")
        }
        assert (await api.get(f"amendments/{of_no_order}"))["trader"] is None


async def test_a_step_applied_twice_counts_once(venue, database):
    await play(venue, 8, rounds=2)
    updates = Follower(venue.exchange).updates()
    step = await anext(updates)
    await updates.aclose()
    writer, times = Writer(venue.exchange.emitters), {block.number: 1 for block in step.blocks}
    with closing(Database(database)) as opened:
        await opened.prepare(venue.exchange.deployment, migrate=True)
        await opened.write(writer.take_over)
        await opened.write(writer.advance, step, times, None)
        once = await dump(database)
        await opened.write(writer.advance, step, times, None)
        assert once["transfers"] and await dump(database) == once

        await Indexer(venue.exchange, opened, QUICK).start()
        with pytest.raises(FairbookError, match="another indexer has taken over"):
            await opened.write(writer.advance, step, times, None)


async def test_pages_candles_and_the_ticker_follow_block_time(venue, database):
    rpc = venue.chain.rpc
    start = int((await rpc.call("eth_getBlockByNumber", "latest", False))["timestamp"], 16)
    start += 2 * 86_400 - start % 86_400
    moments = [start + 10, start + 3_725, start + 3_726, start + 3_790, start + 3_725 + 86_400]
    for moment, price in zip(moments, (100, 90, 110, 105, 99), strict=True):
        await venue.enqueue(ALICE, venue.order("sell", price, 2))
        await venue.enqueue(BOB, venue.order("buy", price, 2))
        await rpc.call("evm_setNextBlockTimestamp", moment)
        await venue.drain()
        # A block's time must not be before that of the last.
        await rpc.call("anvil_setBlockTimestampInterval", 0)
    await rpc.call("anvil_removeBlockTimestampInterval")

    async with serving(venue, database) as api:

        async def ids(**query):
            page = await api.get("trades", market=SYMBOL, **query)
            return [trade["id"] for trade in page["items"]], page["next"]

        assert await ids(limit=2) == ([5, 4], 4)
        assert await ids(limit=4, before=4) == ([3, 2, 1], None)
        assert await ids(limit=2, after=1) == ([2, 3], 3)
        assert await ids(since=moments[1], until=moments[3] - 1) == ([2, 3], None)
        assert await ids(since=moments[4] + 1) == ([], None)

        hours = await api.get("candles", market=SYMBOL, interval="1h")
        assert [candle["time"] - start for candle in hours] == [0, 3_600, 90_000]
        assert list(hours[1].values())[1:] == ["90", "110", "90", "105", "6", "610", 3]
        ticker = await api.get("ticker", market=SYMBOL)
        day, binance = ticker["day"], await api.get("/api/v3/ticker/24hr", symbol="WETHUSDC")
        assert (ticker["previous_price"], ticker["last"]) == ("90", "99")
        assert [binance[name] for name in ("openPrice", "priceChange", "priceChangePercent")] == [
            "90",
            "9",
            "10.000",
        ]
        unified = ccxt.Exchange().safe_ticker(structures.ticker(ticker, SYMBOL))
        assert [unified[name] for name in ("previousClose", "change", "percentage")] == [90, 9, 10]
        assert (day["open"], day["low"], day["close"], day["trades"]) == ("110", "99", "99", 3)


async def test_one_indexer_feeds_another_process_its_queue_streams_and_new_markets(venue, database):
    async with serving(venue, database), serving(venue, database, index=False) as api:
        account = await api.subscribe(channel="account", account=BOB.address.lower())
        queue = await api.subscribe(channel="queue")
        await venue.enqueue(ALICE, venue.order("sell", 100, 1))
        await venue.enqueue(
            BOB, venue.order("buy", 100, 3, client_id=77), Instruction(Action.CANCEL, order_id=2)
        )

        (queued,) = await read_until(account, lambda message: message["type"] == "order")
        assert [queued["data"][name] for name in ("status", "queue_position", "client_id")] == [
            "queued",
            2,
            "77",
        ]
        waiting = (await api.get("queue"))["requests"]
        assert [(item["queue_position"], item["type"]) for item in waiting] == [
            (1, "limit"),
            (2, "limit"),
            (3, "cancel"),
        ]
        told = await read_until(queue, lambda message: message["data"]["next_id"] == 4)
        assert [item for message in told for item in message["data"]["requests"]] == waiting

        await venue.drain()
        *_, fill, order, _ = await read_until(account, lambda message: message["data"].get("result") == "ok")
        assert (fill["data"]["amount"], fill["data"]["fee"]) == ("1", "0.001")
        assert [order["data"][name] for name in ("status", "filled", "queue_position")] == [
            "cancelled",
            "1",
            None,
        ]
        assert await api.items(f"accounts/{BOB.address}/orders", client_id="77") == [order["data"]]

        fork, token = await head(venue), await venue.chain.token("WBTC", 8)
        for symbol in ("WBTC/USDC", "<b>'; DROP TABLE trades--\0/USDC"):
            params = (ONE // 100, 0, ONE, 0, 5, 10, 0, 0)
            await venue.chain.owner.transact(
                venue.exchange.account("registerMarket", symbol, token, venue.market.quote, params)
            )
            await api.synced()
            assert (await api.get("depth", market=symbol))["market"] == symbol
            assert [market["symbol"] for market in await api.get("markets")] == [SYMBOL, symbol]
            await venue.reorg_to(fork + 1)
            assert (await read_until(account, lambda m: m["type"] == "reorg"))[-1]["data"][
                "block"
            ] <= fork + 1
            fork = await head(venue) - 1

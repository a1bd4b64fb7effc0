"""Auctions in the history, the routes, the streams and the relay, against the contracts."""

from contextlib import closing
from decimal import Decimal
from random import Random
from types import SimpleNamespace

import pytest
from sqlalchemy import update

from fairbook.client.connection import session
from fairbook.deploy.deployer import create
from fairbook.engine.model import ONE, Action
from fairbook.protocol.events import BatchProcessed
from fairbook.protocol.instructions import Instruction
from fairbook.server.history import schema
from fairbook.server.history.database import Database
from fairbook.units import to_text
from tests.support.auctions import ROUND, auction_venue, clear, end_round, now, request_clear, set_time
from tests.support.books import place
from tests.support.server import assert_funds_add_up, dump, read_until, serving, signed_json
from tests.support.venue import ALICE, BOB, CAROL, SYMBOL, TRADERS

M, TICKER = "WETH/USDC-A", "WETHUSDCA"


async def chain_book_as_text(venue):
    sides = [await venue.exchange.depth(venue.market.pair, is_ask) for is_ask in (False, True)]
    return [[[to_text(level.price), to_text(level.amount)] for level in side] for side in sides]


async def unexpired_book(venue, api, time):
    """The contracts' book, less the open orders that had expired by then."""
    sides = [{price: Decimal(amount) for price, amount in side} for side in await chain_book_as_text(venue)]
    for key in TRADERS:
        for order in await api.items(f"accounts/{key.address}/orders", status="open"):
            if order["expiry"] and order["expiry"] <= time:
                sides[order["side"] == "sell"][order["price"]] -= Decimal(order["remaining"])
    return [[[price, str(amount)] for price, amount in side.items() if amount] for side in sides]


async def present(api, *names):
    await api.synced()
    shown = await api.get("round", market=M)
    return tuple(shown[name] for name in names or ("status", "end_time", "price", "amount", "open_until"))


@pytest.fixture
def set_clock(monkeypatch):
    """The server's, which then runs ahead of the chain's latest block."""
    return lambda time: monkeypatch.setattr(session, "time", SimpleNamespace(time=lambda: time))


class BinanceBook:
    """A book kept from the diff stream, as Binance tells its clients to."""

    @classmethod
    async def follow(cls, api):
        book = cls()
        book.api, book.socket = api, await api.http.ws_connect(f"/stream/ws/{TICKER.lower()}@depth")
        snapshot = await api.get("/api/v3/depth", symbol=TICKER, limit=1000)
        book.last, book.sides = snapshot["lastUpdateId"], [dict(snapshot["bids"]), dict(snapshot["asks"])]
        book.first = book.last
        return book

    async def checked(self):
        """The book now, once every way to ask for it agrees. No update may leave it crossed."""
        await self.api.synced()
        snapshot = await self.api.get("/api/v3/depth", symbol=TICKER, limit=1000)
        while self.last < snapshot["lastUpdateId"]:
            (event,) = await read_until(self.socket, bool)
            # The stream began before the snapshot was taken, so it may repeat what that holds.
            if event["u"] <= self.first:
                continue
            assert event["U"] == event["u"] == self.last + 1
            self.last += 1
            for side, name in zip(self.sides, "ba", strict=True):
                side.update(event[name])
            bids, asks = self._levels()
            assert not (bids and asks) or Decimal(bids[0][0]) < Decimal(asks[0][0])
        bids, asks = levels = self._levels()
        assert levels == [snapshot["bids"], snapshot["asks"]]

        top = await self.api.get("/api/v3/depth", symbol=TICKER, limit=1)
        assert (top["bids"], top["asks"]) == (bids[:1], asks[:1])
        best = await self.api.get("/api/v3/ticker/bookTicker", symbol=TICKER)
        assert [[best[f"{name}Price"], best[f"{name}Qty"]] for name in ("bid", "ask")] == [
            side[0] if side else ["0", "0"] for side in levels
        ]
        return levels

    def _levels(self):
        live = [[list(level) for level in side.items() if level[1] != "0"] for side in self.sides]
        return [sorted(live[n], key=lambda level: Decimal(level[0]), reverse=not n) for n in (0, 1)]


async def test_a_round_is_shown_while_open_and_recorded_once_cleared(rounds, api):
    end = rounds.market.round_end(await now(rounds))
    assert await present(api) == ("open", end, None, "0", end)
    bid, left = await place(rounds, ALICE, ("buy", 52, 3), ("buy", 51, 2))
    ask, ioc = await place(rounds, BOB, ("sell", 49, 4), ("sell", 53, 1, Action.IOC))

    assert await present(api) == ("open", end, "51", "4", end)
    assert (await api.get(f"orders/{ioc}"))["status"] == "open"
    crossed = await api.get("depth", market=M)
    assert (crossed["bids"][0]["price"], crossed["asks"][0]["price"]) == ("52", "49")
    uncrossed = await api.get("depth", market=M, uncrossed="true")
    assert (uncrossed["bids"], uncrossed["asks"]) == ([{"price": "51", "amount": "1", "orders": 1}], [])
    assert (await api.ask("depth", market=M, uncrossed="true", block=1))[0] == 400
    ticker = await api.get("ticker", market=M)
    assert (ticker["bid"], ticker["ask"]) == ("51", None)

    await end_round(rounds)
    await request_clear(rounds)
    assert await present(api) == ("ended", end, "51", "4", end + ROUND)
    (waiting,) = (await api.get("queue"))["requests"]
    assert [waiting[name] for name in ("type", "market", "trader", "order_id")] == ["clear", M, None, None]
    socket = await api.subscribe(channel="round", market=M)
    await rounds.drain()

    assert await present(api) == ("open", end + ROUND, None, "0", end + ROUND)
    (cleared,) = await api.items("rounds", market=M)
    assert [cleared[name] for name in ("id", "end_time", "price", "amount")] == [1, end, "51", "4"]
    assert (await read_until(socket, lambda news: news["type"] == "cleared_round"))[-1]["data"] == cleared
    assert await api.items("rounds", market=M, since=cleared["time"] + 1) == []
    assert (await api.get(f"amendments/{waiting['id']}"))["result"] == "ok"
    orders = [await api.get(f"orders/{order_id}") for order_id in (bid, left, ask, ioc)]
    assert [(o["status"], o["result"], o["filled"], o["fee"]) for o in orders] == [
        ("filled", "filled", "3", "0.003"),
        ("partially_filled", None, "1", "0.001"),
        ("filled", "filled", "4", "0.204"),
        ("cancelled", "no_liquidity", "0", "0"),
    ]
    fills = await api.items(f"accounts/{ALICE.address}/fills")
    assert [(fill["price"], fill["is_maker"]) for fill in fills] == [("51", False)] * 2


async def test_terms_are_shown_and_a_market_without_any_has_no_round(rounds, api):
    terms = "base_exponent", "base_unit", "auction_seconds", "opens_at"
    assert [[market[name] for name in terms] for market in await api.get("markets")] == [
        [0, "WETH", None, None],
        [0, "WETH", ROUND, None],
    ]
    plain = await api.get("round", market=SYMBOL)
    assert (plain["status"], plain["end_time"], plain["open_until"]) == ("continuous", None, None)
    listed = (await api.get("/api/v3/exchangeInfo"))["symbols"]
    assert ["MARKET" in symbol["orderTypes"] for symbol in listed] == [True, False]


async def test_the_round_follows_the_clock_with_no_block(rounds, api, set_clock):
    async def hear(*expected):
        def is_expected(news):
            return tuple(news["data"][name] for name in ("status", "end_time", "price")) == expected

        await read_until(socket, is_expected)
        assert await present(api, "status", "end_time", "price") == expected

    end = rounds.market.round_end(await now(rounds))
    socket = await api.subscribe(channel="round", market=M)
    await place(rounds, ALICE, ("buy", 45, 2))
    await hear("open", end, None)
    set_clock(end)
    await hear("open", end + ROUND, None)

    set_clock(0)
    await place(rounds, BOB, ("sell", 41, 2))
    await hear("open", end, "43")
    set_clock(end + 5 * ROUND)
    await hear("ended", end, "43")
    assert await present(api, "open_until") == (end + 6 * ROUND,)


async def test_what_is_shown_before_a_clearing_is_what_it_does(rounds, database):
    """With moves, iocs, expiries, and an oracle whose price lasts for some rounds only."""
    random, placed, traded = Random(7), {key: [] for key in TRADERS}, 0
    feed = await create(rounds.chain.owner, "MockFeed", 8, 100_37 * ONE // 100)
    oracle = rounds.exchange.sequencer("setOracle", rounds.market.pair, feed.address, 2 * ROUND + 60)
    await rounds.chain.owner.transact(oracle)

    def order(end):
        side, action = random.choice(("buy", "sell")), random.choice((Action.LIMIT, Action.LIMIT, Action.IOC))
        expiry = random.choice((0, 0, 0, end, end + 1))
        return rounds.order(
            side, random.choice((96, 98, 103, 105)), random.randint(1, 2), action, expiry=expiry
        )

    def change(target):
        move = Instruction(Action.MOVE, price=random.choice((96, 98, 103, 105)) * ONE, order_id=target)
        return random.choice((move, move, Instruction(Action.REDUCE, amount=ONE, order_id=target)))

    async with serving(rounds, database) as api:
        book = await BinanceBook.follow(api)
        for _ in range(6):
            end = rounds.market.round_end(await now(rounds))
            for key in random.sample(TRADERS, 2):
                changes = [change(target) for target in placed[key][:3]]
                ids = await rounds.enqueue(key, *changes, *(order(end) for _ in range(5)))
                placed[key] = ids[len(changes) :]
            await rounds.drain()
            foreseen, left = await present(api, "end_time", "price", "amount"), await book.checked()
            before = await now(rounds)
            await clear(rounds)

            assert await book.checked() == await unexpired_book(rounds, api, await now(rounds))
            assert left == await unexpired_book(rounds, api, before)
            cleared = (await api.items("rounds", market=M))[0]
            assert (cleared["end_time"], cleared["price"], cleared["amount"]) == foreseen
            traded += Decimal(cleared["amount"])
        assert 10 < traded == sum(Decimal(trade["amount"]) for trade in await api.items("trades", market=M))
        for key in TRADERS:
            await assert_funds_add_up(api, key.address)
    followed = await dump(database)
    async with serving(rounds, database, rebuild=True):
        assert await dump(database) == followed


@pytest.mark.parametrize(("max_age", "price"), [(2 * ROUND, "47.25"), (60, "50")])
async def test_the_oracle_sets_the_price_only_if_it_lasts_until_the_rounds_end(rounds, api, max_age, price):
    feed = await create(rounds.chain.owner, "MockFeed", 8, 47_255 * ONE // 1000)
    await rounds.chain.owner.transact(
        rounds.exchange.sequencer("setOracle", rounds.market.pair, feed.address, max_age)
    )
    await place(rounds, ALICE, ("buy", 55, 2), ("sell", 45, 2))
    assert await present(api, "price") == (price,)
    await clear(rounds)
    await api.synced()
    assert (await api.get("ticker", market=M))["last"] == price


async def test_a_clearing_that_pauses_or_is_undone_never_shows_binance_a_crossed_book(rounds, database):
    await place(rounds, ALICE, *[("buy", 100 + n % 7, 1) for n in range(70)], ("buy", 90, 1))
    await place(rounds, BOB, ("sell", 95, "66.5"), *[("sell", 120, 1, Action.IOC)] * 12, ("sell", 120, 2))
    end = rounds.market.round_end(await now(rounds))
    left = [[["100", "3.5"], ["90", "1"]], [["120", "2"]]]
    async with serving(rounds, database) as api:
        book = await BinanceBook.follow(api)
        await end_round(rounds)
        await request_clear(rounds)
        (head,) = await rounds.exchange.queue_bounds()
        assert await book.checked() == left
        fork, before = await rounds.chain.rpc.block_number(), await dump(database)

        stages, step = [], rounds.exchange.order_book("processBounded", head, 1, 250, [], CAROL.address)
        while any(isinstance(e, BatchProcessed) and e.paused for e in await rounds.send(CAROL, step)):
            assert await book.checked() == left
            stages.append(await present(api))
        assert stages.count(("clearing", end, "100", "66.5", end + ROUND)) > 2
        assert stages[0] == ("ended", end, "100", "66.5", end + ROUND)
        assert await book.checked() == left == await chain_book_as_text(rounds)
        assert await present(api, "status", "end_time") == ("open", end + ROUND)

        await rounds.reorg_to(fork)
        assert await book.checked() == left
        assert await dump(database) == before
        assert await present(api, "status", "end_time", "price") == ("ended", end, "100")
        assert await api.items("rounds", market=M) == []


async def test_after_its_opening_a_market_has_makers_again(venue, api):
    opening = await auction_venue(venue, auction_seconds=0, opens_in=ROUND)
    opens_at = opening.market.opens_at
    bid, _ = await place(opening, ALICE, ("buy", 55, 3), ("sell", 45, 2))
    assert await present(api) == ("open", opens_at, "55", "2", opens_at)
    assert (await api.get("markets"))[1]["maker_fee_bps"] == 10
    await set_time(opening, opens_at)
    assert await present(api) == ("ended", opens_at, "55", "2", None)
    assert (await api.get("markets"))[1]["maker_fee_bps"] == 5
    await place(opening, BOB, ("sell", 0, 1, Action.MARKET))

    assert await present(api) == ("continuous", None, None, "0", None)
    fills = await api.items(f"orders/{bid}/fills", after=0)
    assert [(fill["is_maker"], fill["fee"]) for fill in fills] == [(False, "0.002"), (True, "0.0005")]
    await assert_funds_add_up(api, ALICE.address)


async def test_the_relay_refuses_what_an_auction_does_not_take_until_the_opening(venue, api, set_clock):
    opening = await auction_venue(venue, auction_seconds=0, opens_in=ROUND)
    opens_at = opening.market.opens_at
    post_only = signed_json(opening, ALICE, opening.order("buy", 50, 1, Action.POST_ONLY))
    status, refusal = await api.ask("relay", post_only)
    assert (status, refusal["error"]["code"]) == (422, "MarketInAuction")
    _, taken = await api.ask(
        "relay", signed_json(opening, ALICE, opening.order("buy", 50, 1, Action.IOC), nonce=2)
    )
    assert (await api.ended(taken["digest"]))["status"] == "queued"

    # The opening passes, and no block says so.
    set_clock(opens_at)
    await set_time(venue, opens_at, mine=False)
    status, taken = await api.ask("relay", post_only)
    assert status == 202, taken
    assert (await api.ended(taken["digest"]))["status"] == "queued"


async def test_a_history_that_was_built_without_a_markets_terms_is_built_again(rounds, sqlite):
    await place(rounds, ALICE, ("buy", 55, 2), ("sell", 45, 2))
    async with serving(rounds, sqlite):
        whole = await dump(sqlite)
    with closing(Database(sqlite)) as database:
        await database.write(lambda c: c.execute(update(schema.markets).values(auction_seconds=0)))
    async with serving(rounds, sqlite) as api:
        assert await present(api, "price") == ("50",)
    assert await dump(sqlite) == whole

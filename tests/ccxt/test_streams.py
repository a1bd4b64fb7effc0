"""The `watch_*` methods against a real server, through a cable that can be cut or go silent."""

import asyncio
from contextlib import suppress

import ccxt
import ccxt.async_support
import ccxt.pro
import pytest

from fairbook.ccxt import AsyncFairbook, Fairbook, register
from fairbook.ccxt.streaming import feeds, unread, watchers
from fairbook.server.api.lag import Lag
from fairbook.server.listening import LOOPBACK
from fairbook.server.problems import Unavailable
from fairbook.server.relay.admission import Admission
from fairbook.server.settings import sqlite_url
from tests.support.auctions import auction_venue
from tests.support.books import place
from tests.support.server import serving
from tests.support.venue import ALICE, BOB
from tests.support.venue import SYMBOL as M
from tests.support.waiting import PATIENCE_SECONDS, until


class Cable:
    """Passes TCP on to the API, and knows which connections are WebSockets."""

    def __init__(self, port):
        self.port, self.sockets, self.muted = port, [], set()

    async def serve(self, reader, writer):
        async def pass_on(source, sink):
            with suppress(ConnectionError):
                while data := await source.read(1 << 16):
                    if data.startswith(b"GET /api/v1/stream"):
                        self.sockets.append(writer)
                    if writer not in self.muted:
                        sink.write(data)
            sink.close()

        answers, requests = await asyncio.open_connection(LOOPBACK, self.port)
        await asyncio.gather(pass_on(reader, requests), pass_on(answers, writer))

    def cut(self):
        self.sockets[-1].transport.abort()

    def mute(self):
        self.muted.add(self.sockets[-1])


@pytest.fixture
async def api(venue, tmp_path):
    await place(venue, ALICE, ("sell", 101, 2), ("sell", 103, 1), ("buy", 99, 3))
    async with serving(venue, sqlite_url(tmp_path)) as api:
        yield api


@pytest.fixture
def cable(api):
    return Cable(int(api.url.rpartition(":")[2]))


@pytest.fixture
async def alice(cable):
    server = await asyncio.start_server(cable.serve, LOOPBACK, 0)
    config = {
        "deployment": f"http://{LOOPBACK}:{server.sockets[0].getsockname()[1]}",
        "walletAddress": ALICE.address,
        "timeout": PATIENCE_SECONDS * 1000,
        "streaming": {"keepAlive": PATIENCE_SECONDS * 2000},
        "enableRateLimit": False,
        "timeout_on_exit": 0,
    }
    async with AsyncFairbook(config) as exchange:
        await exchange.load_markets()
        yield exchange
    server.close()


async def subscribed(exchange, *watchers):
    """Their tasks, once the server has them: it answers in order, and the ticker subscribes last."""
    tasks = [asyncio.create_task(watcher) for watcher in watchers]
    await asyncio.sleep(0)
    await exchange.watch_ticker(M)
    await exchange.un_watch_ticker(M)
    return tasks


async def until_seen(watch, condition):
    while not condition(value := await watch()):
        pass
    return value


async def until_asks(exchange, asks, symbol=M):
    return await until_seen(lambda: exchange.watch_order_book(symbol), lambda book: book["asks"] == asks)


def amounts(items):
    return [item["amount"] for item in items]


async def test_every_watcher_shares_one_socket_and_agrees_with_what_is_fetched(venue, alice, cable):
    book, top = await alice.watch_order_book(M), await alice.watch_order_book(M, 1)
    assert (book["asks"], top["asks"], top["bids"]) == ([[101, 2], [103, 1]], [[101, 2]], [[99, 3]])
    assert (await alice.watch_balance())["WETH"]["used"] == 3
    watchers = alice.watch_trades(M), alice.watch_trades(M), alice.watch_my_trades(), alice.watch_orders(M)
    tasks = await subscribed(alice, *watchers, alice.watch_ohlcv(M, "1d"))
    assert (await alice.watch_ticker(M))["ask"] == 101

    await place(venue, BOB, ("buy", 101, 2))
    trades, same, fills, orders, candles = await asyncio.gather(*tasks)

    assert amounts(trades) == [2]
    assert trades == same == await alice.fetch_trades(M) == list(alice.trades[M])
    assert fills == await alice.fetch_my_trades() == list(alice.myTrades)
    fetched = [order | {"lastTradeTimestamp": None} for order in await alice.fetch_closed_orders()]
    assert orders == fetched == list(alice.orders)
    assert candles == await alice.fetch_ohlcv(M, "1d") == list(alice.ohlcvs[M]["1d"])
    assert await until_asks(alice, [[103, 1]]) is book is alice.orderbooks[M]
    assert book["nonce"] == (await alice.fetch_order_book(M))["nonce"]
    assert (await alice.watch_order_book(M, 1))["asks"] == [[103, 1]]
    ticker = await until_seen(lambda: alice.watch_ticker(M), lambda ticker: ticker["last"])
    assert (ticker["last"], ticker["ask"]) == (101, 103)
    balance = await until_seen(alice.watch_balance, lambda balance: balance["WETH"]["used"] == 1)
    assert balance == await alice.fetch_balance()
    assert len(cable.sockets) == 1


async def test_nothing_is_lost_between_calls_or_to_one_that_is_cancelled(venue, alice):
    async def buy(*sizes):
        await place(venue, BOB, *(("buy", 101, size) for size in sizes))

        async def has_arrived():
            return amounts(alice.trades[M])[-1:] == [float(sizes[-1])]

        await until(has_arrived)

    (first,) = await subscribed(alice, alice.watch_trades(M))
    first.cancel()
    await buy("0.1")
    await buy("0.2")
    assert amounts(await alice.watch_trades(M)) == [0.1, 0.2]
    await buy("0.11", "0.12", "0.13")
    assert amounts(await alice.watch_trades(M, limit=2)) == [0.12, 0.13]
    alice.newUpdates = False
    await buy("0.3")
    assert amounts(await alice.watch_trades(M, since=0, limit=3)) == [0.12, 0.13, 0.3]

    (late,) = await subscribed(alice, alice.watch_trades(M, since=2**50))
    await buy("0.4")
    await alice.un_watch_trades(M)
    with pytest.raises(ccxt.UnsubscribeError):
        await late


async def test_a_cut_socket_is_told_once_even_to_a_watcher_that_was_not_waiting(venue, api, alice, cable):
    book = await alice.watch_order_book(M)
    idle, waiting = await subscribed(alice, alice.watch_trades(M), alice.watch_my_trades(M))
    idle.cancel()
    await place(venue, BOB, ("buy", 101, 1))
    await waiting
    await until_asks(alice, [[101, 1], [103, 1]])

    cable.cut()
    with pytest.raises(ccxt.NetworkError, match="stream"):
        await alice.watch_order_book(M)
    assert (book["asks"], book["nonce"], alice.orderbooks) == ([], None, {})
    await place(venue, BOB, ("buy", 101, 1))
    await api.synced()

    assert amounts(await alice.watch_trades(M)) == [1]
    with pytest.raises(ccxt.NetworkError):
        await alice.watch_trades(M)
    assert (await alice.watch_order_book(M))["asks"] == [[103, 1]]
    (again,) = await subscribed(alice, alice.watch_trades(M))
    again.cancel()
    await place(venue, BOB, ("buy", 103, "0.5"))
    await until_seen(lambda: alice.watch_trades(M), lambda trades: amounts(trades)[-1] == 0.5)


async def test_a_silent_socket_or_a_server_that_lost_the_chain_is_no_quiet_market(alice, cable, monkeypatch):
    async def first_book():
        # With so short a patience, a busy machine may pass for a dead socket.
        with suppress(ccxt.NetworkError):
            return await alice.watch_order_book(M)

    alice.streaming["keepAlive"] = 300
    await until(first_book)
    cable.mute()
    with pytest.raises(ccxt.NetworkError):
        await alice.watch_order_book(M)

    book = await until(first_book)
    monkeypatch.setattr(Lag, "is_stuck", lambda *_: True)
    with pytest.raises(ccxt.NetworkError):
        await alice.watch_order_book(M)
    assert book["bids"] == []
    with pytest.raises(ccxt.ExchangeNotAvailable, match="history"):
        await alice.watch_order_book(M)


async def test_a_relay_without_gas_money_stops_no_stream(alice, monkeypatch):
    async def unfunded(_):
        raise Unavailable("RelayUnfunded", "the relay's key has too little for gas")

    monkeypatch.setattr(Admission, "check_gas_money", unfunded)
    assert (await alice.watch_order_book(M))["bids"] == [[99, 3]]


async def test_a_reorg_mends_the_book_and_withdraws_unread_trades(venue, alice):
    (first,) = await subscribed(alice, alice.watch_trades(M))
    first.cancel()
    await alice.watch_order_book(M)
    await place(venue, BOB, ("buy", 101, "0.5"))
    await until_asks(alice, [[101, 1.5], [103, 1]])
    fork = await venue.chain.rpc.block_number()
    await place(venue, BOB, ("buy", 103, 2))
    await until_asks(alice, [[103, 0.5]])
    (orders,) = await subscribed(alice, alice.watch_orders())

    await venue.reorg_to(fork)
    await until_asks(alice, [[101, 1.5], [103, 1]])

    with pytest.raises(ccxt.NetworkError, match="reorg"):
        await orders
    assert amounts(await alice.watch_trades(M)) == amounts(alice.trades[M]) == [0.5]
    await place(venue, BOB, ("buy", 101, "0.7"))
    with pytest.raises(ccxt.NetworkError, match="reorg"):
        await alice.watch_trades(M)
    assert amounts(await alice.watch_trades(M)) == [0.7]
    await until_seen(alice.watch_orders, lambda orders: orders[-1]["filled"] == 1.2)


async def test_an_auctions_book_never_crosses_and_orders_are_watched_by_symbol(venue, api, alice):
    auction, symbol = await auction_venue(venue, 3600), "WETH/USDC-A"
    await api.synced()
    await alice.load_markets(reload=True)
    assert (await alice.watch_order_book(symbol))["asks"] == []
    here, there = await subscribed(alice, alice.watch_orders(M), alice.watch_orders(symbol))

    await place(auction, ALICE, ("sell", 100, 3))
    await place(auction, BOB, ("buy", 105, 1), ("buy", 90, 1))

    assert (await until_asks(alice, [[100, 2]], symbol))["bids"] == [[90, 1]]
    assert amounts(await there) == [3]
    await alice.close()
    with pytest.raises(ccxt.ExchangeClosedByUser):
        await here


async def test_a_book_deeper_than_a_snapshot_shows_no_hole(venue, alice, monkeypatch):
    for module in (watchers, feeds):
        monkeypatch.setattr(module, "MAX_LEVELS", 2)
    await alice.watch_order_book(M)
    await place(venue, ALICE, ("sell", 104, 1), ("sell", 105, 1), ("sell", 106, 1), ("sell", 102, 1))
    await until_asks(alice, [[101, 2], [102, 1], [103, 1]])
    await place(venue, BOB, ("buy", 103, 4))
    await until_asks(alice, [[104, 1], [105, 1]])


async def test_bad_arguments_are_refused_and_disturb_no_other_watcher(alice):
    (other,) = await subscribed(alice, alice.watch_trades(M))
    for kind, call in [
        (ccxt.BadSymbol, alice.watch_ticker("NO/PE")),
        (ccxt.BadRequest, alice.watch_ohlcv(M, "7m")),
        (ccxt.BadRequest, alice.watch_trades(M, limit=-1)),
    ]:
        with pytest.raises(kind):
            await call
    for address, kind in [("0x12", ccxt.BadRequest), (None, ccxt.AuthenticationError)]:
        alice.walletAddress = address
        with pytest.raises(kind):
            await alice.watch_orders()
    assert not other.done()
    other.cancel()


async def test_a_watcher_that_falls_far_behind_is_told(monkeypatch):
    monkeypatch.setattr(unread, "MAX_UNREAD", 2)
    waiting = unread.Unread()
    for number in range(3):
        waiting.add(number, number)
    with pytest.raises(ccxt.NetworkError, match="unread"):
        await waiting.take()
    assert await waiting.take() == [2]


def test_register_names_the_exchange_once_in_each_module():
    register()
    register()
    for module, kind in ((ccxt, Fairbook), (ccxt.async_support, AsyncFairbook), (ccxt.pro, AsyncFairbook)):
        assert module.exchanges.count("fairbook") == 1
        assert type(module.fairbook()) is kind
        assert bool(module.fairbook().has["watchOHLCV"]) == (kind is AsyncFairbook)

"""ccxt's own Binance classes, unmodified, against our server."""

import asyncio

import ccxt
import ccxt.pro
import pytest

from fairbook.units import to_decimal
from tests.support.server import read_until, serving
from tests.support.venue import ALICE, BOB, SYMBOL
from tests.support.waiting import until

OPTIONS = {
    "defaultType": "spot",
    "fetchMarkets": {"types": ["spot"]},
    "fetchCurrencies": False,
    "fetchMargins": False,
}


def pointed_at(api, kind):
    exchange = kind({"options": OPTIONS, "enableRateLimit": False, "timeout": 120_000})
    # All of them, so that no address of the real exchange is left.
    exchange.urls = {"api": {"public": f"{api.url}/api/v3", "ws": {"spot": f"ws{api.url[4:]}/stream/ws"}}}
    return exchange


async def chain_book_as_floats(venue):
    sides = [await venue.exchange.depth(venue.market.pair, is_ask) for is_ask in (False, True)]
    return [[[float(to_decimal(n)) for n in level[:2]] for level in side] for side in sides]


def sides(book):
    return [[list(level[:2]) for level in book[name]] for name in ("bids", "asks")]


async def trade(venue, side, price, amount):
    await venue.enqueue(BOB, venue.order(side, price, amount))
    await venue.drain()


@pytest.fixture
async def quoted(venue):
    quotes = [("sell", "101.5", 2), ("sell", 103, 1), ("buy", 99, 3), ("buy", "9.25", 1)]
    await venue.enqueue(ALICE, *(venue.order(*quote) for quote in quotes))
    await venue.drain()


async def test_binance_fetches_what_the_chain_holds_across_a_reorg(venue, api, quoted):
    exchange = pointed_at(api, ccxt.binance)

    async def fetched():
        await api.synced()
        calls = exchange.fetch_order_book, exchange.fetch_trades, exchange.fetch_ohlcv, exchange.fetch_ticker
        book, trades, candles, ticker = [await asyncio.to_thread(call, SYMBOL) for call in calls]
        assert sides(book) == await chain_book_as_floats(venue)
        assert (
            sum(candle[5] for candle in candles) == ticker["baseVolume"] == sum(t["amount"] for t in trades)
        )
        assert candles[-1][4] == ticker["last"] == trades[-1]["price"]
        assert [ticker["bid"], ticker["ask"]] == [book["bids"][0][0], book["asks"][0][0]]
        return [(t["side"], t["price"], t["amount"]) for t in trades], ticker["high"]

    market = (await asyncio.to_thread(exchange.load_markets))[SYMBOL]
    assert (market["precision"]["price"], market["precision"]["amount"]) == (0.01, 0.0001)
    assert (market["active"], market["spot"], market["limits"]["cost"]["min"]) == (True, True, 1)
    await trade(venue, "sell", 99, "0.5")
    fork = await venue.chain.rpc.block_number()
    await trade(venue, "buy", 103, "2.5")
    assert await fetched() == ([("sell", 99, 0.5), ("buy", 101.5, 2), ("buy", 103, 0.5)], 103)
    await venue.reorg_to(fork)
    assert await fetched() == ([("sell", 99, 0.5)], 99)


async def test_binance_pro_watches_the_book_and_trades_across_a_reorg(venue, api, quoted):
    async with pointed_at(api, ccxt.pro.binance) as exchange:
        await api.synced()
        book, trades, candles = await exchange.watch_order_book(SYMBOL), [], []

        async def collect(watch, found):
            while True:
                found += await watch(SYMBOL)

        async def keep_watching():
            while True:
                assert await exchange.watch_order_book(SYMBOL) is book

        async def agrees():
            assert not [task.result() for task in tasks if task.done()]
            return sides(book) == await chain_book_as_floats(venue)

        async def is_streaming():
            await trade(venue, "sell", 99, "0.02")
            await asyncio.sleep(0.2)
            return trades and candles

        async def saw(price):
            return trades[-1]["price"] == candles[-1][4] == price

        watchers = (
            keep_watching(),
            collect(exchange.watch_trades, trades),
            collect(exchange.watch_ohlcv, candles),
        )
        tasks = [asyncio.create_task(watcher) for watcher in watchers]
        await until(is_streaming)
        fork = await venue.chain.rpc.block_number()
        await trade(venue, "buy", 103, "2.5")
        await until(agrees)
        await until(lambda: saw(103))
        await venue.reorg_to(fork)
        await until(agrees)
        await trade(venue, "buy", 102, 1)
        await until(agrees)
        await until(lambda: saw(101.5))
        assert [(t["side"], t["amount"]) for t in trades[-3:]] == [("buy", 2), ("buy", 0.5), ("buy", 1)]
        for task in tasks:
            task.cancel()


async def test_depth_updates_stay_consecutive_through_a_rebuild_and_rise_after_a_new_database(
    venue, sqlite, quoted, tmp_path
):
    async with serving(venue, sqlite) as indexer:
        start = (await indexer.get("/api/v3/depth", symbol="WETHUSDC"))["lastUpdateId"]
    async with serving(venue, sqlite, index=False) as api:
        socket = await api.http.ws_connect("/stream/ws/wethusdc@depth")
        async with serving(venue, sqlite, rebuild=True):
            await trade(venue, "buy", 50, 1)
            updates = await read_until(socket, lambda update: ["50", "1"] in update["b"])

    assert [(u["U"], u["u"]) for u in updates] == [(start + n, start + n) for n in range(1, len(updates) + 1)]
    assert updates[0]["b"] == [["99", "0"], ["9.25", "0"]]
    async with serving(venue, f"sqlite:///{tmp_path}/new.db") as api:
        assert (await api.get("/api/v3/depth", symbol="WETHUSDC"))["lastUpdateId"] > updates[-1]["u"]


async def test_a_bad_parameter_gets_binances_own_code(api):
    one, both = "symbol=WETHUSDC", 'symbols=["WETHUSDC"]'
    codes = {
        "depth": -1102,
        "depth?symbol=": -1102,
        f"klines?{one}": -1102,
        f"klines?{one}&interval=": -1102,
        f"klines?{one}&interval=7m": -1120,
        "klines?symbol=NOPE&interval=1m": -1121,
        'ticker/price?symbols=["NOPE"]': -1121,
        f"depth?{one}&limit=ten": -1100,
        "ticker/price?symbols=WETHUSDC": -1100,
        f"depth?{one}&{one}": -1101,
        f"depth?{one}&limit=": -1105,
        "ticker/24hr?symbol=": -1105,
        "exchangeInfo?symbolStatus=OPEN": -1122,
        f"ticker/24hr?{one}&{both}": -1128,
        f"exchangeInfo?{one}&symbolStatus=HALT": -1128,
        f"depth?{one}&limit=0": -1130,
        f"klines?{one}&interval=1m&timeZone=15": -1130,
        "ticker/24hr?type=SMALL": -1139,
        'ticker/24hr?symbols=["WETHUSDC","WETHUSDC"]': -1151,
    }
    for target, code in codes.items():
        async with api.http.get(f"/api/v3/{target}") as answer:
            assert (answer.status, (await answer.json())["code"]) == (400, code), target


async def test_the_optional_parameters_shape_the_answer(api):
    (full,) = await api.get("/api/v3/ticker/24hr", symbols='["WETHUSDC"]', type="FULL")
    mini = await api.get("/api/v3/ticker/24hr", symbol="WETHUSDC", type="MINI")
    prices, rest = "openPrice highPrice lowPrice lastPrice", "openTime closeTime firstId lastId count"
    assert list(mini) == f"symbol {prices} volume quoteVolume {rest}".split()
    assert len(full) == 21 and list((await api.get("/api/v3/ticker/24hr", type="MINI"))[0]) == list(mini)

    assert (await api.get("/api/v3/exchangeInfo", symbolStatus="HALT"))["symbols"] == []
    info = await api.get("/api/v3/exchangeInfo", symbolStatus="TRADING", showPermissionSets="false")
    assert [symbol["permissionSets"] for symbol in info["symbols"]] == [[]]

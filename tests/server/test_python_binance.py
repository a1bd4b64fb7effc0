"""python-binance, unmodified, against our server; and the parts of the format that it does not reach."""

import asyncio
from itertools import pairwise

import aiohttp
import pytest
from binance import AsyncClient, BinanceSocketManager, DepthCacheManager, ReconnectingWebsocket
from binance.exceptions import BinanceAPIException

from tests.support.auctions import now, set_time
from tests.support.scaled_base import scaled_venue
from tests.support.server import read_until
from tests.support.venue import ALICE, BOB, SYMBOL
from tests.support.waiting import PATIENCE_SECONDS

TICKER = "WETHUSDC"
MINUTE = 60_000


@pytest.fixture
async def client(api):
    # `create` would ping the real exchange.
    client = AsyncClient(requests_params={"timeout": PATIENCE_SECONDS})
    client.API_URL = f"{api.url}/api"
    yield client
    await client.close_connection()


@pytest.fixture
def sockets(api, client, monkeypatch):
    # How often its readers wake, and so how long a socket takes to close.
    monkeypatch.setattr(ReconnectingWebsocket, "TIMEOUT", 0.2)
    manager = BinanceSocketManager(client, max_queue_size=10_000)
    manager.STREAM_URL = f"ws{api.url[4:]}/"
    return manager


async def trade(venue, price, amount, time=None):
    await venue.enqueue(ALICE, venue.order("sell", price, amount))
    await venue.enqueue(BOB, venue.order("buy", price, amount))
    if time:
        await set_time(venue, time, mine=False)
    await venue.drain()


async def first(socket, condition):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not condition(message := await socket.recv()):
            pass
    return message


async def next_hour(venue):
    """Far enough ahead that the chain's time, not the clock, is the server's."""
    return (await now(venue) // 3_600 + 3) * 3_600


async def test_klines_have_no_gaps_with_any_bounds(venue, api, client):
    assert await client.get_klines(symbol=TICKER, interval="1m") == []
    assert await client.get_avg_price(symbol=TICKER) == {"mins": 5, "price": "0", "closeTime": 0}
    hour = await next_hour(venue)
    await trade(venue, 100, 1, hour + 10)
    await trade(venue, 104, 3, hour + 190)
    await set_time(venue, hour + 305)
    await api.synced()

    start = hour * 1000
    whole = await client.get_klines(symbol=TICKER, interval="1m")
    assert [(k[4], k[5], k[8]) for k in whole] == [
        *(("100", "1", 1), ("100", "0", 0), ("100", "0", 0)),
        *(("104", "3", 1), ("104", "0", 0), ("104", "0", 0)),
    ]
    assert whole[1] == [start + MINUTE, *["100"] * 4, "0", start + 2 * MINUTE - 1, "0", 0, "0", "0", "0"]
    assert whole == await client.get_ui_klines(symbol=TICKER, interval="1m", timeZone="8")
    assert len(await api.get("candles", market=SYMBOL)) == 2
    times = None, 0, start + 1, start + 2 * MINUTE, start + 4 * MINUTE - 1, 2**53 - 1
    for since, until, limit in [(a, b, n) for a in times for b in times for n in (2, 5_000)]:
        rows = [k for k in whole if (since or 0) <= k[0] and (until is None or k[0] <= until)]
        found = await client.get_klines(
            symbol=TICKER, interval="1m", startTime=since, endTime=until, limit=limit
        )
        assert found == (rows[-limit:] if since is None else rows[:limit]), (since, until, limit)
    average = {"mins": 5, "price": "103", "closeTime": start + 190_000}
    assert await client.get_avg_price(symbol=TICKER) == average

    await set_time(venue, hour + 400 * 86_400)
    await api.synced()
    assert await client.get_avg_price(symbol=TICKER) == average | {"price": "104"}
    for interval, counts in (("1s", [1_000]), ("1w", [58, 59]), ("1M", [14, 15])):
        rows = await client.get_klines(symbol=TICKER, interval=interval, limit=1_500)
        assert len(rows) in counts
        assert all(earlier[6] + 1 == later[0] for earlier, later in pairwise(rows))
    with pytest.raises(BinanceAPIException, match="UTC only"):
        await client.get_klines(symbol=TICKER, interval="1d", timeZone="8")
    with pytest.raises(BinanceAPIException, match="from -12:00 to 14:00"):
        await client.get_klines(symbol=TICKER, interval="1m", timeZone="-13")


async def test_the_kline_stream_closes_every_period_and_mends_a_reorg(venue, api, sockets):
    hour = await next_hour(venue)
    await trade(venue, 100, 1, hour + 10)
    await api.synced()

    async def klines_until(socket, minute):
        seen = []
        await first(socket, lambda m: seen.append(m["k"]) or m["k"]["t"] == hour * 1000 + minute * MINUTE)
        return [((k["t"] - hour * 1000) // MINUTE, k["c"], k["v"], k["n"], k["x"]) for k in seen]

    async with sockets.kline_socket(TICKER, "1m") as socket:
        assert await klines_until(socket, 0) == [(0, "100", "1", 1, False)]
        await set_time(venue, hour + 125)
        closed = [(0, "100", "1", 1, True), (1, "100", "0", 0, True)]
        assert await klines_until(socket, 2) == [*closed, (2, "100", "0", 0, False)]
        fork = await venue.chain.rpc.block_number()
        await trade(venue, 105, 2)
        assert await klines_until(socket, 2) == [(2, "105", "2", 1, False)]
        await venue.reorg_to(fork)
        assert await klines_until(socket, 2) == [(2, "100", "0", 0, False)]
    async with sockets.kline_socket(TICKER, "1s") as socket:
        # No block is mined: the clock closes it.
        flat = (await first(socket, lambda m: m["k"]["x"]))["k"]
        assert (flat["o"], flat["v"], flat["f"], flat["L"]) == ("100", "0", -1, -1)


async def test_a_scaled_market_is_the_same_in_every_route_and_stream(venue, api, client, sockets):
    pepe, name = await scaled_venue(venue), "1000PEPEUSDC"
    await pepe.enqueue(ALICE, *(pepe.order("sell", f"0.0{n}", 500) for n in range(2, 9)))
    await pepe.enqueue(BOB, pepe.order("buy", "0.01", 300))
    await pepe.drain()
    await api.synced()

    info = await client.get_symbol_info(name)
    assert (info["baseAsset"], info["permissionSets"]) == ("1000PEPE", [["SPOT"]])
    assert info["defaultSelfTradePreventionMode"] in info["allowedSelfTradePreventionModes"]
    for permissions, count in ("MARGIN", 0), ('["MARGIN","SPOT"]', 2):
        assert len((await api.get("/api/v3/exchangeInfo", permissions=permissions))["symbols"]) == count
    notional = info["filters"][-1]
    assert int(notional.pop("maxNotional").partition(".")[0]) > 10**12
    applies = {"applyMinToMarket": True, "applyMaxToMarket": True, "avgPriceMins": 0}
    assert notional == {"filterType": "NOTIONAL", "minNotional": "1", **applies}

    kinds = "trade", "aggTrade", "kline_1M", "miniTicker", "depth10@100ms", "depth20@1000ms"
    async with (
        sockets.multiplex_socket([f"1000pepeusdc@{kind}" for kind in kinds]) as combined,
        sockets.symbol_ticker_socket(name) as tickers,
        sockets.symbol_book_ticker_socket(name) as best,
        sockets.depth_socket(name, depth="5") as top,
        DepthCacheManager(client, name, bm=sockets, conv_type=str) as cache,
    ):
        assert (await best.recv())["A"] == "500"
        await pepe.enqueue(BOB, pepe.order("buy", "0.02", 200))
        await pepe.drain()
        await api.synced()
        book = await client.get_order_book(symbol=name, limit=10_000)
        assert (book["asks"][0], len(book["asks"])) == (["0.02", "300"], 7)
        quote = {"s": name, "b": "0.01", "B": "300", "a": "0.02", "A": "300"}
        assert await best.recv() == quote | {"u": book["lastUpdateId"]}
        assert await first(top, lambda m: m["asks"][0][1] == "300") == book | {"asks": book["asks"][:5]}
        await first(cache, lambda held: held and held.get_asks() == book["asks"])
        day = {"s": name, "c": "0.02", "o": "0.02", "h": "0.02", "l": "0.02", "v": "200", "q": "4"}
        ticker = await first(tickers, lambda m: m["n"] == 1)
        assert ticker.items() >= (day | quote | {"e": "24hrTicker", "w": "0.02", "Q": "200", "F": 1}).items()
        assert set(ticker) == set("eEspPwxcQbBaAohlvqOCFLn")

        size = {"s": name, "p": "0.02", "q": "200"}
        wanted = dict(zip(kinds, (size, size, day, day | {"e": "24hrMiniTicker"}, book, book), strict=True))

        def is_last(message):
            kind, data = message["stream"].removeprefix("1000pepeusdc@"), message["data"]
            if kind in wanted and data.get("k", data).items() >= wanted[kind].items():
                del wanted[kind]
            return not wanted

        await first(combined, is_last)

    assert (await client.get_avg_price(symbol=name))["price"] == "0.02"
    assert (await client.get_ticker(symbol=name))["quoteVolume"] == "4"
    assert [t["quoteQty"] for t in await client.get_recent_trades(symbol=name, limit=5_000)] == ["4"]
    assert (await client.get_historical_klines(name, "1M", 0, limit=1_000))[0][5] == "200"


async def test_commands_and_their_errors(api):
    socket = await api.http.ws_connect("/stream")

    async def ask(method, *params):
        await socket.send_json({"method": method, "params": params, "id": 7})
        return (await read_until(socket, lambda message: message.get("id") == 7))[-1]

    assert await ask("SUBSCRIBE", "wethusdc@trade", "wethusdc@bookTicker") == {"result": None, "id": 7}
    assert (await read_until(socket, bool))[0]["stream"] == "wethusdc@bookTicker"
    await ask("UNSUBSCRIBE", "wethusdc@bookTicker")
    assert (await ask("GET_PROPERTY", "combined"))["result"] is True
    await ask("SET_PROPERTY", "combined", False)
    await ask("SUBSCRIBE", "wethusdc@depth5")
    assert set((await read_until(socket, bool))[0]) == {"lastUpdateId", "bids", "asks"}
    for code, cause, *command in (
        (0, "Unknown property", "GET_PROPERTY", "speed"),
        (1, "expected Boolean", "SET_PROPERTY", "combined", "yes"),
        (2, "too many parameters", "GET_PROPERTY", "combined", True),
        (2, "unknown variant `subscribe`", "subscribe"),
        (2, "missing field `method`", None),
        (2, "must be a string", "SUBSCRIBE", 5),
        (2, "no stream 'wethusdc@depth7'", "SUBSCRIBE", "wethusdc@ticker", "wethusdc@depth7"),
        (2, "Invalid symbol", "SUBSCRIBE", "nope@trade"),
    ):
        refusal = await ask(*command)
        assert refusal["error"] == {"code": code, "msg": refusal["msg"]}
        assert refusal["code"] == code and cause in refusal["msg"]
    assert (await ask("LIST_SUBSCRIPTIONS"))["result"] == ["wethusdc@depth5", "wethusdc@trade"]

    for path, code in (("/ws", 3), ("/stream/ws", -1100)):
        socket = await api.http.ws_connect(path)
        await socket.send_str("{")
        assert (await read_until(socket, bool))[0]["error"]["code"] == code
    for path in ("/ws/nope@trade", "/stream?streams=wethusdc@nope"):
        with pytest.raises(aiohttp.WSServerHandshakeError, match="400"):
            await api.http.ws_connect(path)

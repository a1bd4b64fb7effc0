"""Checks that the API's routes and streams agree on a book."""

from tests.support.server import read_until


class Asks:
    """A market's asks, by every route and stream. The diff streams are applied to their first snapshots."""

    @classmethod
    async def follow(cls, api, market, ticker):
        asks = cls()
        asks.api, asks.market, asks.ticker = api, market, ticker
        await api.synced()
        asks.own = await api.subscribe(channel="depth", market=market)
        asks.diffs = await api.http.ws_connect(f"/ws/{ticker}@depth")
        asks.best = await api.http.ws_connect(f"/ws/{ticker}@bookTicker")
        asks.top = await api.http.ws_connect(f"/ws/{ticker}@depth5@100ms")
        asks.sequence, asks.held, asks.uncrossed = await asks.snapshots()
        return asks

    async def snapshots(self):
        own = await self.api.get("depth", market=self.market)
        binance = await self.api.get("/api/v3/depth", symbol=self.ticker)
        assert own["sequence"] == binance["lastUpdateId"]
        return own["sequence"], {at["price"]: at["amount"] for at in own["asks"]}, dict(binance["asks"])

    async def expect(self, held, uncrossed=None):
        uncrossed = held if uncrossed is None else uncrossed
        await self.api.synced()
        last, *shown = await self.snapshots()
        assert shown == [held, uncrossed]
        assert last > self.sequence
        for number in range(self.sequence + 1, last + 1):
            own = (await read_until(self.own, lambda message: message["type"] == "depth"))[-1]["data"]
            (diff,) = await read_until(self.diffs, bool)
            assert own["sequence"] == diff["U"] == diff["u"] == number
            self.held |= {at["price"]: at["amount"] for at in own["asks"]}
            self.uncrossed |= dict(diff["a"])
        self.sequence = last
        assert [{p: n for p, n in book.items() if n != "0"} for book in (self.held, self.uncrossed)] == shown

        best = next(iter(uncrossed.items()))
        assert (await self.api.get("ticker", market=self.market))["ask"] == best[0]
        ticker = await self.api.get("/api/v3/ticker/bookTicker", symbol=self.ticker)
        assert (ticker["askPrice"], ticker["askQty"]) == best
        assert (await self.api.get("/api/v3/depth", symbol=self.ticker, limit=1))["asks"] == [list(best)]
        await read_until(self.top, lambda top: top["lastUpdateId"] == last and dict(top["asks"]) == uncrossed)

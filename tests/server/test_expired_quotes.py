"""An order that has expired rests in the contracts' book until someone removes it, but not in the API's."""

from fairbook.engine.model import Action
from fairbook.protocol.instructions import Instruction
from tests.support.auctions import auction_venue
from tests.support.server import read_until, serving
from tests.support.venue import ALICE, BOB, SYMBOL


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


async def test_an_expired_quote_leaves_at_the_next_block_and_only_once(venue, database):
    rpc = venue.chain.rpc
    expiry = (await rpc.header()).timestamp + 10_000
    brief = [venue.order("sell", price, 1, expiry=expiry) for price in (100, 101)]
    async with serving(venue, database) as api:
        asks = await Asks.follow(api, SYMBOL, "wethusdc")
        ids = await venue.enqueue(ALICE, *brief, venue.order("sell", 101, 2))
        await venue.drain()
        fork = await rpc.block_number()
        await rpc.call("evm_mine", expiry - 1)
        await asks.expect({"100": "1", "101": "3"})

        await rpc.call("evm_mine", expiry)
        await asks.expect({"101": "2"})
        await read_until(asks.best, lambda best: (best["a"], best["A"]) == ("101", "2"))
        assert (await api.get("depth", market=SYMBOL))["asks"][0]["orders"] == 1
        assert len(await venue.exchange.depth(venue.market.pair, True)) == 2

        await venue.reorg_to(fork)
        assert (await rpc.header()).timestamp < expiry
        await asks.expect({"100": "1", "101": "3"})
        await rpc.call("evm_mine", expiry + 1)
        await asks.expect({"101": "2"})

        fork = await rpc.block_number()
        await venue.enqueue(ALICE, Instruction(Action.CANCEL, order_id=ids[1]))
        await venue.drain()
        await asks.expect({"101": "2"})
        await venue.enqueue(BOB, venue.order("buy", 101, "0.5"))
        await venue.drain()
        await asks.expect({"101": "1.5"})
        await venue.reorg_to(fork)
        await asks.expect({"101": "2"})


async def test_an_order_that_both_a_clearing_and_its_expiry_remove_is_taken_off_once(venue, api):
    auction = await auction_venue(venue, 1_000, 0, symbol="NEW/USDC")
    rpc = venue.chain.rpc
    late = auction.market.round_end((await rpc.header()).timestamp) + 5
    asks = await Asks.follow(api, "NEW/USDC", "newusdc")
    await auction.enqueue(ALICE, auction.order("sell", 100, 3, expiry=late), auction.order("sell", 100, 4))
    await auction.enqueue(BOB, auction.order("buy", 100, 1))
    await auction.drain()
    await asks.expect({"100": "7"}, {"100": "6"})

    await rpc.call("evm_mine", late)
    await asks.expect({"100": "4"})
    assert (await api.get("round", market="NEW/USDC"))["amount"] == "1"

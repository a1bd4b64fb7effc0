"""An order that has expired rests in the contracts' book until someone removes it, but not in the API's."""

from fairbook.engine.model import Action
from fairbook.protocol.instructions import Instruction
from tests.support.asks import Asks
from tests.support.auctions import auction_venue
from tests.support.server import read_until, serving
from tests.support.venue import ALICE, BOB, SYMBOL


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

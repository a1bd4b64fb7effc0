"""What a bot reads after a restart: its open orders, its fills and the results that it missed."""

from dataclasses import astuple
from datetime import UTC, datetime

import pytest

from fairbook import FairbookError, InvalidOrder, NewOrder, OrderUpdate
from tests.support.auctions import auction_venue, clear, now, set_time
from tests.support.proxy import Refusal
from tests.support.released import on_every_version
from tests.support.venue import ALICE
from tests.support.venue import SYMBOL as M

CAP = 10


@pytest.fixture(params=["any range", "capped"])
async def restart(request, connect, proxy):
    """Gives a new client of Alice's. A capped provider also keeps no old states, and dates no log."""

    async def capped(params, forward):
        (wanted,) = params
        if "toBlock" in wanted and int(wanted["toBlock"], 16) - int(wanted["fromBlock"], 16) >= CAP:
            raise Refusal("too many blocks")
        return [{k: v for k, v in log.items() if k != "blockTimestamp"} for log in await forward()]

    async def recent_only(params, forward):
        if (
            params[1].startswith("0x")
            and int(params[1], 16) < int(await proxy.ask("eth_blockNumber"), 16) - 3
        ):
            raise Refusal("missing trie node")
        return await forward()

    if request.param == "capped":
        proxy.rules |= {"eth_getLogs": capped, "eth_call": recent_only}
    return lambda: connect(ALICE, rpc_url=proxy.url)


async def take(stream, count):
    return [await anext(stream) for _ in range(count)]


@on_every_version
async def test_a_new_client_finds_its_orders_fills_and_results(alice, bob, venue, owner, restart):
    live = await alice.results()
    bid, ask, idle = await alice.submit(
        [
            NewOrder(M, "buy", 3, 90, client_id="b"),
            NewOrder(M, "sell", 1, 120),
            NewOrder(M, "buy", 1, 50, client_id=7),
        ]
    )
    await bob.submit([NewOrder(M, "sell", 1, 90), NewOrder(M, "buy", 1, 80)])
    await venue.drain()
    await venue.chain.rpc.call("anvil_mine", 2 * CAP)
    await alice.move(ask.id, price=70)
    await alice.reduce(bid.id, by=1)
    await set_time(venue, later := await now(venue) + 100)
    since_block = await venue.chain.rpc.block_number()
    await alice.cancel(idle.id)
    await venue.chain.rpc.call("anvil_mine", CAP)
    await venue.drain()
    await owner.set_fees(M, 1, 2, 0)
    last = await alice.buy(M, 2, 60, client_id="last")
    await bob.sell(M, 1, 60)
    await venue.drain()
    await venue.chain.rpc.call("anvil_mine", CAP)
    streamed = await take(live, 1)
    while not (getattr(streamed[-1], "fill", None) and streamed[-1].order_id == last.id):
        streamed += await take(live, 1)

    fills = await (await restart()).fills()
    assert [(f.order_id, f.side, f.client_id, f.price, f.limit_price, f.is_maker) for f in fills] == [
        (bid.id, "buy", "b", 90, 90, True),
        (ask.id, "sell", None, 80, 70, False),
        (last.id, "buy", "last", 60, 60, True),
    ]
    reported = [fill for order in (bid, ask, last) for fill in (await alice.order(order.id)).fills]
    heard = [each.fill for each in streamed if isinstance(each, OrderUpdate) and each.fill]
    assert [*map(astuple, fills)] == [*map(astuple, reported)] == [*map(astuple, heard)]
    assert len({fill.id for fill in fills}) == 3
    assert fills[1].time == (await venue.chain.rpc.header(fills[1].block)).timestamp
    assert await (await restart()).fills(M, since=datetime.fromtimestamp(later, UTC)) == fills[1:]
    assert await alice.fills(since=later + 10_000.5) == []

    assert [(o.id, o.client_id) for o in await (await restart()).open_orders()] == [(last.id, "last")]
    assert (streamed[0].client_id, streamed[0].side, streamed[0].price) == ("b", "buy", 90)
    for first in (since_block, 0):
        missed = [each for each in streamed if each.block >= first]
        replayed = await take(await (await restart()).results(since_block=first), len(missed))
        assert [*map(astuple, replayed)] == [*map(astuple, missed)]


async def test_an_openings_fills_are_nobodys_as_maker(venue, alice, bob, restart):
    opening = await auction_venue(venue, auction_seconds=0, opens_in=600)
    market = opening.market.symbol
    order = await alice.sell(market, 2, 90)
    await alice.move(order.id, price=95)
    await bob.buy(market, 1, 105)
    await opening.drain()
    since_block = await venue.chain.rpc.block_number() + 1
    await clear(opening)
    await bob.buy(market, 1, 105)
    await opening.drain()

    fills = await (await restart()).fills(market)

    assert [(fill.is_maker, fill.limit_price) for fill in fills] == [(False, 95), (True, 95)]
    assert fills == list((await order.report()).fills)
    assert (await anext(await (await restart()).results(since_block))).fill == fills[0]
    assert await alice.fills(M) == []


async def test_a_bad_start_is_refused(alice):
    with pytest.raises(InvalidOrder, match="since 1700000000000 looks like milliseconds"):
        await alice.fills(since=1_700_000_000_000)
    for block in (-1, 10**9, "5"):
        with pytest.raises(FairbookError, match="since_block must be a block from 0 to"):
            await alice.results(since_block=block)

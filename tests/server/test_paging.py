"""120 rows of one block, through every list."""

from fairbook.engine.model import Action
from fairbook.protocol.instructions import Instruction
from tests.support.auctions import now
from tests.support.venue import ALICE, BOB, SYMBOL


async def test_every_list_pages_through_one_block_without_loss(venue, api):
    exchange, since = venue.exchange, await now(venue)
    await venue.chain.mine([(ALICE, exchange.account("withdraw", venue.market.quote, 1))] * 120)
    asks = exchange.enqueue(*[venue.order("sell", 100, "0.1")] * 20)
    await venue.chain.mine([(ALICE, asks)] * 6)
    await venue.enqueue(BOB, venue.order("buy", 100, 12), Instruction(Action.CANCEL, order_id=121))
    await api.synced()
    queued = []
    while page := (await api.get("queue", limit=50, after=len(queued)))["requests"]:
        queued += [(request["id"], request["queue_position"]) for request in page]
    assert queued == [(n, n) for n in range(1, 123)]
    await venue.drain()
    await api.synced()

    async def walk(path, cursor, **query):
        page = await api.get(path, limit=50, **query)
        return page["items"] + (
            await walk(path, cursor, **query | {cursor: page["next"]}) if page["next"] else []
        )

    account = f"accounts/{ALICE.address}"
    for path in ("trades", "orders/121/fills", *(f"{account}/{n}" for n in ("orders", "fills", "transfers"))):
        rows = [row for row in await api.items(path, market=SYMBOL, after=0) if row.get("type") != "deposit"]
        assert (len(rows), len({row["block"] for row in rows})) == (120, 1), path
        time = rows[0]["time"]
        assert (await walk(path, "after", market=SYMBOL, since=time, until=time))[-120:] == rows
        assert (await walk(path, "before", market=SYMBOL, until=time))[:120] == rows[::-1]

    for path, key in (("aggTrades", "a"), ("historicalTrades", "id")):
        rows = await api.get("/api/v3/" + path, symbol="WETHUSDC", limit=50, fromId=0, startTime=since * 1000)
        while more := await api.get("/api/v3/" + path, symbol="WETHUSDC", limit=50, fromId=rows[-1][key] + 1):
            rows += more
        assert [row[key] for row in rows] == list(range(1, 121))

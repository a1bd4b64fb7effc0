"""What the logs and the views say of an auction, and that the engine says the same."""

from fairbook.engine.auctions import indicative_clearing
from fairbook.engine.events import Outcome, RoundCleared
from fairbook.engine.matching import Engine
from fairbook.engine.model import ONE, ORDERS, Action, Request, Rules
from fairbook.engine.reports import Progress, Status, orders_of
from fairbook.protocol.events import MarketListed
from fairbook.protocol.logs import LogDecoder
from fairbook.protocol.stored_state import read_engine
from tests.support.auctions import auction_venue, clear
from tests.support.venue import ALICE, BOB


async def history(venue):
    query = {"fromBlock": hex(venue.exchange.deployment.start_block)}
    return LogDecoder(venue.exchange.emitters).decode(await venue.chain.rpc.call("eth_getLogs", query))


async def test_a_market_carries_its_terms_however_it_is_read(venue):
    venue = await auction_venue(venue, 60, opens_in=500, base_exponent=3, rules=Rules(-2, 7))
    market = venue.market

    assert (market.auction_seconds, market.base_exponent, market.base_token_decimals) == (60, 3, 18)
    assert (await history(venue))[-1] == MarketListed(market, Rules(7, 7), -2)


async def test_the_engine_and_reports_follow_an_opening(venue):
    venue = await auction_venue(venue, 0, opens_in=500, rules=Rules(-2, 10))
    (first,) = await venue.enqueue(ALICE, venue.order("sell", 45, 1))
    (ioc,) = await venue.enqueue(BOB, venue.order("buy", 55, 3, Action.IOC))
    (last,) = await venue.enqueue(ALICE, venue.order("sell", 45, 1))
    await venue.drain()
    block = await venue.chain.rpc.block_number()
    stored = (await read_engine(venue.exchange, await venue.exchange.markets(), block)).books[2]
    assert (indicative_clearing(stored), stored.iocs) == ((55 * ONE, 2 * ONE), [ioc])
    await clear(venue)

    events, engine, predicted, reports = await history(venue), Engine(), [], {}
    for event in events:
        if isinstance(event, MarketListed):
            engine.add_market(event.market, event.continuous_rules)
        elif isinstance(event, Request):
            predicted += engine.process(event)
            if event.action in ORDERS:
                reports[event.id] = Progress.of(event)
        elif isinstance(event, Outcome):
            for order_id in orders_of(event):
                reports[order_id].apply(event, venue.market, Rules(10, 10))

    assert predicted == [event for event in events if isinstance(event, Outcome)]
    assert RoundCleared(2, venue.market.opens_at, 55 * ONE, 2 * ONE) in predicted
    assert (engine.books[2].in_auction, engine.books[2].rules) == (False, Rules(-2, 10))
    assert [(reports[n].status, reports[n].filled, reports[n].fee) for n in (first, ioc, last)] == [
        (Status.FILLED, ONE, 55_000),
        (Status.CANCELLED, 2 * ONE, 2 * 10**15),
        (Status.FILLED, ONE, 55_000),
    ]

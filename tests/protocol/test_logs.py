import pytest

from fairbook.engine.events import OrderRested, TakerFilled, Trade
from fairbook.engine.model import ONE, Action, Request, Rules, Stp
from fairbook.node.ranges import tidy
from fairbook.protocol.abi import Contract, erc20
from fairbook.protocol.events import BatchProcessed, MarketListed, Transfer
from fairbook.protocol.logs import LogDecoder
from tests.support.venue import ALICE, BOB, TRADERS, USDC_DEPOSIT, WETH_DEPOSIT


async def all_logs(venue):
    return await venue.chain.rpc.call("eth_getLogs", {"fromBlock": "0x0"})


async def trade_once(venue):
    await venue.enqueue(ALICE, venue.order("buy", 2000, 3))
    await venue.enqueue(BOB, venue.order("sell", 1990, 1))
    return await venue.drain()


async def test_a_batch_decodes_to_the_outcomes_of_its_requests(venue):
    assert await trade_once(venue) == [
        OrderRested(1, 2000 * ONE, 3 * ONE),
        Trade(1, 2, 1, BOB.address, ALICE.address, True, 2000 * ONE, ONE, maker_filled=False),
        TakerFilled(2, ONE, is_complete=True),
        BatchProcessed(venue.chain.owner.address, 3, paused=False),
    ]


async def test_a_queued_request_carries_its_terms_its_lock_and_its_block_time(venue):
    terms = {"stop_price": 2005 * ONE, "expiry": 2**32 - 1, "stp": Stp.CANCEL_BOTH}
    order = venue.order("buy", 2010, 2, Action.STOP_LIMIT, **terms)
    events = await venue.send(ALICE, venue.exchange.enqueue(order))
    time = int((await venue.chain.rpc.call("eth_getBlockByNumber", "latest", False))["timestamp"], 16)
    sizes = {"price": 2010 * ONE, "amount": 2 * ONE, "funds": 4020 * ONE * ONE}
    assert events == [Request(1, Action.STOP_LIMIT, 1, ALICE.address, time, **sizes, **terms)]


async def test_markets_and_deposits_are_learnt_from_the_logs_alone(venue):
    deposits = {venue.market.base: WETH_DEPOSIT, venue.market.quote: USDC_DEPOSIT}
    assert LogDecoder(venue.exchange.emitters).decode(await all_logs(venue)) == [
        MarketListed(venue.market, Rules()),
        *(Transfer(key.address, token, units) for key in TRADERS for token, units in deposits.items()),
    ]


async def test_the_same_events_from_another_address_are_ignored(venue):
    await trade_once(venue)
    logs = await all_logs(venue)
    elsewhere = [Contract(contract.name, ALICE.address) for contract in venue.exchange.emitters]
    assert any(isinstance(event, Trade) for event in LogDecoder(venue.exchange.emitters).decode(logs))
    assert LogDecoder(elsewhere, [venue.market]).decode(logs) == []


async def test_a_contract_is_believed_only_about_its_own_events(venue):
    await trade_once(venue)
    from_vault = [log | {"address": venue.exchange.account.address} for log in await all_logs(venue)]
    events = (await venue.exchange.decoder()).decode(from_vault)
    assert {type(event) for event in events} == {Transfer}


async def test_a_tokens_logs_and_anonymous_logs_are_ignored(venue):
    receipt = await venue.chain.owner.transact(erc20(venue.market.base)("mint", ALICE.address, 1))
    anonymous = {"address": venue.exchange.order_book.address, "topics": [], "data": "0x"}
    assert receipt["logs"]
    assert (await venue.exchange.decoder()).decode([*receipt["logs"], anonymous]) == []


def test_repeated_unordered_and_removed_logs_are_tidied():
    first, second, third = (
        {"blockNumber": hex(block), "logIndex": hex(index)} for block, index in ((9, 2), (9, 16), (16, 0))
    )
    removed = {"blockNumber": "0x11", "logIndex": "0x0", "removed": True}
    assert tidy([third, second, removed, first, second]) == [first, second, third]


@pytest.mark.parametrize("side", ["buy", "sell"])
@pytest.mark.parametrize("action", [Action.MARKET, Action.OPPONENT, Action.STOP_MARKET])
async def test_a_worst_price_is_told_from_a_stop_price(venue, side, action):
    stop_price = 2000 * ONE if action is Action.STOP_MARKET else 0
    order = venue.order(side, 0, 1, action, stop_price=stop_price, worst_price=2001 * ONE)
    (request,) = await venue.send(ALICE, venue.exchange.enqueue(order))
    assert (request.action, request.stop_price, request.worst_price) == (action, stop_price, 2001 * ONE)


async def test_a_reader_of_some_logs_never_gives_a_stop_anothers_worst_price(venue):
    stop = venue.order("sell", 0, 1, Action.STOP_MARKET, stop_price=2000 * ONE)
    receipt = await venue.chain.wallet(ALICE).transact(venue.exchange.enqueue(stop, stop))
    first_worst_price, _, _, second_stop = receipt["logs"]
    (request,) = (await venue.exchange.decoder()).decode([first_worst_price, second_stop])
    assert (request.id, request.worst_price) == (2, 0)

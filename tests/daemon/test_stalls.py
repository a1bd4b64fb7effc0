"""Nobody stalls the exchange cheaply: on a ladder of 4,500 bids, where one walk costs 12,000,000 gas."""

import asyncio
from itertools import count

import pytest
import pytest_asyncio

from benchmarks.stalls import BUDGET, search
from benchmarks.stalls_books import (
    ACCOMPLICE,
    ATTACKER,
    MAKER,
    MID,
    SIZE,
    TICK,
    DeepBooks,
    level_price,
)
from benchmarks.stalls_plays import KINDS, Play
from fairbook import AsyncClient
from fairbook.client.orders.processing import STEPS_PER_CALL
from fairbook.daemon.plan import relay_planner
from fairbook.engine.model import Action
from fairbook.node.dev_keys import dev_account
from fairbook.protocol import steps
from fairbook.protocol.bundles import pack_bundles
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import NO_ADDRESS
from fairbook.protocol.instructions import Instruction, pack_instructions, pair_id, replace_order, void_all
from fairbook.sandbox.anvil import RECENT_STATES_ONLY
from fairbook.sandbox.local import LocalChain
from tests.support.matching import Meter, matching, mine_calls, settled, signed
from tests.support.venue import OPERATOR

pytestmark = [pytest.mark.asyncio(loop_scope="module"), pytest.mark.long]

LEVELS = 4_500
PAIR = pair_id("WETH/USDC")
LEAVER, RIVAL = dev_account(5), dev_account(6)
SMALL_BATCH = 3_000_000
# What an order that opens a level costs at most with a right hint, once it has fired or left its place.
HINTED_GAS = 80_000

_COINBASES = (f"0x{number:040x}" for number in count(1 << 16))


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def deep_ladder():
    async with LocalChain.start(extra_args=RECENT_STATES_ONLY) as chain:
        books = await DeepBooks.build(chain, LEVELS, markets=1)
        view, _ = await books.exchange.markets()
        await chain.fund(books.exchange, [LEAVER], {view.market.quote: 10**10})
        yield books


@pytest_asyncio.fixture(loop_scope="module")
async def books(deep_ladder):
    rpc = deep_ladder.chain.rpc
    snapshot = await rpc.call("evm_snapshot")
    # Anvil prunes states by block hash, so a block that an earlier test also made could lose its state.
    await rpc.call("anvil_setCoinbase", next(_COINBASES))
    await rpc.call("evm_mine")
    yield deep_ladder
    await rpc.call("evm_revert", snapshot)
    await rpc.call("evm_setAutomine", True)


def deep(index):
    """A price with no level, near the ladder's far end, and ten levels from the next."""
    return level_price(False, LEVELS - 2 - 10 * index) - TICK


def bid(price, **fields):
    return Instruction(Action.LIMIT, PAIR, False, price, SIZE, **fields)


def deep_stops(number):
    return [Instruction(Action.STOP_LIMIT, PAIR, False, deep(n), SIZE, MID) for n in range(number)]


def deep_moves(order_id, number):
    return [Instruction(Action.MOVE, price=deep(n), order_id=order_id) for n in range(1, number + 1)]


ASK = Instruction(Action.LIMIT, PAIR, True, MID, SIZE)
TRIGGER = Instruction(Action.IOC, PAIR, False, MID, SIZE)
SWEEP = Instruction(Action.IOC, PAIR, True, level_price(False, 299), 300 * SIZE)


async def queue(books, key, *instructions):
    return await mine_calls(books.chain, key, books.exchange.enqueue(*instructions))


async def next_id(books):
    return (await books.exchange.queue_bounds()).stop


async def process_blindly(books, max_steps):
    """As a rival who gives no hints."""
    call = books.exchange.order_book("processBounded", 1, 10**6, max_steps, [], NO_ADDRESS)
    await mine_calls(books.chain, RIVAL, call)


async def leave(books, meanwhile=None):
    """Returns the calls that processed the queue. `meanwhile` comes between each estimate and its block."""
    exchange, meter = books.exchange, await Meter.start(books.chain.rpc)
    await queue(books, LEAVER, bid(level_price(False, 0)))
    async with await AsyncClient.connect(exchange.deployment, LEAVER) as client:
        rpc = client._session.wallet.rpc
        call = rpc.call_once

        async def interrupted(method, *params):
            if meanwhile and method == "eth_sendRawTransaction":
                await meanwhile()
            return await call(method, *params)

        rpc.call_once = interrupted
        left = await client.exit()
    view, _ = await exchange.markets()
    assert (len(left.cancelled), left.failed) == (1, {})
    assert await exchange.balances([(LEAVER.address, view.market.quote)]) == [(0, 0)]
    calls = await meter.of(LEAVER, exchange.order_book)
    assert max(mined.used for mined in calls) <= steps.gas_for(STEPS_PER_CALL)
    return calls


async def rested(books, number):
    """Whether the attacker's orders are at the first deep prices."""
    depth = await books.exchange.depth(PAIR, False, block=await books.chain.rpc.block_number())
    return {deep(n) for n in range(number)} <= {level.price for level in depth}


def total(calls):
    return sum(mined.used for mined in calls)


# Stops that rest deep in the book


async def test_the_matcher_hints_each_of_many_stops_that_fire_on_one_trade(books):
    sent = await queue(books, ATTACKER, *deep_stops(40))
    sent += await queue(books, ACCOMPLICE, ASK) + await queue(books, ATTACKER, TRIGGER)
    meter = await Meter.start(books.chain.rpc)
    async with matching(books.exchange, batch_gas=SMALL_BATCH):
        assert await rested(books, 40)
    assert await meter.gas(OPERATOR) < 2 * 40 * HINTED_GAS < BUDGET * sent


async def test_the_relay_hints_the_stops_that_its_own_transaction_fires(books):
    await queue(books, ATTACKER, *deep_stops(40))
    await queue(books, ACCOMPLICE, ASK)
    async with matching(books.exchange) as matcher:
        meter = await Meter.start(books.chain.rpc)
        await matcher.relay.accept(signed(books.exchange, ATTACKER, TRIGGER))
        await settled(matcher)
    (relayed,) = await meter.of(OPERATOR)
    assert await rested(books, 40)
    assert relayed.used < 40 * HINTED_GAS


async def test_exit_hints_more_fired_stops_than_one_call_holds(books):
    await queue(books, ATTACKER, *deep_stops(120))
    await queue(books, ACCOMPLICE, ASK)
    await queue(books, ATTACKER, TRIGGER)
    assert total(await leave(books)) < 2 * 120 * HINTED_GAS
    assert await rested(books, 120)


async def test_exit_finds_the_stop_that_a_paused_request_has_in_hand(books):
    await queue(books, ATTACKER, *deep_stops(10))
    await queue(books, ACCOMPLICE, ASK)
    await process_blindly(books, steps.PER_CALL)
    await queue(books, ATTACKER, TRIGGER)
    await process_blindly(books, 300)
    assert not await rested(books, 1)
    assert total(await leave(books)) < 300_000 + 10 * HINTED_GAS
    assert await rested(books, 10)


# Moves to the far end


async def test_exit_hints_moves_to_the_far_end(books):
    sent = await queue(books, ATTACKER, bid(deep(0)), *deep_moves(await next_id(books), 20))
    assert total(await leave(books)) < 22 * HINTED_GAS < BUDGET * sent


async def test_exit_hints_replaces_to_the_far_end(books):
    order_id = await next_id(books)
    replaces = [replace_order(PAIR, False, deep(n), -SIZE // 100, order_id=order_id) for n in range(1, 21)]
    sent = await queue(books, ATTACKER, bid(deep(0)), *replaces)
    assert total(await leave(books)) < 22 * HINTED_GAS < BUDGET * sent


async def test_exit_resumes_a_move_that_a_rival_left_half_way_down_the_ladder(books):
    await queue(books, ATTACKER, bid(MID), *deep_moves(await next_id(books), 3))
    await process_blindly(books, 300)
    assert total(await leave(books)) < 300_000 + 5 * HINTED_GAS


async def test_exit_stays_right_while_others_queue_and_process(books):
    order_id = await next_id(books)
    await queue(books, ATTACKER, bid(deep(0)), *deep_moves(order_id, 90))
    turns = count()

    async def meanwhile():
        await queue(books, ATTACKER, *deep_moves(order_id, 2))
        await process_blindly(books, 1 if next(turns) % 2 else 400)

    assert total(await leave(books, meanwhile)) < 100 * HINTED_GAS


async def test_the_relay_follows_client_ids_and_the_levels_that_its_own_bundles_make_and_empty(books):
    exchange, first_id = books.exchange, await next_id(books)
    # The ladder's orders have the ids 1 and up, best first.
    emptied = [Instruction(Action.CANCEL, order_id=depth + 1) for depth in range(LEVELS - 30, LEVELS - 20)]
    async with matching(exchange) as matcher:
        await queue(books, ATTACKER, bid(MID, client_id=7))
        await settled(matcher)
        meter = await Meter.start(books.chain.rpc)
        bundles = [
            signed(exchange, MAKER, *emptied),
            signed(exchange, LEAVER, bid(deep(9))._replace(amount=10**6 * SIZE)),
            signed(exchange, ATTACKER, bid(level_price(False, LEVELS - 21), client_id=8)),
            signed(exchange, ATTACKER, Instruction(Action.MOVE, price=deep(0), client_id=8)),
            signed(exchange, ATTACKER, Instruction(Action.MOVE, price=deep(2), client_id=7), bid(deep(2))),
        ]
        verdicts = await asyncio.gather(*map(matcher.relay.accept, bundles))
        await settled(matcher)
    assert isinstance(verdicts[1][0], Refused)
    assert verdicts[-1] == [first_id + 13, first_id + 14]
    (relayed,) = await meter.of(OPERATOR)
    assert relayed.used < 15 * HINTED_GAS


async def test_a_signer_who_spoils_the_relays_hint_before_the_block_buys_no_walk(books, monkeypatch):
    exchange, rpc = books.exchange, books.chain.rpc
    cancels = [
        Instruction(Action.CANCEL, order_id=order_id) for order_id in range(LEVELS - 1, LEVELS - 9, -1)
    ]
    async with matching(exchange, standby_seconds=3600) as matcher:
        meter, estimate = await Meter.start(rpc), relay_planner.estimate_gas

        async def estimate_and_lose_the_level(*arguments):
            gas = await estimate(*arguments)
            await queue(books, MAKER, *cancels)
            await process_blindly(books, steps.PER_CALL)
            return gas

        monkeypatch.setattr(relay_planner, "estimate_gas", estimate_and_lose_the_level)
        (request_id,) = await matcher.relay.accept(signed(exchange, ATTACKER, bid(deep(0))))
    (relayed,) = await meter.of(OPERATOR)
    assert await exchange.queue_bounds() == range(request_id, request_id + 1)
    assert relayed.used < 400_000


# A sweep of hundreds of makers


@pytest.mark.parametrize("route", ["wallet", "relay"])
async def test_a_matcher_with_a_small_batch_gas_finishes_a_long_sweep_within_it(books, route):
    meter = await Meter.start(books.chain.rpc)
    async with matching(books.exchange, batch_gas=SMALL_BATCH) as matcher:
        if route == "wallet":
            await queue(books, ATTACKER, SWEEP)
        else:
            await matcher.relay.accept(signed(books.exchange, ATTACKER, SWEEP))
        await settled(matcher)
    calls = await meter.of(OPERATOR)
    assert all(mined.succeeded and mined.limit <= SMALL_BATCH for mined in calls)
    assert (await books.exchange.depth(PAIR, False, 1))[0].price == level_price(False, 300)


async def test_exit_finishes_a_long_sweep_in_bounded_calls(books):
    await queue(books, ATTACKER, SWEEP)
    assert len(await leave(books)) > 300 * steps.MAKER // (STEPS_PER_CALL + steps.MARKET)


# Void orders that are left for the matcher to remove


@pytest.mark.parametrize("action", [Action.LIMIT, Action.STOP_LIMIT])
async def test_placing_and_removing_void_orders_stays_within_the_budget(books, action):
    """Each is as cheap to queue as can be, and opens a level of its own."""
    exchange, stop = books.exchange, action is Action.STOP_LIMIT
    orders = [bid(deep(n))._replace(action=action, stop_price=(MID + n * TICK) * stop) for n in range(120)]
    call = exchange.sequencer(
        "submitAndProcess", pack_instructions([*orders, void_all()]), 0, 0, [], NO_ADDRESS
    )
    async with matching(exchange, expiry_seconds=0.05) as matcher:
        live = matcher.mirror.planner.engine.orders
        await matcher.until(lambda: not any(order.lapse(1) for order in live.values()))
        await settled(matcher)
        before, meter = len(live), await Meter.start(books.chain.rpc)
        sent = await mine_calls(books.chain, LEAVER, call)
        await settled(matcher)
        await matcher.until(lambda: len(live) == before)
        await settled(matcher)
    assert 120 * HINTED_GAS < await meter.gas(OPERATOR) <= BUDGET * sent


# A fill-or-kill that is killed after 200 levels


@pytest.mark.parametrize("kind", ["killed foks", "foks on void makers"])
async def test_killed_foks_stay_within_the_budget_by_every_route(books, kind):
    exchange = books.exchange
    foks = [instruction for _, instruction in Play(kind, 12, 2).requests(books, 0)]
    await mine_calls(books.chain, ATTACKER, exchange.gateway("setDelegate", ACCOMPLICE.address, 2**39))

    def routes(items):
        packed, bundles = pack_instructions(items), [signed(exchange, ATTACKER, *items) for _ in range(2)]
        yield ATTACKER, exchange.enqueue(*items)
        yield ATTACKER, exchange.sequencer("submitAndProcess", packed, 0, 0, [], NO_ADDRESS)
        # Its one step goes on the cancel, and the orders are left over.
        behind_a_cancel = pack_instructions([Instruction(Action.CANCEL, order_id=books.finished_id)]) + packed
        yield ATTACKER, exchange.sequencer("submitAndProcess", behind_a_cancel, 1, 0, [], NO_ADDRESS)
        yield ACCOMPLICE, exchange.enqueue_for(ATTACKER.address, *items)
        yield ACCOMPLICE, exchange.gateway("submitForAndProcess", ATTACKER.address, packed, 0, 0, [])
        yield ACCOMPLICE, exchange.gateway("relay", bundles[:1])
        yield ACCOMPLICE, exchange.gateway("relayPacked", pack_bundles(bundles[1:]), 0, 0, [])

    async with matching(exchange, batch_gas=SMALL_BATCH) as matcher:
        for items in (foks[:1], foks):
            for key, call in routes(items):
                meter = await Meter.start(books.chain.rpc)
                sent = await mine_calls(books.chain, key, call)
                await settled(matcher)
                assert 800_000 * len(items) < await meter.gas(OPERATOR) <= BUDGET * sent


async def test_a_short_search_finds_no_sequence_over_the_budget(deep_ladder):
    findings = await search(deep_ladder, seed=1, mutations=4, size=6)
    assert {play.kind for finding in findings for play in finding.attack.plays} == set(KINDS)
    # Killed foks are dear enough to show that the search measures what it should.
    assert BUDGET / 2 < findings[0].ratio <= BUDGET, findings[0]

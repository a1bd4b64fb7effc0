"""Void orders, replaces and bound moves, from the instruction to the views, on each version."""

import pytest

from fairbook.engine.events import Outcome, RequestProcessed
from fairbook.engine.model import ONE, Action, Result
from fairbook.errors import FairbookError
from fairbook.protocol.bundles import Bundle, Domain
from fairbook.protocol.due_round import read_due_round
from fairbook.protocol.errors import InvalidOrder
from fairbook.protocol.hints.new_requests import read_level_hints
from fairbook.protocol.hints.waiting_requests import read_hints
from fairbook.protocol.instructions import (
    NO_PAIR,
    Instruction,
    cancel_after,
    move_order,
    replace_order,
    size_change,
    void_all,
)
from fairbook.protocol.request_words import UNKNOWN_FUNDS
from fairbook.protocol.stored_state import read_engine, read_requests
from tests.support.auctions import end_round, now, process, set_time
from tests.support.matching import signed
from tests.support.released import on_every_version, on_released_contracts
from tests.support.venue import ALICE, BOB, CAROL, SYMBOL


async def foretold_and_logged(venue):
    """The queue's outcomes by the views alone, and then by the chain."""
    exchange, block = venue.exchange, await venue.chain.rpc.block_number()
    views = await exchange.markets(block)
    markets = {view.market.number: view.market for view in views}
    requests = await read_requests(exchange, await exchange.queue_bounds(), markets, block)
    engine = await read_engine(exchange, views, block, [ALICE.address, BOB.address])
    foretold = [outcome for request in requests for outcome in engine.process(request)]
    return foretold, [event for event in await venue.drain() if isinstance(event, Outcome)]


@pytest.mark.parametrize(("change", "text"), [(15 * ONE // 10, "+1.5"), (-ONE // 4, "-0.25"), (0, "")])
def test_a_wallet_shows_a_replaces_side_and_signed_change(change, text):
    item = replace_order(b"pair", False, ONE, change, order_id=7)
    message = Domain(1, ALICE.address, {b"pair": SYMBOL}).message(Bundle("", "", (item,), 0, 0, 0))
    (shown,) = message["requests"]
    assert (shown["action"], shown["side"], shown["amount"]) == ("replace", "buy", text)
    assert size_change(item) == change


def test_a_change_that_would_wrap_around_is_refused():
    with pytest.raises(FairbookError, match="does not fit"):
        replace_order(NO_PAIR, False, ONE, 2**255)


@on_released_contracts
@pytest.mark.parametrize("item", [void_all(), cancel_after(0), replace_order(b"pair", False, ONE, ONE)])
async def test_older_contracts_refuse_the_new_instructions_by_their_version(venue, item):
    with pytest.raises(InvalidOrder, match=f"version {venue.exchange.version.number} contracts"):
        venue.exchange.enqueue(item)


@on_released_contracts
async def test_older_contracts_get_a_move_without_its_market_and_side_unless_it_is_signed(venue):
    (ask,) = await venue.enqueue(ALICE, venue.order("sell", 100, 1))
    move = move_order(venue.market.pair, True, 101 * ONE, order_id=ask)
    (move_id,) = await venue.enqueue(ALICE, move)
    assert RequestProcessed(move_id, Result.OK) in await venue.drain()
    with pytest.raises(InvalidOrder, match="take no market or side"):
        venue.exchange.signed.relay([signed(venue.exchange, ALICE, move)])


async def test_a_move_that_names_the_other_side_is_refused_in_plain_words(venue):
    (ask,) = await venue.enqueue(ALICE, venue.order("sell", 2000, 10))
    with pytest.raises(InvalidOrder, match=f"order {ask} is of another market or side"):
        await venue.enqueue(ALICE, move_order(venue.market.pair, False, 201 * ONE // 100, order_id=ask))


@on_every_version
async def test_the_engine_follows_each_version_where_a_post_only_move_meets_an_expired_maker(venue):
    expiry = await now(venue) + 100
    await venue.enqueue(BOB, venue.order("buy", 100, 1, expiry=expiry))
    (ask,) = await venue.enqueue(ALICE, venue.order("sell", 105, 1))
    await set_time(venue, expiry)
    (move,) = await venue.enqueue(ALICE, Instruction(Action.MOVE_POST_ONLY, price=100 * ONE, order_id=ask))
    foretold, logged = await foretold_and_logged(venue)
    result = Result.OK if venue.exchange.version.void_orders else Result.WOULD_TAKE
    assert foretold == logged
    assert RequestProcessed(move, result) in logged


async def test_a_large_top_up_comes_from_its_own_log_or_view(venue):
    exchange, terms = venue.exchange, (venue.market.pair, False, 2000 * ONE)
    (bid,) = await venue.enqueue(ALICE, venue.order("buy", 2000, 1))
    call = exchange.enqueue(replace_order(*terms, 1000 * ONE, order_id=bid))
    logs = (await venue.chain.wallet(ALICE).transact(call))["logs"]
    decoder = await exchange.decoder()
    assert [decoder.decode(some)[0].funds for some in (logs, logs[1:])] == [2 * 10**6 * ONE**2, UNKNOWN_FUNDS]
    foretold, logged = await foretold_and_logged(venue)
    assert foretold == logged


async def test_the_views_show_void_orders_survivors_and_waiting_voidings(venue):
    exchange, pair, deadline = venue.exchange, venue.market.pair, await now(venue) + 100
    stop = venue.order("sell", 103, 1, Action.STOP_LIMIT, stop_price=100 * ONE)
    _, ask, survivor = await venue.enqueue(ALICE, cancel_after(deadline), venue.order("sell", 102, 1), stop)
    await venue.drain()
    best = await exchange.best_order(pair, True)
    assert (best.id, best.lapses_at, await exchange.best_order(pair, False)) == (ask, deadline, None)

    await set_time(venue, deadline)
    await venue.enqueue(BOB, venue.order("buy", 100, 2))
    await venue.enqueue(CAROL, venue.order("sell", 100, 1))
    await venue.drain()
    assert (
        await exchange.best_live_price(pair, True, await venue.chain.rpc.block_number(), deadline)
        == 103 * ONE
    )

    await venue.enqueue(BOB, void_all())
    await venue.enqueue(ALICE, move_order(pair, True, 99 * ONE, order_id=survivor))
    await venue.enqueue(CAROL, venue.order("buy", 110, 3))
    foretold, logged = await foretold_and_logged(venue)
    assert foretold == logged


async def test_the_views_price_a_round_by_what_was_void_at_its_end(rounds):
    exchange = rounds.exchange
    await rounds.enqueue(ALICE, rounds.order("sell", 40, 5), void_all(), rounds.order("sell", 50, 1))
    await rounds.enqueue(BOB, rounds.order("buy", 50, 9))
    end = await end_round(rounds)
    await rounds.enqueue(ALICE, void_all())
    await rounds.drain()
    view = (await exchange.markets())[-1]
    assert await read_due_round(exchange, view, await rounds.chain.rpc.block_number()) == (end, 50 * ONE, ONE)

    await rounds.enqueue(CAROL, rounds.order("buy", 60, 1))
    foretold, logged = await foretold_and_logged(rounds)
    assert foretold == logged


@pytest.mark.parametrize(
    ("price", "change", "hints"), [(75, ONE, [80, 75]), (75, -2 * ONE, [80]), (90, -ONE, [80])]
)
async def test_a_replace_is_hinted_as_a_move_unless_it_stays_or_goes(venue, price, change, hints):
    _, bid, _, _ = await venue.enqueue(ALICE, *(venue.order("buy", at, 2) for at in (100, 90, 85, 80)))
    await venue.drain()
    items = (
        replace_order(venue.market.pair, False, price * ONE, change, order_id=bid),
        venue.order("buy", 70, 1),
    )
    own = await read_level_hints(venue.exchange, range(0), ALICE.address, items)
    await venue.enqueue(ALICE, *items)
    waiting = await venue.exchange.queue_bounds()
    of_others = await read_level_hints(venue.exchange, waiting)
    for_exit = [hint.keyed for hint in (await read_hints(venue.exchange, waiting.stop, 10)).hints]
    for keyed in (own, of_others, for_exit):
        assert [hint % 2**128 // ONE for hint in keyed] == hints


async def test_a_move_that_is_paused_among_void_makers_is_hinted_as_if_it_began_now(venue):
    exchange, pair = venue.exchange, venue.market.pair
    await venue.enqueue(BOB, *[venue.order("sell", 100, 1)] * 4, void_all())
    (bid,) = await venue.enqueue(ALICE, venue.order("buy", 90, 1))
    await venue.drain()
    move = move_order(pair, False, 100 * ONE, order_id=bid, post_only=True)
    *_, last = await venue.enqueue(ALICE, move, venue.order("buy", 95, 1))
    await process(venue, 60)
    assert await exchange.is_paused(pair, await venue.chain.rpc.block_number())
    plan = await read_hints(exchange, last + 1, 10)
    assert [(hint.order_id, hint.price) for hint in plan.hints] == [(bid, 0), (last, 100 * ONE)]

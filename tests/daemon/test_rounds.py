"""The matcher and its relay on a market of rounds."""

import asyncio
import time

import pytest

from fairbook.daemon.follow.snapshots import SnapshotStore
from fairbook.daemon.monitoring.audit import audit
from fairbook.daemon.plan.costs import MIN_BATCH_GAS
from fairbook.engine.model import ONE, Action, Rules
from fairbook.protocol.calls import read
from fairbook.protocol.hints.waiting_requests import read_hints
from fairbook.protocol.instructions import Instruction
from tests.support.auctions import (
    ROUND,
    WHOLE,
    auction_venue,
    end_round,
    now,
    process,
    request_clear,
    set_last_trade,
    set_time,
)
from tests.support.books import set_oracle
from tests.support.matcher_rig import NEVER, RIVAL, metric
from tests.support.matching import Meter, signed
from tests.support.proxy import Refusal
from tests.support.venue import ALICE, BOB, OPERATOR
from tests.support.waiting import until


@pytest.fixture
def round_terms():
    return WHOLE | {"symbol": "WETH2/USDC", "rules": Rules(-2, 10)}


async def cross(rig, rounds, pairs=1):
    await rig.queue(ALICE, *(rounds.order("buy", 55 + n, 2, Action(n % 2)) for n in range(pairs)))
    await rig.queue(BOB, *[rounds.order("sell", 45, 2)] * pairs)


async def cleared(rig, rounds, *matchers):
    """Waits for the due round's clearing, and returns the last price."""

    async def is_done():
        return not (await read(rig.rpc, rig.exchange.lens("getAuction", rounds.market.pair)))[1]

    await until(lambda: _is_empty(rig))
    await until(is_done)
    await rig.settled(*matchers)
    return (await rig.exchange.markets())[-1].last_price // ONE


async def _is_empty(rig):
    return not await rig.exchange.queue_bounds()


async def some_blocks_later(rig, *matchers):
    for _ in range(3):
        await rig.mine()
        await rig.settled(*matchers)


def clears(matcher):
    return metric(matcher, "transactions_total", kind="clear")


@pytest.mark.parametrize("terms", [{}, {"auction_seconds": 0, "opens_in": 500}], ids=["round", "opening"])
@pytest.mark.parametrize(
    ("bid", "action", "requests"),
    [(55, Action.LIMIT, 1), (40, Action.IOC, 1), (40, Action.LIMIT, 0)],
    ids=["crossed", "an ioc", "nothing to clear"],
)
async def test_one_clear_request_follows_a_round_that_needs_it(rig, venue, terms, bid, action, requests):
    rounds = await auction_venue(venue, **terms)
    # Every opening needs it.
    requests = requests or bool(rounds.market.opens_at)
    async with rig.matcher() as matcher:
        await rig.queue(ALICE, rounds.order("buy", bid, 1, action), rounds.order("sell", 45, 1))
        await some_blocks_later(rig, matcher)
        assert clears(matcher) == 0
        await end_round(rounds)
        if requests:
            await cleared(rig, rounds, matcher)
        await some_blocks_later(rig, matcher)
    assert clears(matcher) == requests


@pytest.mark.parametrize("venue", ["second", "latest"], indirect=True)
async def test_an_opening_whose_only_ioc_was_cancelled_is_cleared_and_then_quotes(rig, venue):
    opening = await auction_venue(venue, 0, opens_in=500)
    ioc, _ = await opening.enqueue(
        ALICE, opening.order("buy", 40, 1, Action.IOC), opening.order("sell", 45, 1)
    )
    await opening.enqueue(ALICE, Instruction(Action.CANCEL, order_id=ioc))
    async with rig.matcher() as matcher:
        await end_round(opening)
        await cleared(rig, opening, matcher)
    assert (
        await rig.exchange.router.quote(opening.market.pair, False, 45 * 10**6, "latest")
    ).used == 45 * 10**6


async def test_a_request_after_the_rounds_end_spares_the_clear_request(rig, rounds):
    async with rig.matcher() as matcher:
        await cross(rig, rounds)
        await rig.settled(matcher)
        await set_time(rounds, rounds.market.round_end(await now(rounds)), mine=False)
        await rig.queue(ALICE, rounds.order("buy", 1, 1))
        await some_blocks_later(rig, matcher)
    assert (clears(matcher), (await rig.exchange.markets())[1].last_price) == (0, 50 * ONE)


@pytest.mark.parametrize("has_pending_block", [True, False])
async def test_a_round_is_cleared_on_a_chain_that_makes_no_block_by_itself(
    rig, proxy, rounds, has_pending_block
):
    async def refuse_pending(params, forward):
        if params[0] == "pending":
            raise Refusal("pending block is not available")
        return await forward()

    if not has_pending_block:
        proxy.rules["eth_getBlockByNumber"] = refuse_pending
    await cross(rig, rounds)
    async with rig.matcher() as matcher:
        await rig.settled(matcher)
        await set_time(rounds, rounds.market.round_end(await now(rounds)) - 1)
        assert await cleared(rig, rounds, matcher) == 50
    assert clears(matcher) == 1


async def test_a_matcher_that_starts_after_the_end_does_not_count_from_the_last_block(rig, rounds):
    await cross(rig, rounds)
    await rounds.drain()
    await rig.rpc.call("evm_increaseTime", ROUND)
    async with rig.matcher() as matcher:
        assert await cleared(rig, rounds, matcher) == 50
    assert clears(matcher) == 1


async def test_this_machines_date_ends_no_round(rig, rounds, monkeypatch):
    await cross(rig, rounds)
    later = await now(rounds) + 100 * ROUND
    monkeypatch.setattr(time, "time", lambda: later)
    async with rig.matcher() as matcher:
        await some_blocks_later(rig, matcher)
    assert clears(matcher) == 0


async def test_a_clear_request_that_waits_for_a_block_is_not_sent_again(rig, proxy, rounds):
    await cross(rig, rounds)
    async with rig.matcher(silence_seconds=0.1) as matcher:
        await rig.settled(matcher)
        await rig.stop_mining()
        await end_round(rounds)
        await until(lambda: metric(matcher, "transactions_in_flight"))
        looks = proxy.calls["eth_getBlockByNumber"]
        await until(lambda: proxy.calls["eth_getBlockByNumber"] > looks + 9)
        assert metric(matcher, "transactions_in_flight") == 1
        await rig.resume_mining()
        await cleared(rig, rounds, matcher)
    assert clears(matcher) == 1


async def test_a_standby_clears_only_when_nobody_else_does(rig, rounds):
    async with rig.matcher(RIVAL, standby_seconds=1) as standby:
        async with rig.matcher() as main:
            await cross(rig, rounds)
            await rig.settled(main)
            await end_round(rounds)
            await cleared(rig, rounds, main, standby)
            await cross(rig, rounds)
            await rig.settled(main)
        assert (clears(main), clears(standby)) == (1, 0)
        await end_round(rounds)
        await cleared(rig, rounds, standby)
    assert clears(standby) == 1


@pytest.mark.parametrize("first", [None, Action.FOK], ids=["by the matcher", "by a fill-or-kill"])
async def test_a_long_clearing_stays_within_batch_gas(rig, venue, first):
    opening = await auction_venue(venue, 0, opens_in=500, **WHOLE)
    await cross(rig, opening, 70)
    await opening.drain()
    await end_round(opening)
    if first:
        await rig.queue(BOB, opening.order("buy", 50, 1, first))
    meter = await Meter.start(rig.rpc)
    async with rig.matcher(batch_gas=MIN_BATCH_GAS) as matcher:
        assert await cleared(rig, opening, matcher) == 50
    mined = await meter.of(OPERATOR, rig.exchange.order_book)
    assert 3 < len(mined) < 50
    assert all(each.succeeded and each.limit <= MIN_BATCH_GAS for each in mined)


async def test_a_reorg_of_the_clearing_has_the_round_cleared_again(rig, rounds):
    await cross(rig, rounds, 3)
    async with rig.matcher(replace_after_seconds=0.5) as matcher:
        await rig.settled(matcher)
        await end_round(rounds)
        ended = await rig.rpc.block_number()
        await cleared(rig, rounds, matcher)
        await rig.reorg(await rig.rpc.block_number() - ended)
        assert await cleared(rig, rounds, matcher) == 50
    assert (clears(matcher), metric(matcher, "reorgs_total")) == (2, 1)


async def test_a_snapshot_of_a_paused_clearing_resumes(rig, venue, tmp_path):
    opening = await auction_venue(venue, 0, opens_in=500, rules=Rules(-2, 10), **WHOLE)
    await cross(rig, opening, 6)
    await rig.queue(ALICE, opening.order("buy", 10, 1, Action.IOC))
    await opening.drain()
    await end_round(opening)
    await request_clear(opening)
    await process(opening, 300)
    await rig.mine(2)
    async with rig.matcher(data_dir=tmp_path, reorg_depth=1, standby_seconds=NEVER):
        pass
    saved = SnapshotStore(tmp_path, rig.exchange.deployment).read()
    assert saved.paused
    assert saved.outcomes_seen

    async with rig.matcher(data_dir=tmp_path, audit_seconds=NEVER) as matcher:
        await cleared(rig, opening, matcher)
        await until(lambda: metric(matcher, "audits_total", result="agrees"))
    assert (metric(matcher, "resyncs_total"), metric(matcher, "orders")) == (0, 0)


@pytest.mark.parametrize(
    ("field", "wrong"), [("iocs", []), ("due_at", 1), ("continuous_rules", Rules(10, 10))], ids=str
)
async def test_the_audit_compares_an_open_round(rig, rounds, field, wrong):
    await cross(rig, rounds, 2)
    async with rig.matcher() as matcher:
        await rig.settled(matcher)
    state = matcher.mirror.current()
    setattr(state.engine.books[2], field, wrong)

    (difference,) = await audit(rig.exchange, state, matcher.mirror.tip.number)
    assert difference.startswith("WETH2/USDC")


@pytest.mark.parametrize(("bid", "updates"), [(55, 1), (40, 0)], ids=["crossed", "not crossed"])
async def test_a_price_that_would_expire_before_the_clearing_is_renewed_at_once(rig, rounds, bid, updates):
    await set_last_trade(rounds, 46)
    feed = await set_oracle(rounds, 53 * ONE, max_age=ROUND // 2)
    await set_time(rounds, await now(rounds) + ROUND * 3 // 4)
    await rounds.chain.owner.transact(feed("setAnswer", 53 * ONE))
    async with rig.matcher(oracle_seconds=NEVER) as matcher:
        await rig.settled(matcher)
        await rig.queue(ALICE, rounds.order("buy", bid, 1, Action.IOC), rounds.order("sell", 45, 1))
        await until(lambda: metric(matcher, "transactions_total", kind="price") == updates)
        await some_blocks_later(rig, matcher)
        await end_round(rounds)
        assert await cleared(rig, rounds, matcher) == (53 if updates else 46)
    assert metric(matcher, "transactions_total", kind="price") == updates


@pytest.mark.parametrize(("pairs", "is_instant"), [(3, True), (60, False)])
async def test_the_relay_clears_a_round_with_a_bundle_if_both_fit(rig, rounds, pairs, is_instant):
    await cross(rig, rounds, pairs)
    await rounds.drain()
    await end_round(rounds)
    orders = [rounds.order("buy", price, 1, Action.IOC) for price in (30, 20, 25)]
    async with rig.matcher(standby_seconds=NEVER, batch_gas=3_000_000) as matcher:
        ids = await matcher.relay.accept(signed(rig.exchange, ALICE, *orders))
        assert len(await rig.exchange.queue_bounds()) == (0 if is_instant else len(ids))
    assert metric(matcher, "reverts_total", kind="relay") == 0
    async with rig.matcher(RIVAL) as matcher:
        await rig.settled(matcher)


async def test_the_relay_has_the_gas_for_many_cheap_requests_at_once(rig, rounds):
    """An instant call asks for a floor of gas a request, however little processing them takes."""
    (gone,) = await rounds.enqueue(ALICE, rounds.order("buy", 1, 1))
    cancel = Instruction(Action.CANCEL, order_id=gone)
    await rounds.enqueue(ALICE, cancel)
    await rounds.drain()
    async with rig.matcher(standby_seconds=NEVER, batch_size=100) as matcher:
        bundles = [signed(rig.exchange, ALICE, *[cancel] * 20) for _ in range(5)]
        verdicts = await asyncio.gather(*map(matcher.relay.accept, bundles))
    assert [request_id for ids in verdicts for request_id in ids] == list(range(3, 103))
    assert not await rig.exchange.queue_bounds()
    assert metric(matcher, "transactions_total", kind="relay") == 1


async def test_a_wallet_that_finds_a_clearing_paused_still_gives_hints(rig, rounds, connect):
    await rounds.enqueue(BOB, *(rounds.order("sell", 200 + n, 1) for n in range(100)))
    await cross(rig, rounds, 4)
    await rounds.drain()
    await end_round(rounds)
    await rounds.enqueue(ALICE, *(rounds.order("sell", 400 - n, 1, Action.IOC) for n in range(10)))
    await process(rounds, 200)
    assert await rig.exchange.is_paused(rounds.market.pair, await rig.rpc.block_number())

    plan = await read_hints(rig.exchange, (await rig.exchange.queue_bounds()).stop, 10)
    assert [hint.price for hint in plan.hints] == [299 * ONE] * 10
    assert set((await (await connect(ALICE)).exit()).withdrawn) == {"WETH", "USDC"}

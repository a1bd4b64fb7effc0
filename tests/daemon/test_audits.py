"""The scheduled audit, and `fairbook audit`."""

import pytest

from fairbook.daemon.follow.mirror import Mirror
from fairbook.daemon.follow.snapshots import SnapshotStore
from fairbook.daemon.monitoring.audit import audit
from fairbook.deploy.deployer import create
from fairbook.engine.model import ONE, Action
from fairbook.protocol.abi import erc20, signatures
from fairbook.protocol.instructions import cancel_after, void_all
from fairbook.sync.follower import Advance, Block
from fairbook.sync.gaps import LogsMissing
from tests.support.matcher_rig import NEVER, metric
from tests.support.proxy import Refusal
from tests.support.venue import ALICE
from tests.support.waiting import until


@pytest.fixture
async def wrong_snapshot(rig, venue, tmp_path):
    """Well formed, and one unit out."""
    async with rig.matcher(data_dir=tmp_path, reorg_depth=1) as matcher:
        await rig.trade()
        await rig.settled(matcher)
    store = SnapshotStore(tmp_path, rig.exchange.deployment)
    checkpoint = store.read()
    checkpoint.state.totals[ALICE.address, venue.market.base] += 1
    store.write(store.encode(checkpoint))
    return store.path


def answering_zero(call):
    async def rule(params, forward):
        answer = await forward()
        return "0x" + "0" * (len(answer) - 2) if params[0]["data"] == "0x" + call.data.hex() else answer

    return rule


def audits(matcher, result):
    return metric(matcher, "audits_total", result=result)


async def test_the_first_audit_finds_a_wrong_snapshot_and_resyncs(rig, wrong_snapshot):
    async with rig.matcher(data_dir=wrong_snapshot.parent, audit_seconds=NEVER) as matcher:
        await until(lambda: metric(matcher, "resyncs_total"))
        await rig.trade()
        await rig.settled(matcher)
    assert audits(matcher, "differs") == 1
    assert wrong_snapshot.with_suffix(".rejected").exists()


async def test_audits_amid_trading_find_nothing(rig):
    async with rig.matcher(audit_seconds=0.02, reorg_depth=2) as matcher:

        async def has_audited():
            await rig.trade(1)
            return audits(matcher, "agrees") >= 5

        await until(has_audited)
        await rig.settled(matcher)
    assert audits(matcher, "differs") == metric(matcher, "resyncs_total") == 0


@pytest.mark.parametrize(
    ("field", "wrong", "finding"),
    [
        ("deadline", 0, "void state of"),
        ("stops_below", 0, "void state of"),
        ("survivors", {1}, "void time of"),
    ],
)
async def test_the_audit_compares_void_orders(rig, venue, field, wrong, finding):
    await rig.queue(ALICE, venue.order("sell", 2000, 1), void_all(), cancel_after(2**32 - 1))
    async with rig.matcher() as matcher:
        await rig.settled(matcher)
    state = matcher.mirror.current()
    setattr(state.engine.voids[ALICE.address], field, wrong)

    (difference,) = await audit(rig.exchange, state, matcher.mirror.tip.number)
    assert difference.startswith(finding)


async def test_a_difference_that_lasts_gets_one_resync_only(rig, proxy, venue):
    proxy.rules["eth_call"] = answering_zero(
        rig.exchange.account("getBalance", ALICE.address, venue.market.base)
    )
    async with rig.matcher(audit_seconds=0.05) as matcher:
        await until(lambda: audits(matcher, "differs") >= 3)
        assert "the mirror differs from the chain even after a resync" in matcher.problems()
        proxy.rules.clear()
        await rig.trade()
        await rig.settled(matcher)
        await until(lambda: not matcher.problems())
    assert metric(matcher, "resyncs_total") == 1


async def test_a_short_vault_is_reported_without_a_resync(rig, proxy, venue):
    proxy.rules["eth_call"] = answering_zero(
        erc20(venue.market.base)("balanceOf", rig.exchange.account.address)
    )
    async with rig.matcher(audit_seconds=0.05) as matcher:
        await until(lambda: audits(matcher, "insolvent") >= 2)
        assert any(problem.startswith("insolvent: the vault holds 0") for problem in matcher.problems())
    assert metric(matcher, "resyncs_total") == 0


async def test_an_audit_that_the_node_fails_is_counted_and_runs_again(rig, proxy):
    async def pruned(params, forward):
        raise Refusal("missing trie node")

    async with rig.matcher(audit_seconds=0.05) as matcher:
        proxy.rules["eth_call"] = pruned
        await until(lambda: audits(matcher, "failed"))
        passed = audits(matcher, "agrees")
        proxy.rules.clear()
        await until(lambda: audits(matcher, "agrees") > passed)
    assert metric(matcher, "resyncs_total") == 0


async def test_the_command_names_what_differs(rig, wrong_snapshot):
    await rig.trade()
    sound = await rig.outcome_of("audit")
    wrong = await rig.outcome_of("audit", "--data-dir", wrong_snapshot.parent)

    assert (sound.returncode, wrong.returncode) == (0, 1)
    assert "the vault is solvent" in sound.stdout
    assert f"balance of {ALICE.address}" in wrong.stdout
    assert wrong_snapshot.exists()


async def test_the_command_gives_up_on_a_node_that_dies(rig, proxy):
    async def dies(params, forward):
        proxy.go_down()
        return await forward()

    proxy.rules["eth_getBlockByNumber"] = dies
    done = await rig.outcome_of("audit")
    assert done.returncode == 1
    assert done.stderr == f"fairbook: no node answers at {proxy.url.rpartition('/')[0]}: HTTP 502\n"


@pytest.mark.parametrize("is_processed", [False, True], ids=["queued", "waiting"])
async def test_an_audit_compares_a_stops_worst_price(venue, is_processed):
    stop = venue.order("sell", 0, 1, Action.STOP_MARKET, stop_price=1900 * ONE, worst_price=1850 * ONE)
    (order_id,) = await venue.enqueue(ALICE, stop)
    if is_processed:
        await venue.drain()
    state, block = await mirrored(venue)
    assert await audit(venue.exchange, state, block) == []

    (state.engine.orders[order_id] if is_processed else state.queue[0]).worst_price += ONE
    (difference,) = await audit(venue.exchange, state, block)
    assert str(1851 * ONE) in difference


async def test_an_audit_compares_the_expiry_of_an_oracle_price(venue):
    feed = await create(venue.chain.owner, "MockFeed", 8, 2000 * ONE)
    await venue.chain.owner.transact(
        venue.exchange.sequencer("setOracle", venue.market.pair, feed.address, 60)
    )
    await venue.drain()
    state, block = await mirrored(venue)
    assert await audit(venue.exchange, state, block) == []

    state.engine.books[1].oracle_expiry += 1
    (difference,) = await audit(venue.exchange, state, block)
    assert "oracle price's expiry" in difference


async def test_a_stop_whose_worst_price_was_left_out_of_the_logs_is_noticed(venue):
    await venue.enqueue(ALICE, venue.order("sell", 0, 1, Action.STOP_MARKET, stop_price=1900 * ONE))
    lost = "0x" + signatures("Sequencer", "event")["WorstPriceSet"].hash.hex()
    with pytest.raises(LogsMissing, match="the worst price of order 1"):
        await mirrored(venue, lambda log: log["topics"][0] != lost)


async def mirrored(venue, is_kept=bool):
    """The state that the logs give, and its block."""
    rpc, mirror = venue.chain.rpc, Mirror(venue.exchange.emitters)
    logs, tip = await rpc.call("eth_getLogs", {"fromBlock": "0x0"}), await rpc.header()
    mirror.advance(Advance([Block(tip.number, list(filter(is_kept, logs)))], tip, tip, caught_up=True))
    return mirror.current(), tip.number

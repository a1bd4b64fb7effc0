import gzip
import hashlib
import json

import pytest

from fairbook.daemon.follow.snapshots import SnapshotStore
from fairbook.engine.model import ONE, Action
from fairbook.protocol.deployment import Deployment
from tests.support.matcher_rig import metric
from tests.support.waiting import until


@pytest.fixture
async def snapshot(rig, tmp_path):
    """Left by a matcher that has stopped. Its block is two before the head."""
    async with rig.matcher(data_dir=tmp_path, reorg_depth=2) as matcher:
        await rig.trade(6)
        await rig.settled(matcher)
    return tmp_path / "matcher.snapshot"


def heading_of(path):
    return json.loads(path.read_bytes().partition(b"\n")[0])


def with_heading(content, **changes):
    heading, _, body = content.partition(b"\n")
    return json.dumps(json.loads(heading) | changes).encode() + b"\n" + body


async def test_a_restart_reads_only_the_blocks_after_the_snapshot(rig, proxy, snapshot):
    blocks_read = set()

    async def note(params, forward):
        logs = await forward()
        blocks_read.update(int(log["blockNumber"], 16) for log in logs)
        return logs

    proxy.rules["eth_getLogs"], saved = note, heading_of(snapshot)
    await rig.trade()
    async with rig.matcher(data_dir=snapshot.parent) as matcher:
        await rig.settled(matcher)
    assert min(blocks_read) == saved["block"] + 1
    assert (
        saved["block_hash"] == (await proxy.ask("eth_getBlockByNumber", hex(saved["block"]), False))["hash"]
    )


async def test_snapshots_are_taken_while_it_runs(rig, tmp_path):
    path = tmp_path / "matcher.snapshot"
    async with rig.matcher(data_dir=tmp_path, reorg_depth=1, snapshot_seconds=0.02) as matcher:
        await rig.trade()
        await rig.settled(matcher)
        await rig.mine(2)
        await until(lambda: path.exists() and heading_of(path)["sequence"] == 13)


async def test_a_held_checkpoint_stays_still_while_the_mirror_moves_on(rig):
    async with rig.matcher(reorg_depth=1) as matcher:
        with matcher.mirror.holding_final() as final:
            header = final.header
            await rig.trade()
            await rig.settled(matcher)
            assert (final.header, final.state.head_id) == (header, 1)
        await rig.mine(2)
        await until(lambda: matcher.mirror.final.state.head_id == 13)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda content: content[:-20], "is corrupt"),
        (lambda content: b"\xff\x00", "is corrupt"),
        (lambda content: with_heading(content, chain_id=1), "belongs to another deployment"),
        (lambda content: with_heading(content, contracts={}), "belongs to another deployment"),
        (lambda content: with_heading(content, version=4), "has version 4"),
    ],
)
async def test_an_unusable_snapshot_is_set_aside(rig, snapshot, caplog, spoil, cause):
    snapshot.write_bytes(spoilt := spoil(snapshot.read_bytes()))
    async with rig.matcher(data_dir=snapshot.parent) as matcher:
        await rig.trade(1)
        await rig.settled(matcher)
    (record,) = [record for record in caplog.records if record.message.startswith("snapshot set aside")]
    assert cause in record.cause
    assert snapshot.with_suffix(".rejected").read_bytes() == spoilt
    assert SnapshotStore(snapshot.parent, rig.exchange.deployment).read()


async def test_a_reorg_below_the_snapshot_rebuilds_from_the_chain(rig, snapshot):
    await rig.reorg(5)
    await rig.trade()
    async with rig.matcher(data_dir=snapshot.parent) as matcher:
        await rig.settled(matcher)
    assert metric(matcher, "resyncs_total") == 1
    assert snapshot.with_suffix(".rejected").exists()


VERSION_1 = """{
    "block": [7, "0x07", "0x06", 1700000000], "sequence": 4, "paused": [false, 0],
    "books": [{
        "market": {"number": 1, "pair": "ab", "symbol": "WETH/USDC", "base": "W", "quote": "U",
                   "base_decimals": 18, "quote_decimals": 6, "tick": 1000000, "lot": 10000},
        "rules": [5, 10, 0, 0], "prices": [200000000000, 0],
        "sides": [
            [[199900000000, [[1, "alice", 100000000, 0, 1]]]],
            [[200100000000, [[2, "bob", 200000000, 1800000000, 3]]]],
            [],
            [[190000000000, [[3, "bob", 50000000, 0, 1, 0, 189000000000]]]]
        ]
    }],
    "queue": [{"id": 4, "action": 10, "market": 1, "trader": "alice", "time": 1700000000, "is_ask": false,
               "price": 0, "amount": 0, "funds": 0, "stp": 0, "expiry": 0, "stop_price": 0, "levels": 0,
               "target": 1, "rules": null}],
    "totals": [["alice", "U", 5000000000], ["bob", "W", 3000000000000000000]],
    "fees": {"U": 12}
}"""


def as_version_2(
    capped_fees=False, oracle_expiry=0, queued_worst_price=0, stop_worst_price=0, terms=(0, 0, 0)
):
    data = json.loads(VERSION_1)
    (book,), (request,) = data["books"], data["queue"]
    book["market"]["capped_fees"], book["oracle_expiry"] = capped_fees, oracle_expiry
    book["sides"][3][0][1][0].append(stop_worst_price)
    request["worst_price"] = queued_worst_price
    book["market"] |= dict(zip(("auction_seconds", "opens_at", "base_exponent"), terms, strict=True))
    book["auction"] = [True, terms[1], [1]] if terms[1] else [False, 0, []]
    return data


def as_version_3(data, moves_evict=False, voids=(), voided_late=(), if_void=False):
    (book,), (request,) = data["books"], data["queue"]
    book["market"]["moves_evict"], book["voided_late"] = moves_evict, dict(voided_late)
    request |= {"size_change": 0, "if_void": if_void}
    return data | {"voids": list(voids)}


SECOND = True, 1700003600, 7, 9, (60, 1700000500, 3)
THIRD = True, [["alice", 3, 2, 1700000900, [1]]], {"alice": 0}, True


@pytest.mark.parametrize(
    ("version", "saved", "written"),
    [
        (1, json.loads(VERSION_1), as_version_3(as_version_2())),
        (2, as_version_2(*SECOND), as_version_3(as_version_2(*SECOND))),
        (3, *[as_version_3(as_version_2(*SECOND), *THIRD)] * 2),
    ],
)
def test_a_snapshot_of_each_version_loads_whole(tmp_path, version, saved, written):
    body = gzip.compress(json.dumps(saved).encode())
    heading = {
        "version": version,
        "chain_id": 5,
        "contracts": {"Account": "A"},
        "block": 7,
        "block_hash": "0x07",
    }
    heading |= {"sequence": 4, "sha256": hashlib.sha256(body).hexdigest()}
    store = SnapshotStore(tmp_path, Deployment(5, "", None, None, 0, {"Account": "A"}, ()))
    store.path.write_bytes(json.dumps(heading).encode() + b"\n" + body)

    checkpoint = store.load()

    assert checkpoint.state.balances() == {
        ("alice", "U"): (3001 * 10**6, 1999 * 10**6),
        ("bob", "W"): (5 * 10**17, 25 * 10**17),
    }
    stop = checkpoint.state.engine.orders[3]
    assert (stop.becomes, stop.limit, stop.level.price) == (Action.LIMIT, 1890 * ONE, 1900 * ONE)
    assert json.loads(gzip.decompress(store.encode(checkpoint).partition(b"\n")[2])) == written

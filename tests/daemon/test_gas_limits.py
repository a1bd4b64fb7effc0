"""Batches of a hundred like requests that share nothing, so that no slack hides a request's own cost."""

from benchmarks.bench import MID, PAIR, TICK, Bench, limit
from fairbook.daemon.matcher import Matcher
from fairbook.daemon.settings import Settings
from fairbook.engine.model import ONE, Action, Request
from fairbook.node.transactions import TRANSACTION_GAS_CAP
from fairbook.protocol.calls import estimate_gas
from fairbook.protocol.instructions import Instruction, cancel_after, replace_order, void_all
from tests.support.matcher_rig import running
from tests.support.venue import OPERATOR

CROWD = 100


async def test_a_planned_limit_is_enough_and_not_much_more(chain):
    bench = await Bench.create(chain, CROWD)
    exchange, key = bench.exchange, OPERATOR
    watcher = Matcher(exchange, key, Settings(standby_seconds=3600, audit_seconds=0))
    ratios = {}

    async def play(name, instructions):
        calls = [(who, exchange.enqueue(item)) for who, item in zip(bench.traders, instructions, strict=True)]
        receipts = await chain.mine(calls)
        events = watcher.mirror.decoder.decode(log for receipt in receipts for log in receipt["logs"])
        ids = [event.id for event in events if isinstance(event, Request)]
        await watcher.until(lambda: watcher.mirror.planner.next_id > ids[CROWD - 1])
        head = ids[0]
        while head <= ids[-1]:
            batch = watcher.mirror.planner.next_batch(head, CROWD, TRANSACTION_GAS_CAP)
            call = exchange.process(head, batch.hints)
            ratios.setdefault(name, batch.gas / await estimate_gas(chain.rpc, call, key.address))
            await chain.wallet(key).transact(call, batch.gas)
            head = batch.end_id
            await watcher.until(lambda: watcher.mirror.planner.head_id == head)  # noqa: B023
        return ids

    def asks(offset):
        return [limit(True, MID + (4 * place + offset) * TICK) for place in range(CROWD)]

    def amend(action, ids, **terms):
        return [Instruction(action, order_id=order_id, **terms) for order_id in ids]

    async with running(watcher):
        await watcher.until(watcher.is_idle)
        await play("behind the last level", asks(0))
        await play("behind each level", asks(1))
        await play("ahead of each level", asks(3))
        heads = await play("between two levels", asks(2))
        middles, tails, _ = [await play("join", asks(2)) for _ in range(3)]
        await play("reduce", amend(Action.REDUCE, middles, amount=ONE // 2))
        await play("cancel between two orders", amend(Action.CANCEL, middles))
        await play("cancel a head", amend(Action.CANCEL, heads))
        await play("cancel what has finished", amend(Action.CANCEL, heads))
        await play("move", amend(Action.MOVE, tails, price=2 * MID))
        resized = [replace_order(PAIR, True, 2 * MID + TICK, ONE, order_id=order_id) for order_id in tails]
        await play("replace", resized)
        bids = [limit(False, MID - (2 * place + 1) * TICK) for place in range(CROWD)]
        await play("bid", bids)
        between = [bid._replace(price=bid.price - TICK) for bid in bids]
        alone = await play("bid between", between)
        await play("empty a level", amend(Action.CANCEL, alone))
        await play("refill a level", between)
        await play("miss", [Instruction(Action.IOC, PAIR, False, MID // 2, ONE)] * CROWD)
        await play("take", [limit(False, 2 * MID)] * CROWD)
        await play("set a switch", [cancel_after(2**32 - 1)] * CROWD)
        await play("void", [void_all()] * CROWD)
        await play("evict", [limit(False, 3 * MID)] * CROWD)

    assert min(ratios.values()) >= 1
    # The plan cannot know which balances are zero, and charges a move its worst case.
    assert {name for name, ratio in ratios.items() if ratio > 1.6} <= {"take", "move", "replace", "evict"}

"""The metrics by market, the costs, the alert rules that name them, and the matcher's memory."""

import gc
import re
from collections import Counter

import aiohttp
import pytest
from prometheus_client.parser import text_string_to_metric_families

from fairbook.engine.book import Book, Level, Order, Side
from fairbook.engine.events import Trade
from fairbook.engine.model import ONE, Action
from fairbook.node.transactions import fee_paid
from tests.support.auctions import now, set_time
from tests.support.long_sweeps import queue_sweep, take_a_step
from tests.support.matcher_rig import NEVER, metric
from tests.support.paths import EXAMPLES, ROOT
from tests.support.ports import HOST, free_port
from tests.support.venue import ALICE, BOB, OPERATOR, SYMBOL
from tests.support.waiting import until


def totals(matcher):
    names = "orders_placed", "trades", "base_volume", "quote_volume"
    return [metric(matcher, f"market_{name}_total", market=SYMBOL) for name in names]


def book(matcher, side):
    names = "orders", "stops", "levels", "best_price", "depth"
    return [metric(matcher, f"market_{name}", market=SYMBOL, side=side) for name in names]


async def cross(rig, amount):
    await rig.queue(ALICE, rig.venue.order("sell", 2000, amount))
    await rig.queue(BOB, rig.venue.order("buy", 2000, amount))


async def test_a_markets_trades_and_book_and_a_restart(rig, venue):
    order, expiry = venue.order, await now(venue) + 1000
    async with rig.matcher(batch_size=100) as matcher:
        asks = [order("sell", 2001 + n, 2) for n in range(12)]
        stop = order("sell", 900, 1, Action.STOP_LIMIT, stop_price=1000 * ONE)
        await rig.queue(ALICE, *asks, stop, order("buy", 1990, 1), order("buy", 1999, 4, expiry=expiry))
        await rig.queue(BOB, order("buy", 2002, "2.5"))
        await rig.settled(matcher)
        assert totals(matcher) == [16, 2, 2.5, 2 * 2001 + 1001]
        assert book(matcher, "bid") == [2, 0, 2, 1999, 5]
        await set_time(venue, expiry)

    async with rig.matcher() as matcher:
        assert totals(matcher) == [0, 0, 0, 0]
        assert book(matcher, "ask") == [11, 1, 11, 2002, 19.5]
        assert book(matcher, "bid")[3:] == [1990, 1]


@pytest.mark.parametrize("depth", [64, 1], ids=["rolled back", "resynced"])
async def test_what_a_reorg_takes_back_is_not_counted_twice(rig, depth):
    async with rig.matcher(reorg_depth=depth) as matcher:
        await cross(rig, 1)
        await rig.settled(matcher)
        await rig.mine(2)
        before = await rig.rpc.block_number()
        await cross(rig, 2)
        await rig.settled(matcher)
        assert totals(matcher) == [4, 2, 3, 6000]

        await rig.reorg(await rig.rpc.block_number() - before)
        await rig.mine()
        await rig.settled(matcher)
        assert totals(matcher) == [4, 2, 3, 6000]
        for amount in (2, 5):
            await cross(rig, amount)
            await rig.settled(matcher)
        assert totals(matcher) == [6, 3, 8, 16_000]


@pytest.mark.parametrize("cause", ["report_gap", "distrust"])
async def test_logs_that_are_read_again_are_not_counted_twice(rig, cause):
    await cross(rig, 7)
    await rig.venue.drain()
    async with rig.matcher() as matcher:
        await cross(rig, 1)
        await rig.settled(matcher)
        planner = matcher.mirror.planner
        getattr(matcher._tracker, cause)()
        await until(lambda: matcher.mirror.planner is not planner)
        await cross(rig, 2)
        await rig.settled(matcher)
        assert totals(matcher) == [4, 2, 3, 6000]


async def test_a_reorg_in_the_middle_of_a_sweep(rig):
    await queue_sweep(rig, 12)
    async with rig.matcher(standby_seconds=NEVER) as matcher:
        for _ in range(3):
            assert any(isinstance(event, Trade) for event in await take_a_step(rig))
        await rig.followed(matcher)
        await rig.reorg(1)
        await rig.mine()
        await rig.followed(matcher)
        await rig.venue.drain()
        await rig.settled(matcher)
        assert totals(matcher) == [0, 12, 12, 24_000]


@pytest.mark.parametrize(
    ("fields", "beyond_gas"),
    [
        ({}, 0),
        ({"l1Fee": None}, 0),
        ({"l1Fee": "unknown"}, 0),
        ({"gasUsedForL1": "0x10"}, 0),
        ({"l1Fee": "0x64"}, 100),
        ({"l1Fee": 100}, 100),
        ({"l1Fee": "0x64", "operatorFeeScalar": hex(2_500_000), "operatorFeeConstant": "0x7"}, 2607),
        ({"operatorFeeScalar": "0x2", "operatorFeeConstant": "0x7", "daFootprintGasScalar": "0x0"}, 200_007),
    ],
)
def test_a_rollups_fees_are_part_of_the_cost(fields, beyond_gas):
    assert fee_paid({"gasUsed": hex(1000), "effectiveGasPrice": "0x3", **fields}) == 3000 + beyond_gas


async def test_the_cost_metric_counts_the_l1_fee(rig, proxy):
    async def with_l1_fee(params, forward):
        receipt = await forward()
        return receipt and receipt | {"l1Fee": hex(10**15)}

    proxy.rules["eth_getTransactionReceipt"] = with_l1_fee
    before = await rig.rpc.balance(OPERATOR.address)
    async with rig.matcher() as matcher:
        await rig.trade(1)
        await rig.settled(matcher)
    assert metric(matcher, "gas_cost_wei_total") == before - await rig.rpc.balance(OPERATOR.address) + 10**15


async def test_the_alert_rules_and_the_docs_name_only_what_a_matcher_serves(rig, venue):
    port = free_port()
    async with rig.matcher(status_port=port) as matcher:
        await rig.queue(ALICE, venue.order("buy", 1999, 1), venue.order("sell", 2001, 1))
        await rig.settled(matcher)
        async with aiohttp.request("GET", f"http://{HOST}:{port}/metrics") as response:
            families = list(text_string_to_metric_families(await response.text()))
    samples = [sample for family in families for sample in family.samples]

    rules = (EXAMPLES / "alerts.yml").read_text().split("- alert: ")[1:]
    assert len(rules) > 10
    for rule in rules:
        selectors = re.findall(r"(fairbook_\w+)(?:\{(.*?)\})?", rule)
        assert selectors or 'up{job="fairbook"}' in rule, rule
        used = re.findall(r"\$labels\.(\w+)", rule) + re.findall(
            r"\w+", " ".join(re.findall(r"by \((.*?)\)", rule))
        )
        for name, matchers in selectors:
            wanted = dict(re.findall(r'(\w+)="(.*?)"', matchers))
            assert len(wanted) == matchers.count('"') // 2, rule
            found = [s for s in samples if s.name == name and wanted.items() <= s.labels.items()]
            assert found, rule
            assert set(used) <= {"instance", *found[0].labels}, rule

    documented = re.findall(r"`(\w+)`", (ROOT / "docs/operations.md").read_text())
    for family in families:
        if family.name.startswith("fairbook_") and not family.name.endswith("_created"):
            suffix = "_total" if family.type == "counter" else ""
            assert family.name.removeprefix("fairbook_") + suffix in documented


def book_objects():
    return Counter(type(each) for each in gc.get_objects() if type(each) in (Book, Side, Level, Order))


async def test_audits_and_reorgs_leave_no_book_for_the_garbage_collector(rig):
    async with rig.matcher() as matcher:
        await rig.trade(4)
        await rig.settled(matcher)
        gc.collect()
        gc.disable()
        try:
            before = book_objects()
            assert before[Order]
            for _ in range(2):
                await matcher._audit()
            assert metric(matcher, "audits_total", result="agrees") == 2
            await until(lambda: book_objects() == before)

            await rig.queue(ALICE, rig.venue.order("buy", 1, 1))
            await rig.settled(matcher)
            await rig.reorg(2)
            await rig.mine()
            await rig.followed(matcher)
            assert book_objects()[Book] == before[Book]
        finally:
            gc.enable()


async def test_what_is_kept_for_reorgs_is_dropped_once_final(rig):
    async with rig.matcher(reorg_depth=2) as matcher:
        await cross(rig, 1)
        await rig.settled(matcher)
        await rig.mine(3)
        await rig.followed(matcher)
        assert not matcher._markets._orders
        assert not matcher._markets._batches
        assert totals(matcher) == [2, 1, 1, 2000]

"""A trader's and the owner's commands, with no matcher unless a test processes the queue."""

import asyncio
import json
from dataclasses import replace

import pytest

from fairbook.cli.output import plain
from fairbook.deploy.deployer import create
from fairbook.engine.model import ONE
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.abi import erc20
from fairbook.protocol.calls import read
from fairbook.sandbox.local import OWNER
from tests.support.auctions import auction_venue, clear
from tests.support.commands import output_of, refusal_of
from tests.support.front_running import queue_robbery, quote_fairly
from tests.support.released import on_second_contracts
from tests.support.server import QUICK, RELAYER, serving
from tests.support.venue import ALICE, BOB, SYMBOL

TRADER = dev_account(7)


@pytest.fixture
def run(deployment_file):
    async def run(key, *args, using=output_of):
        env = {"FAIRBOOK_PRIVATE_KEY": key.key.hex()} if key else {}
        printed = await asyncio.to_thread(using, *args, cwd=deployment_file.parent, env=env)
        return json.loads(printed) if "--json" in args else printed

    return run


async def test_from_deposit_to_exit(run, venue):
    assert await run(TRADER, "deposit", "USDC", "500", "--mint", "--json") == {
        "token": "USDC",
        "deposited": "500",
    }
    queued = await run(TRADER, "buy", SYMBOL, "2", "--price", "100", "--client-id", "b", "--wait", "0")
    assert queued == "Order 1 is queued, and not yet executed.\n"
    await venue.enqueue(ALICE, venue.order("sell", 100, "0.5"))
    await venue.drain()

    assert (await run(None, "book", SYMBOL, "--json"))["bids"] == [
        {"price": "100", "amount": "1.5", "orders": 1}
    ]
    (order,) = (await run(TRADER, "orders", "--json"))["orders"]
    assert (order["status"], order["remaining"]) == ("partially_filled", "1.5")
    table = await run(None, "balance", "--trader", TRADER.address)
    assert table.splitlines()[2].split() == ["USDC", "300", "150", "450", "0"]
    assert await run(TRADER, "withdraw", "USDC", "100") == "Withdrew 100 USDC.\n"

    left = await run(TRADER, "exit", "--json")
    assert left == {"cancelled": [1], "withdrawn": {"WETH": "0.49975", "USDC": "350"}, "failed": {}}


async def test_instant_commands_need_no_matcher(run):
    placed = await run(ALICE, "sell", SYMBOL, "2", "--price", "100", "--instant", "--wait", "0")
    assert placed == "Order 1 is open: nothing filled.\n"
    assert (await run(BOB, "buy", SYMBOL, "1", "--instant", "--json"))["filled"] == "1"
    cancelled = await run(ALICE, "cancel", "--all", "--instant", "--json")
    assert cancelled == {"cancels": [{"request_id": 4, "result": "ok"}]}


async def test_an_order_and_a_cancel_wait_for_their_results(run, venue):
    async def processed(*args):
        command = asyncio.create_task(run(ALICE, *args))
        while not command.done():
            await venue.drain()
            await asyncio.sleep(0.1)
        return command.result()

    assert await processed("sell", SYMBOL, "1", "--price", "100") == "Order 1 is open: nothing filled.\n"
    assert await processed("cancel", "--all", "--json") == {"cancels": [{"request_id": 3, "result": "ok"}]}


async def test_wait_bounds_the_whole_command_and_says_what_was_sent(run, venue, sqlite, deployment_file):
    await venue.enqueue(ALICE, venue.order("sell", 100, 1))
    async with serving(venue, sqlite, RELAYER, replace(QUICK, batch_delay_seconds=10_000)) as api:
        replace(venue.exchange.deployment, api_url=api.url).save(deployment_file)
        said = await run(ALICE, "cancel", "1", "--gasless", "--wait", "4", using=refusal_of)
    assert "after 4 seconds" in said and "the relay may yet queue it" in said

    await venue.chain.rpc.call("evm_setAutomine", False)
    commands = ("buy", SYMBOL, "1", "--price", "9"), ("withdraw", "USDC", "1")
    for said in await asyncio.gather(
        *(
            run(key, *args, "--wait", "5", using=refusal_of)
            for key, args in zip((ALICE, BOB), commands, strict=True)
        )
    ):
        assert "after 5 seconds" in said and "was sent, and may be mined" in said


async def test_refusals_are_one_line(run):
    assert "nearest valid: 100 and 100.01" in await run(
        ALICE, "buy", SYMBOL, "1", "--price", "100.001", using=refusal_of
    )
    assert "only the owner" in await run(ALICE, "owner", "cancel-only", SYMBOL, "on", using=refusal_of)
    assert "there is no key" in await run(None, "balance", using=refusal_of)


async def test_the_owner_adds_a_market_and_changes_one(run, venue, tmp_path):
    owner, market = dev_account(OWNER), venue.market
    (tmp_path / "more.toml").write_text(
        f'[[markets]]\nsymbol = "B/Q"\nbase = "{market.quote}"\nquote = "{market.base}"\n'
    )
    assert await run(owner, "owner", "add-market", "more.toml", "--json") == {"added": ["B/Q"]}
    await run(owner, "owner", "fees", SYMBOL, "--maker", "-2", "--taker", "8", "--matcher-share", "1000")
    await venue.enqueue(ALICE, venue.order("sell", 100, 1))
    await run(owner, "owner", "cancel-only", SYMBOL, "on")
    await venue.drain()

    first, second = await venue.exchange.markets()
    assert (first.rules.maker_fee_bps, first.rules.matcher_share_bps, first.cancel_only) == (-2, 1000, True)
    assert second.market.symbol == "B/Q"


async def test_the_owner_sets_a_band_limits_and_a_feed_and_removes_the_feed(run, venue):
    owner = dev_account(OWNER)
    feed = await create(venue.chain.owner, "MockFeed", 18, 2000 * 10**18)
    await run(owner, "owner", "band", SYMBOL, "250")
    await run(owner, "owner", "limits", SYMBOL, "--min", "2.5", "--max", "1000")
    await run(owner, "owner", "oracle", SYMBOL, feed.address, "--max-age", "600")
    await venue.drain()
    (view,) = await venue.exchange.markets()
    assert (view.rules.band_bps, view.min_notional, view.max_notional) == (250, 5 * ONE // 2, 1000 * ONE)
    assert (view.feed, view.max_age) == (feed.address, 600)

    await run(owner, "owner", "oracle", SYMBOL, "none")
    await venue.drain()
    (view,) = await venue.exchange.markets()
    assert (view.feed, view.oracle_price) == (None, 0)


async def test_the_owner_withdraws_the_fees_once(run, venue):
    await venue.enqueue(ALICE, venue.order("sell", 2000, 1))
    await venue.enqueue(BOB, venue.order("buy", 2000, 1))
    await venue.drain()
    command = dev_account(OWNER), "owner", "withdraw-fees", "USDC", "--to", TRADER.address
    assert await run(*command) == "Withdrew 1 USDC of fees.\n"
    assert await run(*command) == "Withdrew 0 USDC of fees.\n"
    assert await read(venue.chain.rpc, erc20(venue.market.quote)("balanceOf", TRADER.address)) == 10**6


@pytest.mark.parametrize(
    ("side", "amount", "options", "worst_price", "filled"),
    [
        ("buy", "0.01", [], "2200", 0),
        ("sell", "120", ["--slippage", "0.01"], "1980", 0),
        ("sell", "120", ["--worst-price", "1.01"], "1.01", 0),
        ("sell", "120", ["--slippage", "none"], None, 120),
    ],
)
async def test_a_market_order_stops_at_its_worst_price(
    run, venue, connect, side, amount, options, worst_price, filled
):
    await quote_fairly(venue, side)
    await venue.drain()
    await queue_robbery(venue, side)
    order = await run(ALICE, side, SYMBOL, amount, *options, "--wait", "0", "--json")
    await venue.drain()

    report = plain(await (await connect(ALICE)).order(order["id"]))
    assert (report["worst_price"], report["filled"]) == (worst_price, str(filled))


async def test_orders_shows_a_worst_price_and_a_percent_is_refused(run):
    await run(ALICE, "sell", SYMBOL, "1", "--stop-price", "100", "--wait", "0")
    assert [line.split()[-1] for line in (await run(ALICE, "orders")).splitlines()] == ["worst_price", "90"]
    assert "a fraction below 1" in await run(ALICE, "buy", SYMBOL, "1", "--slippage", "1%", using=refusal_of)


async def test_the_book_shows_a_round_and_an_order_waits_for_its_clearing(run, venue):
    rounds = await auction_venue(venue)
    symbol = rounds.market.symbol
    await rounds.enqueue(BOB, rounds.order("sell", 100, 2), rounds.order("buy", 100, 1))
    await rounds.drain()
    assert (await run(None, "book", symbol)).endswith("UTC, and would now clear 1 at 100.\n")
    shown = (await run(None, "book", symbol, "--json"))["round"]
    assert (shown["price"], shown["amount"], shown["has_ended"]) == ("100", "1", False)

    first_id = (await rounds.exchange.queue_bounds()).stop
    buying = asyncio.create_task(run(ALICE, "buy", symbol, "1"))
    while (await rounds.exchange.queue_bounds()).stop == first_id and not buying.done():
        await asyncio.sleep(0.1)
    await clear(rounds)
    assert (await buying).startswith(f"Order {first_id} is filled: 1 filled at an average of 100,")


async def test_replace_keeps_the_ids_and_fills_lists_what_traded(run, venue):
    await run(ALICE, "sell", SYMBOL, "1", "--price", "100", "--client-id", "ask", "--instant")
    await venue.enqueue(BOB, venue.order("buy", 100, "0.25"), venue.order("buy", 90, 1))
    await venue.drain()

    replace_ask = ALICE, "replace", "--client-id", "ask", "--instant"
    assert await run(*replace_ask, "--price", "101", "--amount", "2") == "The order is replaced.\n"
    assert await run(*replace_ask, "--price", "90", "--post-only") == "Request 5 did not hold: would_take.\n"
    assert "side" in await run(*replace_ask, "--price", "80", "--side", "buy", using=refusal_of)
    (row,) = (await run(ALICE, "orders")).splitlines()[1:]
    assert [row.split()[index] for index in (0, 5, 6, -1)] == ["1", "101", "2", "ask"]

    (fill,) = (await run(None, "fills", "--trader", ALICE.address, "--json"))["fills"]
    assert [fill[name] for name in ("client_id", "side", "price", "amount")] == ["ask", "sell", "100", "0.25"]
    assert await run(ALICE, "fills", "--since", "2100-01-01") == "There are no fills.\n"


async def test_cancel_after_sets_the_switch_at_the_given_fees_and_cancel_all_voids(run, venue):
    fees = "--tip-gwei", "1.5", "--max-fee-gwei", "70"
    queued = await run(ALICE, "cancel-after", "600", *fees, "--wait", "0", "--json")
    assert queued == {"request_id": 1, "result": "queued"}
    block = await venue.chain.rpc.call("eth_getBlockByNumber", "latest", True)
    (sent,) = block["transactions"]
    assert int(sent["maxPriorityFeePerGas"], 16) == 15 * 10**8
    assert int(sent["maxFeePerGas"], 16) <= 70 * 10**9

    await run(ALICE, "cancel", "--all", "--wait", "0")
    await venue.drain()
    (state,) = await venue.exchange.void_states([ALICE.address])
    assert 540 < state.deadline - int(block["timestamp"], 16) <= 601
    assert state.resting_below == 2
    assert "request 3 is still queued" in await run(
        ALICE, "cancel-after", "0", "--wait", "5", using=refusal_of
    )


@on_second_contracts
async def test_cancel_after_names_the_version_that_lacks_it(run):
    assert "version 2" in await run(ALICE, "cancel-after", "60", using=refusal_of)

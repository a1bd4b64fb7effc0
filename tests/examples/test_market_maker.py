"""The example market maker as a process of its own, on a chain where no matcher runs."""

import asyncio
import json
import runpy
import signal
import sys
from contextlib import ExitStack
from dataclasses import replace
from decimal import Decimal

import pytest
from eth_account import Account

from fairbook import Status
from fairbook.node.dev_keys import dev_account
from tests.support.auctions import now, set_time
from tests.support.commands import Command
from tests.support.paths import EXAMPLES
from tests.support.released import on_second_contracts
from tests.support.scaled_base import SCALED, scaled_venue
from tests.support.venue import ALICE, BOB, SYMBOL
from tests.support.waiting import until

SWITCH = 600
"""So long that no test sees it run out, or be renewed, by itself."""

STRATEGY = "--size", 1, "--max-position", 3, "--levels", 2, "--price", 2000, "--skew-bps", 30
LADDER = [("buy", 1996, 1), ("buy", 1998, 1), ("sell", 2002, 1), ("sell", 2004, 1)]


@pytest.fixture
def start(deployment_file):
    """Starts a bot, with Alice's key unless `env` is given. Later arguments override `STRATEGY`."""
    with ExitStack() as bots:

        def start(*more, market=SYMBOL, instant=True, env=None):
            timing = "--switch-seconds", SWITCH, "--interval", 0.2, *["--instant"] * instant
            bot = Command(
                *(EXAMPLES / "market_maker.py", market, *STRATEGY, *timing, *more),
                cwd=deployment_file.parent,
                env=env or {"FAIRBOOK_PRIVATE_KEY": ALICE.key.hex()},
                program=sys.executable,
            )
            return bots.enter_context(bot)

        yield start


@pytest.fixture
async def taker(connect):
    return await connect(BOB, instant=True)


async def quotes(client):
    live = [o for o in await client.open_orders() if not o.is_void and o.status is not Status.QUEUED]
    return sorted((order.side, order.price, order.remaining) for order in live)


async def until_quoting(bot, client, ladder=LADDER):
    seen = None

    async def is_there():
        nonlocal seen
        assert bot.process.poll() is None
        return (seen := await quotes(client)) == ladder

    try:
        await until(is_there)
    except AssertionError as failure:
        failure.add_note(f"quotes: {seen}\n{bot.stdout}{bot.stderr}")
        raise


async def stop(bot, number):
    return await asyncio.to_thread(bot.stop, number)


async def sweep(taker, amount=10):
    """Returns what an order for each side fills, at a price beyond the whole ladder."""
    orders = [
        await taker.buy(SYMBOL, amount, 2100, type="ioc"),
        await taker.sell(SYMBOL, amount, 1900, type="ioc"),
    ]
    return [(await order.report()).filled for order in orders]


async def run_out_the_switch(venue):
    await set_time(venue, await now(venue) + SWITCH + 1)


@pytest.mark.parametrize("fate", ["killed", "cut off"])
async def test_no_quote_fills_once_the_switch_has_run_out(
    fate, start, venue, alice, taker, proxy, deployment_file
):
    replace(venue.exchange.deployment, rpc_url=proxy.url, ws_url=proxy.ws_url).save(deployment_file)
    bot = start()
    await until_quoting(bot, alice)
    if fate == "killed":
        await stop(bot, signal.SIGKILL)
    else:
        proxy.go_down()
        proxy.cut_sockets()
        await until(lambda: proxy.faults["down"])
    # Until the deadline they do fill, so it is the switch that stops them below.
    assert await sweep(taker, "0.5") == [Decimal("0.5")] * 2

    await run_out_the_switch(venue)
    assert len(await alice.open_orders()) == len(LADDER)
    assert await sweep(taker) == [0, 0]

    if fate == "cut off":
        proxy.come_back()
        # It is short by its fees, which lifts the asks by a tick.
        asks = [("sell", Decimal("2002.01"), 1), ("sell", Decimal("2004.01"), 1)]
        await until_quoting(bot, alice, [*LADDER[:2], *asks])


async def test_quotes_that_were_never_processed_do_not_fill_either(start, venue, alice, taker):
    bot = start(instant=False)
    await until(alice.open_orders)
    await stop(bot, signal.SIGKILL)
    assert [order.status for order in await alice.open_orders()] == [Status.QUEUED] * len(LADDER)

    await run_out_the_switch(venue)
    assert await sweep(taker) == [0, 0]


@pytest.mark.parametrize("is_late", [False, True])
async def test_a_restart_finds_its_ladder_and_its_position(is_late, start, venue, alice, taker):
    bot = start()
    await until_quoting(bot, alice)
    await stop(bot, signal.SIGKILL)
    await (await taker.buy(SYMBOL, "1.5", 2004, type="ioc")).report()
    before = {order.id for order in await alice.open_orders()}
    if is_late:
        await run_out_the_switch(venue)

    # Short by half its limit, it quotes around 2003, and offers only the other half.
    bids = [("buy", Decimal("1998.99"), 1), ("buy", Decimal("2000.99"), 1)]
    asks = [("sell", Decimal("2005.01"), 1), ("sell", Decimal("2007.01"), Decimal("0.5"))]
    bot = start()
    await until_quoting(bot, alice, [*bids, *asks])
    after = {order.id for order in await alice.open_orders()}
    assert (len(after), after & before) == (4, set() if is_late else before)
    assert "position -1.5," in bot.stdout


async def test_the_inventory_counts_old_fills_once_and_forgets_what_a_reorg_undid(
    venue, alice, taker, monkeypatch
):
    example = runpy.run_path(str(EXAMPLES / "market_maker.py"))
    inventory = example["Inventory"](alice, await alice.market(SYMBOL), None)
    await alice.sell(SYMBOL, 5, 2000)
    await (await taker.buy(SYMBOL, 1, 2000)).report()
    await set_time(venue, later := await now(venue) + 2 * example["REORG_SECONDS"])
    with monkeypatch.context() as patch:
        patch.setattr("time.time", lambda: later)
        inventory.note_node_is_current()
    assert [await inventory.position() for _ in range(2)] == [-1, -1]

    block = await venue.chain.rpc.block_number()
    await (await taker.buy(SYMBOL, 2, 2000)).report()
    assert [await inventory.position() for _ in range(2)] == [-3, -3]
    await venue.reorg_to(block)
    assert await inventory.position() == -1


async def test_it_refills_a_quote_in_place_and_offers_no_more_than_its_limit(start, alice, taker):
    bot = start("--skew-bps", 0)
    await until_quoting(bot, alice)
    ids = [order.id for order in await alice.open_orders()]
    await (await taker.buy(SYMBOL, "0.5", 2002, type="ioc")).report()
    await until_quoting(bot, alice)
    assert [order.id for order in await alice.open_orders()] == ids

    await (await taker.buy(SYMBOL, 2, 2100, type="ioc")).report()
    await until_quoting(bot, alice, [*LADDER[:2], ("sell", 2002, Decimal("0.5"))])


async def test_a_jump_in_the_price_moves_no_quote_into_its_own(start, alice):
    bot = start()
    await until_quoting(bot, alice)
    await stop(bot, signal.SIGKILL)

    bot = start("--price", 3000)
    await until_quoting(bot, alice, [(side, price * 3 // 2, amount) for side, price, amount in LADDER])
    assert "would_take" not in bot.stdout


async def test_it_renews_the_switch_while_nothing_changes(start, venue, alice):
    async def deadline():
        return (await venue.exchange.void_states([ALICE.address]))[0].deadline

    bot = start("--switch-seconds", 12)
    await until_quoting(bot, alice)
    first = await deadline()
    await until(lambda: " 0 change(s)" in bot.stdout)
    assert await deadline() > first > 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
async def test_a_signal_cancels_everything(number, start, venue, alice, taker):
    bot = start(instant=False)
    await until(alice.open_orders)
    done = await stop(bot, number)

    assert (done.returncode, done.stderr) == (0, "")
    assert await sweep(taker) == [0, 0]
    assert [balance.locked for balance in (await alice.balances()).values()] == [0, 0]


async def test_it_quotes_what_its_funds_allow_with_a_key_from_a_keystore(start, venue, connect, tmp_path):
    key = dev_account(7)
    client = await connect(key)
    # The second ask would be worth less than the market's minimum.
    for token, amount in ("USDC", 2497), ("WETH", "1.0001"):
        await client.mint(token, amount)
        await client.deposit(token, amount)
    (tmp_path / "key.json").write_text(json.dumps(Account.encrypt(key.key, "word", "pbkdf2", iterations=2)))

    bot = start("--keystore", "key.json", env={"FAIRBOOK_KEYSTORE_PASSWORD": "word"})
    await until_quoting(bot, client, [("buy", 1996, Decimal("0.25")), *LADDER[1:3]])
    assert "failed" not in bot.stdout


async def test_it_quotes_a_scaled_base_in_its_opening_auction(start, venue, alice):
    await scaled_venue(venue, opens_in=10_000)
    bot = start("--size", 6000, "--max-position", 20_000, "--price", 10, market=SCALED)
    bids = [("buy", Decimal("9.98"), 6000), ("buy", Decimal("9.99"), 6000)]
    await until_quoting(
        bot, alice, [*bids, ("sell", Decimal("10.01"), 6000), ("sell", Decimal("10.02"), 4000)]
    )


async def test_it_outlasts_a_refusal_and_sends_nothing_meanwhile(start, venue, alice):
    key = dev_account(7)
    bot = start("--trader", ALICE.address, env={"FAIRBOOK_PRIVATE_KEY": key.key.hex()})
    await until(lambda: bot.stdout.count("the cycle failed") >= 2)
    assert await venue.chain.rpc.nonce(key.address) == 0

    await alice.add_delegate(key.address, await now(venue) + 10_000)
    await until_quoting(bot, alice)


@on_second_contracts
async def test_it_refuses_contracts_that_have_no_switch(start):
    done = await asyncio.to_thread(start().finish)
    assert done.returncode == 1
    assert done.stderr == "the switch needs version 3 of the contracts, and these are version 2\n"

"""The relay's allowances, on the real contracts."""

from contextlib import closing
from dataclasses import replace

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import insert, text

from benchmarks.relay_model import BUNDLE_GAS, KINDS
from fairbook import Cancel, RelayUnavailable
from fairbook.engine.model import Action
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.instructions import Instruction
from fairbook.server.history import schema
from fairbook.server.history.database import Database
from fairbook.server.relay import outbox, spending
from fairbook.server.relay.allowance import UNIT, Source, Spent
from tests.support.relaying import charged, post, read, relay
from tests.support.server import QUICK, RELAYER, serving, signed_json
from tests.support.venue import ALICE, BOB, CAROL, SYMBOL
from tests.support.waiting import until

DEFAULT = {"relay_gas_per_hour": 500_000_000}
LOW = {"relay_gas_per_hour": 20_000_000}
HOLDING_BACK = replace(QUICK, batch_delay_seconds=10_000)
NO_OP = Instruction(Action.CANCEL, order_id=1)


async def exhaust(api, venue, key, *instructions):
    """Sends a bundle until it is refused, and returns the code."""
    for _ in range(30):
        if code := await post(api, venue, key, *instructions):
            return code
    raise AssertionError("it was never refused")


async def funded(venue, usdc_units, accounts=1, first=600):
    keys = [dev_account(first + index) for index in range(accounts)]
    await venue.chain.fund(venue.exchange, keys, {venue.market.quote: usdc_units})
    return keys


@pytest.fixture
async def finished_order(venue):
    await venue.enqueue(BOB, venue.order("buy", 100, 1, Action.IOC))
    await venue.drain()


async def test_dust_spends_only_its_own_allowance_in_any_process(venue, database, finished_order, connect):
    (dust,) = await funded(venue, 1)
    async with (
        serving(venue, database, RELAYER, limits=DEFAULT) as first,
        serving(venue, database, index=False) as second,
    ):
        assert await exhaust(first, venue, dust, *[NO_OP] * 20) == "GasAllowance"
        assert (await charged(database))[dust.address] <= 2_000_000
        await exhaust(second, venue, dust, *[NO_OP] * 20)
        assert (await charged(database))[dust.address] <= 2_000_000
        assert (await relay(second, venue, ALICE, venue.order("buy", 100, 1)))["status"] == "queued"
    async with serving(venue, database, RELAYER, limits=DEFAULT) as api:
        client = await connect(dust, gasless=True, api_url=api.url)
        with pytest.raises(RelayUnavailable, match=r"Try again in \d+ seconds, or .* own wallet") as refused:
            await client.submit([Cancel(1)] * 30)
        assert 3_400 < refused.value.retry_after <= 3_660


async def test_a_swarm_and_a_moving_deposit_leave_room_for_a_newcomer(venue, sqlite, finished_order):
    swarm = await funded(venue, 1, accounts=3)
    first, second = await funded(venue, 30 * 10**6, accounts=2, first=610)
    async with serving(venue, sqlite, RELAYER, HOLDING_BACK, LOW) as api:
        codes = [await exhaust(api, venue, key, *[NO_OP] * 10) for key in swarm]
        assert codes == ["GasAllowance", "SharedAllowance", "SharedAllowance"]
        await exhaust(api, venue, first, *[NO_OP] * 20)
        await venue.send(first, venue.exchange.account("withdraw", venue.market.quote, 30 * 10**6))

        async def has_left():
            return not (await read(sqlite, spending.account, first.address)).standing.funds

        await until(has_left)
        assert await post(api, venue, second, *[NO_OP] * 10) == "SharedAllowance"
        (newcomer,) = await funded(venue, 500 * 10**6, first=620)
        assert await post(api, venue, newcomer, venue.order("buy", 100, 1)) is None


async def test_at_the_ceiling_each_live_order_can_be_cancelled_once(venue, database, finished_order):
    mine = await venue.enqueue(ALICE, *(venue.order("buy", 100, 1, client_id=n) for n in (1, 2)))
    await venue.drain()
    # A request that stays queued keeps the relay from processing, so cancelled orders stay live.
    await venue.enqueue(BOB, venue.order("buy", 99, 1))
    by_id, by_client_id = (
        Instruction(Action.CANCEL, order_id=mine[0]),
        Instruction(Action.CANCEL, client_id=2),
    )
    async with serving(venue, database, RELAYER, limits=LOW) as api:
        with closing(Database(database)) as opened:
            row = {"trader": "", "source": "overhead", "minute": 2**40, "gas": 10**9}
            await opened.write(lambda connection: connection.execute(insert(schema.gas_drawn), row))
        for refused in (
            [venue.order("buy", 100, 1)],
            [NO_OP],
            [by_id] * 3,
            [by_id, venue.order("buy", 9, 1)],
        ):
            assert await post(api, venue, ALICE, *refused) == "GasCeiling"
        for cancel in (by_id, by_client_id):
            assert (await relay(api, venue, ALICE, cancel))["status"] == "queued"
            assert await post(api, venue, ALICE, cancel) == "GasCeiling"


async def test_fees_earn_gas_for_both_sides_and_a_trusted_account_needs_none(venue, sqlite, finished_order):
    (trusted,) = await funded(venue, 1)
    (payer,) = await funded(venue, 10 * 10**6, first=601)
    limits = DEFAULT | {"relay_trusted": frozenset([trusted.address]), "relay_gas_per_fee": 10**9}
    async with serving(venue, sqlite, RELAYER, HOLDING_BACK, limits) as api:
        assert await post(api, venue, trusted, *[NO_OP] * 60) is None
        assert await post(api, venue, payer, *[NO_OP] * 60) == "GasAllowance"
        await venue.enqueue(payer, venue.order("buy", 100, "0.1"))
        await venue.enqueue(CAROL, venue.order("sell", 100, "0.1"))
        await venue.drain()

        async def credit():
            return (await read(sqlite, spending.account, payer.address)).standing.credit

        # Half of the taker's 0.01 USDC. The maker's fee is in WETH, which has no oracle.
        assert await until(credit) == 10**9 * 5_000 // UNIT
        assert await post(api, venue, payer, *[NO_OP] * 60) is None
        assert await post(api, venue, payer, *[NO_OP] * 60) == "GasAllowance"


@pytest.mark.parametrize("processes", [True, False])
async def test_a_bundle_is_charged_for_its_processing_whoever_does_it(venue, sqlite, processes):
    await venue.enqueue(BOB, *(venue.order("sell", 100 + level, 1) for level in range(40)))
    await venue.drain()
    async with serving(venue, sqlite, RELAYER, limits=DEFAULT, relay_processes=processes) as api:
        for key, order in (
            (ALICE, venue.order("buy", 200, 41, Action.FOK)),
            (CAROL, venue.order("buy", 200, 40, Action.IOC)),
        ):
            start = await venue.chain.rpc.block_number() + 1
            await relay(api, venue, key, order)
            await venue.drain()
            spent, gas = await venue.chain.gas_used_since(start), (await charged(sqlite))[key.address]
            assert gas == spent if processes else spent <= gas <= BUNDLE_GAS + KINDS["killed foks"].gas


async def test_a_skipped_bundle_is_charged_and_one_that_was_never_sent_is_not(venue, sqlite):
    await venue.chain.rpc.call("anvil_setCode", CAROL.address, "0x631626ba7e60e01b60005260206000f3")
    bid = venue.order("buy", 100, 1)
    async with serving(venue, sqlite, RELAYER, HOLDING_BACK) as api:
        _, burnt = await api.ask("relay", signed_json(venue, CAROL, bid) | {"signature": "0x01"})
        await api.ask("relay", signed_json(venue, ALICE, bid))
    await venue.chain.rpc.call("anvil_setCode", CAROL.address, "0x5b600056")
    await venue.send(ALICE, venue.exchange.gateway("revokeNonces", 0, 1 << 1))
    start = await venue.chain.rpc.block_number() + 1
    async with serving(venue, sqlite, RELAYER) as api:
        assert (await api.ended(burnt["digest"]))["error"]["code"] == "InvalidSignature"
        gas = await charged(sqlite)
    assert (gas[CAROL.address], gas[ALICE.address]) == (await venue.chain.gas_used_since(start), 0)
    assert gas[CAROL.address] > 500_000


async def test_the_search_charges_about_what_the_chain_does(venue, sqlite, finished_order):
    async with serving(venue, sqlite, RELAYER) as api:
        before = 0
        for kind, request in (
            ("orders", lambda n: venue.order("buy", 100 - n, 1)),
            ("moves", lambda n: Instruction(Action.MOVE, price=(101 - n) * 10**8, order_id=2 + n)),
            ("cancels of live orders", lambda n: Instruction(Action.CANCEL, order_id=2 + n)),
            ("no-op cancels", lambda _: NO_OP),
        ):
            await relay(api, venue, ALICE, *map(request, range(10)))
            gas = (await charged(sqlite))[ALICE.address] - before
            before += gas
            assert gas <= BUNDLE_GAS + 10 * KINDS[kind].gas <= 2 * gas, kind


async def test_a_relay_without_gas_money_says_so_at_once(venue, api, connect):
    rpc, client = venue.chain.rpc, await connect(ALICE, gasless=True, api_url=api.url)
    await rpc.call("anvil_setBalance", RELAYER.address, "0x1")
    status, refusal = await api.ask("relay", signed_json(venue, ALICE, venue.order("buy", 100, 1)))
    assert (status, refusal["error"]["code"]) == (503, "RelayUnfunded")
    status, health = await api.ask("health")
    assert (status, RELAYER.address in health["error"]["message"]) == (503, True)
    with pytest.raises(RelayUnavailable, match=r"too little of the chain's coin for gas.*own wallet"):
        await client.buy(SYMBOL, 1, 100)

    await venue.chain.give_gas_money([RELAYER])
    assert (await client.buy(SYMBOL, 1, 100)).id == 1
    await api.synced()
    await api.get("health")


async def test_a_pending_bundle_from_before_there_were_allowances_is_sent(venue, database):
    body = signed_json(venue, ALICE, venue.order("buy", 100, 1))
    async with serving(venue, database, RELAYER, HOLDING_BACK) as api:
        digest = (await api.ask("relay", body))[1]["digest"]
    with closing(Database(database)) as opened:
        await opened.write(lambda connection: connection.execute(text("UPDATE bundles SET charge = NULL")))
    async with serving(venue, database, RELAYER) as api:
        assert (await api.ended(digest))["status"] == "queued"


async def test_the_migration_keeps_the_last_hours_gas_and_the_ceiling(database):
    def migrate(connection):
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", "fairbook.server.history:migrations")
        command.upgrade(config, "0004")
        connection.execute(text("INSERT INTO gas_spent (minute, gas) VALUES (7, 123)"))
        connection.execute(text("INSERT INTO relay (id, gas_per_hour, last_bundle) VALUES (1, 500, 0)"))
        command.upgrade(config, "head")
        return spending.everyones(connection, 7 * 60), outbox.terms(connection).policy.ceiling

    with closing(Database(database)) as opened:
        assert await opened.write(migrate) == ([Spent(7, Source.OVERHEAD, 123)], 500)

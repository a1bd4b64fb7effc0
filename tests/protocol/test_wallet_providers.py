"""However the node counts nonces, words refusals or times receipts, N calls queue N orders."""

import asyncio
from contextlib import AsyncExitStack
from itertools import count

import pytest

from fairbook.node.errors import TooCostly
from fairbook.node.rpc import Rpc
from fairbook.protocol.wallet import Wallet
from tests.support.provider_habits import ignore_pending
from tests.support.proxy import HangUp, Refusal, Sent
from tests.support.venue import ALICE
from tests.support.waiting import until

SEND, NONCE, RECEIPT = "eth_sendRawTransaction", "eth_getTransactionCount", "eth_getTransactionReceipt"
STRANGE = {"code": -38014, "message": "policy 7 says no"}


@pytest.fixture
async def wallets(rig, proxy):
    """Two programs with one key."""
    async with AsyncExitStack() as stack:
        rpcs = [await stack.enter_async_context(Rpc(proxy.url)) for _ in range(2)]
        yield [Wallet(rpc, ALICE, rig.exchange.deployment.chain_id) for rpc in rpcs]


async def assert_each_is_queued_once(rig, *wallets, times=3):
    call = rig.exchange.enqueue(rig.venue.order("buy", 100, 1))
    receipts = await asyncio.gather(*(wallet.transact(call) for wallet in wallets for _ in range(times)))
    await rig.mine()
    assert len({receipt["transactionHash"] for receipt in receipts}) == len(receipts)
    assert len(await rig.exchange.queue_bounds()) == len(receipts)


async def assert_each_is_queued_once_though_held(rig, *wallets):
    """No block is made until the node has refused a transaction."""
    await rig.stop_mining()
    sending = asyncio.create_task(assert_each_is_queued_once(rig, *wallets))
    await until(lambda: rig.proxy.calls[SEND] > len(rig.proxy.sent) and not rig.proxy.answering)
    while not sending.done():
        await rig.mine()
        await asyncio.wait([sending], timeout=0.1)
    await sending


def refuse_all_but_the_next_nonce(proxy, refusal):
    lock = asyncio.Lock()

    async def send(params, forward):
        async with lock:
            mined = int(await proxy.ask(NONCE, ALICE.address, "latest"), 16)
            new = Sent.parse(*params)
            if new.nonce > mined or any(old.nonce == new.nonce and old != new for old in proxy.sent):
                raise proxy.fault("held", Refusal(refusal))
            return await forward()

    proxy.rules[SEND] = send


async def test_two_programs_that_send_the_same_call_in_step(rig, wallets):
    await assert_each_is_queued_once(rig, *wallets, times=10)


async def test_a_node_that_ignores_pending(rig, proxy, wallets):
    ignore_pending(proxy)
    await assert_each_is_queued_once_though_held(rig, *wallets)


@pytest.mark.parametrize("refusal", ["An existing transaction had higher priority", STRANGE])
async def test_a_nonce_that_is_held_in_any_words(rig, proxy, wallets, refusal):
    ignore_pending(proxy)
    refuse_all_but_the_next_nonce(proxy, refusal)
    await assert_each_is_queued_once_though_held(rig, *wallets)


@pytest.mark.parametrize("refusal", ["in-flight transaction limit reached for delegated accounts", STRANGE])
async def test_a_delegated_accounts_calls_wait_their_turn(rig, proxy, wallets, refusal):
    refuse_all_but_the_next_nonce(proxy, refusal)
    await assert_each_is_queued_once_though_held(rig, wallets[0])


@pytest.mark.parametrize("failure", [HangUp(), Refusal(STRANGE), Refusal("nonce too low")])
@pytest.mark.parametrize("arrives", [False, True])
async def test_a_send_that_fails_whether_or_not_it_arrived(rig, proxy, wallets, failure, arrives):
    turns = count()

    async def every_other(params, forward):
        if next(turns) % 2:
            return await forward()
        if arrives:
            await forward()
        raise failure

    proxy.rules[SEND] = every_other
    await assert_each_is_queued_once(rig, wallets[0])


async def test_a_nonce_that_is_counted_before_its_block_is_served(rig, proxy, wallets, monkeypatch):
    async def counting_the_pool(params, forward):
        return await proxy.ask(NONCE, params[0], "pending")

    monkeypatch.setattr("fairbook.protocol.wallet._NONCE_CHECK_SECONDS", 0)
    proxy.rules[NONCE] = counting_the_pool
    await rig.stop_mining()
    sending = asyncio.create_task(assert_each_is_queued_once(rig, wallets[0], times=1))
    await until(lambda: proxy.calls[NONCE] > 5)
    await rig.resume_mining()
    await sending


async def test_a_receipt_is_given_only_once_its_block_is_the_latest(rig, proxy, wallets):
    before = hex(await rig.rpc.block_number())

    async def behind(params, forward):
        if proxy.calls[RECEIPT] > 3:
            return await forward()
        return await proxy.ask("eth_getBlockByNumber", before, False)

    proxy.rules["eth_getBlockByNumber"] = behind
    receipt = await wallets[0].transact(rig.exchange.enqueue(rig.venue.order("buy", 100, 1)))
    assert (await wallets[0].rpc.header()).hash == receipt["blockHash"]


async def test_a_call_over_the_nodes_fee_cap_says_what_to_change_and_uses_no_nonce(rig, proxy, wallets):
    async def capped(params, forward):
        raise Refusal(STRANGE)

    await rig.rpc.call("anvil_setNextBlockBaseFeePerGas", hex(200 * 10**9))
    await rig.mine()
    proxy.rules[SEND] = capped
    with pytest.raises(TooCostly, match=r"rpc\.txfeecap"):
        await wallets[0].transact(rig.exchange.enqueue(rig.venue.order("buy", 100, 1)), 10_000_000)
    proxy.rules.clear()
    await assert_each_is_queued_once(rig, wallets[0], times=1)


async def test_a_node_that_suggests_no_tip(rig, proxy, wallets):
    async def unknown(params, forward):
        raise Refusal(STRANGE)

    proxy.rules["eth_maxPriorityFeePerGas"] = unknown
    await assert_each_is_queued_once(rig, wallets[0], times=1)
    assert proxy.calls["eth_gasPrice"] == 1

"""Chains that charge the whole gas limit, that keep a reserve, or whose gas costs next to nothing."""

import asyncio

import pytest

from fairbook import InsufficientFunds, NewOrder, NodeError, Result
from fairbook.node import sender
from fairbook.node.dev_keys import DEV_CHAIN_ID
from fairbook.node.gas_limits import GasLimits
from fairbook.node.rpc import Rpc
from fairbook.node.transactions import gas_used, succeeded
from fairbook.protocol import instant
from fairbook.protocol.abi import Invocation
from fairbook.protocol.wallet import Wallet
from tests.support.provider_habits import charge_the_gas_limit
from tests.support.proxy import Refusal, Sent
from tests.support.venue import ALICE, BOB
from tests.support.venue import SYMBOL as M

COIN = 10**18
RULE = "leaves under 10 MON"


@pytest.fixture
def on_monad(monkeypatch):
    for module in ("gas_limits", "monad"):
        monkeypatch.setattr(f"fairbook.node.{module}.MONAD_CHAIN_IDS", {DEV_CHAIN_ID})


async def overpayments(rpc, first_block):
    """Each transaction's limit over the gas that it used."""
    ratios = []
    for number in range(first_block, await rpc.block_number() + 1):
        for sent in (await rpc.call("eth_getBlockByNumber", hex(number), True))["transactions"]:
            (receipt,) = await rpc.receipts([sent["hash"]])
            assert succeeded(receipt)
            ratios.append(round(int(sent["gas"], 16) / gas_used(receipt), 2))
    return ratios


def test_monad_is_known_by_its_ids():
    assert [GasLimits(chain).is_charged_whole for chain in (143, 10_143, 1)] == [True, True, False]


@pytest.mark.parametrize("idempotent", [False, True])
async def test_no_transaction_pays_over_twice_its_need(venue, connect, proxy, bob, idempotent):
    charge_the_gas_limit(proxy)
    await bob.submit(NewOrder(M, "sell", 1, 100 + step) for step in range(20))
    await venue.drain()
    client, rpc = (
        await connect(ALICE, rpc_url=proxy.url, instant=True, idempotent=idempotent),
        venue.chain.rpc,
    )
    # Its receipt shows how the chain charges.
    await client.mint("USDC", 1000)
    start = await rpc.block_number() + 1

    await client.swap(M, 50, "USDC")
    await client.deposit("USDC", 1)
    for number, (amount, price) in enumerate([(1, 90), ("0.1", 100), (15, 130)], 1):
        await client.buy(M, amount, price, client_id=number)
        assert not await venue.exchange.queue_bounds()
    await client.move(client_id=1, price=91)
    await client.cancel(client_id=1)
    assert not await venue.exchange.queue_bounds()
    await client.withdraw("USDC")

    ratios = await overpayments(rpc, start)
    assert (len(ratios), max(ratios) <= 2) == (10, True), ratios


async def test_an_instant_order_behind_a_long_queue_pays_only_to_be_queued(
    on_monad, venue, connect, monkeypatch
):
    monkeypatch.setattr(instant, "MAX_WAITING", 0)
    await venue.enqueue(BOB, venue.order("sell", 100, 1))
    start = await venue.chain.rpc.block_number() + 1
    await (await connect(ALICE, instant=True)).buy(M, 1, 90)
    assert max(await overpayments(venue.chain.rpc, start)) <= 2


async def test_nor_do_the_relay_and_the_matcher(on_monad, venue, api, connect, matcher):
    client, start = (
        await connect(ALICE, gasless=True, api_url=api.url),
        await venue.chain.rpc.block_number() + 1,
    )
    assert await (await client.buy(M, 1, 90)).result() is Result.OK
    assert max(await overpayments(venue.chain.rpc, start)) <= 2


async def test_a_delegated_account_is_told_of_the_reserve(on_monad, chain):
    await chain.rpc.call("anvil_setBalance", ALICE.address, hex(12 * COIN))
    await chain.rpc.call("anvil_setCode", ALICE.address, "0xef0100" + "12" * 20)
    with pytest.raises(InsufficientFunds, match=RULE):
        await chain.wallet(ALICE).transact(Invocation(BOB.address, b"", value=3 * COIN))
    await chain.wallet(ALICE).transact(Invocation(BOB.address, b"", value=COIN))
    await chain.rpc.call("anvil_setCode", ALICE.address, "0x")
    await chain.wallet(ALICE).transact(Invocation(BOB.address, b"", value=3 * COIN))


async def test_monads_own_errors_are_explained(chain, proxy):
    async def refuse(params, _):
        is_simulation = "blockStateCalls" in params[0]
        raise Refusal({"code": -32601, "message": "?"} if is_simulation else "reserve balance violation")

    proxy.rules |= {"eth_estimateGas": refuse, "eth_simulateV1": refuse}
    payment = Invocation(BOB.address, b"", value=COIN)
    async with Rpc(proxy.url) as rpc:
        with pytest.raises(InsufficientFunds, match=RULE):
            await Wallet(rpc, ALICE, chain.chain_id).transact(payment)
        with pytest.raises(NodeError, match=r"no eth_simulateV1.*Monad"):
            await rpc.simulate(payment, ALICE.address, 1)


async def test_two_programs_sign_other_bytes_and_pay_nothing_for_it(chain, proxy, monkeypatch):
    tip, salts = 1_000_000, iter([sender._SALT - 1, sender._SALT - 2])

    async def suggest(*_):
        return hex(tip)

    async def keep(params, _):
        proxy.sent.append(Sent.parse(*params))

    monkeypatch.setattr(sender.secrets, "randbelow", lambda _: next(salts))
    proxy.rules |= {"eth_maxPriorityFeePerGas": suggest, "eth_sendRawTransaction": keep}
    async with Rpc(proxy.url) as rpc:
        wallets = [Wallet(rpc, ALICE, chain.chain_id) for _ in range(2)]
        await asyncio.gather(*(wallet.send(Invocation(BOB.address, b"")) for wallet in wallets))

    first, second = proxy.sent
    assert (first.nonce, first.tip, second.tip) == (second.nonce, tip, tip)
    assert first.hash != second.hash

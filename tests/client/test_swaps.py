"""Swaps through the Router, and the chain's coin, on a market whose base wraps that coin."""

import asyncio
import json
from dataclasses import replace
from decimal import Decimal

import pytest

from fairbook import AsyncClient, InsufficientFunds, InvalidOrder, MarketUnavailable, NotAuthorized, Refused
from fairbook.deploy.listings import Listing
from fairbook.node.dev_keys import dev_account
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import erc20
from fairbook.protocol.calls import read
from fairbook.sandbox.local import LocalChain
from tests.support.commands import output_of
from tests.support.released import on_first_contracts
from tests.support.venue import ALICE, BOB, CAROL, USDC_DEPOSIT, WETH_DEPOSIT
from tests.support.venue import SYMBOL as M

WALLET = dev_account(7)
NOBODY = "0x" + "12" * 20


@pytest.fixture(scope="module")
def venue_deployment(node):
    async def deploy():
        async with Rpc(node.rpc_url) as rpc:
            chain = LocalChain(rpc, node.chain_id, node.ws_url)
            weth, usdc = await chain.wrapped_coin(), await chain.token("USDC", 6)
            exchange = await chain.deploy(Listing(M, weth, usdc), wrapped_coin=weth)
            await chain.fund(exchange, [BOB, CAROL], {weth: WETH_DEPOSIT, usdc: USDC_DEPOSIT})
            return exchange.deployment

    return asyncio.run(deploy())


@pytest.fixture
async def wallet(connect):
    """It has tokens and no deposit."""
    client = await connect(WALLET)
    await client.mint("USDC", 10_000)
    await client.mint("WETH", 5)
    return client


@pytest.fixture
async def book(venue):
    quotes = ("sell", 2000), ("sell", 2010), ("buy", 1990), ("buy", 1980)
    await venue.enqueue(BOB, *(venue.order(side, price, 1) for side, price in quotes))
    await venue.drain()


async def held(client):
    return {name: balance.wallet for name, balance in (await client.balances()).items()}


async def coin_of(venue, address):
    return await venue.chain.rpc.balance(address)


async def gas_paid(venue):
    """By the latest block's one transaction."""
    (receipt,) = await venue.chain.rpc.call("eth_getBlockReceipts", "latest")
    return int(receipt["gasUsed"], 16) * int(receipt["effectiveGasPrice"], 16)


@pytest.mark.parametrize(
    ("amount", "token", "spent", "other", "received"),
    [
        ("3005.1", "USDC", "3005", "WETH", "1.4985"),
        ("1.50001", "WETH", "1.5", "USDC", "2977.02"),
        ("10000", "USDC", "4010", "WETH", "1.998"),
        ("5", "WETH", "2", "USDC", "3966.03"),
    ],
)
async def test_a_swap_gives_what_was_quoted_and_approves_only_what_it_spends(
    venue, book, wallet, amount, token, spent, other, received
):
    before, quote = await held(wallet), await wallet.quote(M, amount, token)

    swap = await wallet.swap(M, amount, token.lower())

    for done in (quote, swap):
        assert (done.token_in, done.amount_in) == (token, Decimal(spent))
        assert (done.token_out, done.amount_out) == (other, Decimal(received))
    assert await held(wallet) == {
        token: before[token] - swap.amount_in,
        other: before[other] + swap.amount_out,
    }
    router = venue.exchange.deployment.contracts["Router"]
    for address in (venue.market.base, venue.market.quote):
        assert await read(venue.chain.rpc, erc20(address)("allowance", WALLET.address, router)) == 0


async def test_slippage_bounds_a_swap_whose_price_moves_before_the_block(
    venue, book, wallet, before_the_block
):
    router = venue.exchange.deployment.contracts["Router"]
    await venue.send(WALLET, erc20(venue.market.quote)("approve", router, 10**12))
    before_the_block(lambda: venue.enqueue(CAROL, venue.order("buy", 2000, 1)))

    with pytest.raises(Refused, match=r"would give 0.99\d+ WETH, below its minimum of 0.998001 WETH"):
        await wallet.swap(M, 2000, "USDC", slippage="0.001")

    assert (await wallet.swap(M, 2000, "USDC", min_out="0.99", to=NOBODY)).amount_out < Decimal("0.998")
    assert await read(venue.chain.rpc, erc20(venue.market.base)("balanceOf", NOBODY)) > 0


async def test_what_the_quote_leaves_unspent_cannot_be_taken_at_a_bad_price(
    venue, book, wallet, before_the_block
):
    before_the_block(lambda: venue.enqueue(CAROL, venue.order("sell", 2100, 5)))

    assert (await wallet.swap(M, 10_000, "USDC")).amount_in == 4010


async def test_the_gas_covers_requests_that_are_queued_before_the_block(
    venue, book, wallet, before_the_block
):
    before_the_block(lambda: venue.enqueue(CAROL, *(venue.order("buy", 1000 + n, 1) for n in range(15))))

    assert (await wallet.swap(M, 1, "WETH", coin=True)).amount_in == 1
    assert not await venue.exchange.queue_bounds()


async def test_waiting_requests_get_hints_and_too_many_are_refused(venue, book, wallet):
    await venue.enqueue(BOB, *(venue.order("sell", 2200 - n, "0.01") for n in range(100)))
    with pytest.raises(MarketUnavailable, match="100 requests wait"):
        await wallet.swap(M, 1, "WETH")
    await venue.drain()
    # Without hints, each would walk past a hundred levels.
    await venue.enqueue(CAROL, *(venue.order("sell", 3000 + n, 1) for n in range(10)))

    assert (await wallet.swap(M, 1, "WETH")).amount_in == 1


async def test_a_swap_pays_and_receives_the_coin(venue, book, wallet):
    before = await coin_of(venue, WALLET.address)
    await wallet.swap(M, "5", "WETH", min_out=1, coin=True)
    assert await coin_of(venue, WALLET.address) == before - 2 * 10**18 - await gas_paid(venue)

    await wallet.swap(M, 2000, "USDC", coin=True, to=NOBODY)
    assert await coin_of(venue, NOBODY) == 999 * 10**15
    assert (await held(wallet))["WETH"] == 5


async def test_the_coin_is_deposited_and_withdrawn(venue, wallet):
    assert await wallet.deposit("WETH", 3, coin=True) == 3
    assert await wallet.withdraw("WETH", 1, coin=True) == 1
    before = await coin_of(venue, WALLET.address)

    assert await wallet.withdraw("WETH", coin=True) == 2

    assert await coin_of(venue, WALLET.address) == before + 2 * 10**18 - await gas_paid(venue)
    assert (await held(wallet))["WETH"] == 5


async def test_each_mistake_is_named_before_anything_is_sent(venue, wallet, connect):
    with pytest.raises(MarketUnavailable, match="gives no WETH for 100 USDC"):
        await wallet.swap(M, 100, "USDC")
    await venue.enqueue(BOB, venue.order("sell", 2000, 100))
    await venue.drain()
    delegate = await connect(WALLET, trader=ALICE.address)
    block = await venue.chain.rpc.block_number()

    for kind, cause, attempt in [
        (InvalidOrder, "pays in WETH or USDC, not 'DAI'", wallet.swap(M, 1, "DAI")),
        (InvalidOrder, "not both", wallet.swap(M, 100, "USDC", slippage="0.1", min_out=1)),
        (InvalidOrder, "a fraction below 1", wallet.swap(M, 100, "USDC", slippage=5)),
        (InvalidOrder, r"at least one lot, 0.0\d+ WETH", wallet.swap(M, "0.00000001", "WETH")),
        (InvalidOrder, "above zero", wallet.quote(M, 0, "USDC")),
        (InsufficientFunds, "holds 10000 USDC, not 20000", wallet.swap(M, 20_000, "USDC")),
        (InsufficientFunds, "of the chain's coin", wallet.deposit("WETH", 10**12, coin=True)),
        (InvalidOrder, "stands in for WETH, not for USDC", wallet.deposit("USDC", 1, coin=True)),
        (InvalidOrder, "stands in for WETH, not for USDC", wallet.withdraw("USDC", coin=True)),
        (InvalidOrder, "needs no permit", wallet.deposit("WETH", 1, coin=True, permit=True)),
        (NotAuthorized, "a trading key cannot swap", delegate.swap(M, 100, "USDC")),
    ]:
        with pytest.raises(kind, match=cause):
            await attempt
    assert await venue.chain.rpc.block_number() == block


@on_first_contracts
async def test_version_1_has_no_router_and_no_coin(wallet):
    with pytest.raises(Refused, match="has no Router"):
        await wallet.quote(M, 1, "WETH")
    with pytest.raises(Refused, match="names no wrapped coin"):
        await wallet.deposit("WETH", 1, coin=True)


async def test_a_router_of_another_exchange_is_refused(venue):
    deployment = venue.exchange.deployment
    wrong = replace(deployment, contracts=deployment.contracts | {"Router": venue.market.base})
    async with await AsyncClient.connect(wrong, WALLET) as client:
        with pytest.raises(Refused, match="not this exchange's"):
            await client.swap(M, 1, "WETH")


async def test_the_commands_quote_swap_and_move_the_coin(book, deployment_file):
    async def run(*args):
        env = {"FAIRBOOK_PRIVATE_KEY": WALLET.key.hex()}
        return await asyncio.to_thread(output_of, *args, cwd=deployment_file.parent, env=env)

    assert await run("swap", M, "1", "WETH", "--quote") == "It would swap 1 WETH for 1988.01 USDC.\n"
    swap = json.loads(await run("swap", M, "1", "WETH", "--coin", "--min-out", "1988", "--json"))
    assert (swap["amount_in"], swap["amount_out"]) == ("1", "1988.01")
    assert await run("deposit", "WETH", "2", "--coin") == "Deposited 2 WETH.\n"
    assert await run("withdraw", "WETH", "all", "--coin") == "Withdrew 2 WETH.\n"

from decimal import Decimal as D

import pytest

from fairbook import InsufficientFunds, NewOrder
from fairbook.node.dev_keys import dev_account
from tests.support.venue import OPERATOR
from tests.support.venue import SYMBOL as M


@pytest.mark.parametrize(("permit", "transactions"), [(False, 2), (True, 1)])
async def test_a_deposit_brings_its_own_approval(connect, chain, permit, transactions):
    client = await connect(dev_account(5))
    await client.mint("usdc", 50)

    assert await client.deposit("USDC", "12.5", permit=permit) == D("12.5")
    assert await chain.rpc.nonce(client.address, "latest") == 1 + transactions
    assert await client.withdraw("USDC", 2) == 2
    balance = (await client.balances())["USDC"]
    assert (balance.available, balance.wallet) == (D("10.5"), D("39.5"))
    assert await client.withdraw("USDC") == D("10.5")


async def test_too_much_is_refused_in_human_units(alice):
    with pytest.raises(InsufficientFunds, match="holds 0 WETH, not 1"):
        await alice.deposit("WETH", 1)
    with pytest.raises(InsufficientFunds, match="needs 10001 WETH, and the vault has 10000"):
        await alice.withdraw("WETH", 10_001)


async def test_exit_needs_no_matcher(alice, bob, venue):
    await alice.submit([NewOrder(M, "buy", 1, 90), NewOrder(M, "sell", 1, stop_price=80)])
    await venue.drain()
    await bob.submit(NewOrder(M, "buy", 1, 10 + n % 50) for n in range(150))
    await alice.sell(M, 1, 110)

    done = await alice.exit()

    assert (len(done.cancelled), done.failed) == (3, {})
    assert done.withdrawn == {"WETH": 10_000, "USDC": 20_000_000}
    assert [(b.total, b.wallet) for b in (await alice.balances()).values()] == [(0, 10_000), (0, 20_000_000)]


async def test_a_matcher_claims_its_share_of_the_fees(alice, bob, connect, venue, matcher):
    await venue.chain.owner.transact(venue.exchange.sequencer("setFees", venue.market.pair, 5, 10, 4000))
    await alice.sell(M, 1, 100)
    await (await bob.buy(M, 1, 100)).result()

    operator = await connect(OPERATOR)
    assert await operator.claim_rewards() == {"WETH": D("0.0004"), "USDC": D("0.02")}
    assert await operator.claim_rewards() == {}

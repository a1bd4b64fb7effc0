"""The habits of real tokens, as d-xo/weird-erc20 lists them, at listing, deposit, swap and withdrawal."""

import asyncio
import json
from dataclasses import replace
from decimal import Decimal as D

import pytest
from eth_abi import encode

from fairbook import AsyncClient, FairbookError, InsufficientFunds, Refused
from fairbook.deploy.listings import Listing
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.instructions import pair_id
from fairbook.sandbox.local import OWNER
from tests.support.commands import output_of, refusal_of
from tests.support.odd_token import OddToken
from tests.support.proxy import Refusal
from tests.support.released import on_both_versions
from tests.support.venue import ALICE, BOB

M = "ODD/USDC"
FALSE = "answers false to a transfer"


@pytest.fixture
def listed(venue, owner, alice):
    """Lists a token and gives Alice 100 of it. Its habits come afterwards, as with an upgrade."""

    async def listed(*habits, **metadata):
        token = await OddToken.create(venue.chain, **metadata)
        await owner.add_markets([listing_of(venue, token)])
        await alice.mint("ODD", 100)
        await token.take_on(*habits)
        return token

    return listed


def listing_of(venue, token):
    return Listing(M, token.address, venue.market.quote)


async def held(client):
    balance = (await client.balances())["ODD"]
    return balance.wallet, balance.total


async def leave_allowance(token, spender, units=1):
    await token.call("approve(address,uint256)", spender, units, key=ALICE)


async def refused_for_free(chain, attempt, words, kind=Refused):
    before = await chain.rpc.nonce(ALICE.address)
    with pytest.raises(kind, match=words):
        await attempt
    assert await chain.rpc.nonce(ALICE.address) == before


@pytest.mark.parametrize(
    ("habits", "decimals"),
    [
        (["no zero approval"], 18),
        (["no zero approval", "throws", "no return value", "no zero transfer"], 18),
        (["approval race", "no return value", "throws"], 6),
        (["approval race", "false on failure", "no zero transfer"], 2),
        (["approve says false", "phantom functions"], 0),
        (["padded returns", "uint96", "max is all"], 18),
    ],
)
async def test_a_token_goes_all_the_way_with_some_allowance_left(venue, owner, alice, bob, habits, decimals):
    token = await OddToken.create(venue.chain, *habits, decimals=decimals)
    await owner.add_markets([listing_of(venue, token)])
    await alice.mint("ODD", 100)
    await bob.buy(M, 5, 10)
    await venue.drain()
    for spender in (venue.exchange.vault, venue.exchange.router):
        await leave_allowance(token, spender.address)

    assert await alice.deposit("ODD", 60, permit=True) == 60
    assert (await alice.swap(M, 5, "ODD")).amount_out == D("49.95")
    assert await held(alice) == (35, 60)
    assert await alice.withdraw("ODD") == 60
    bought = await bob.withdraw("ODD")
    assert bought >= D("4.99")
    assert (await held(alice), await held(bob)) == ((95, 0), (bought, 0))


@on_both_versions
async def test_a_fee_on_transfer_is_not_credited(listed, alice):
    await listed("fee")
    assert await alice.deposit("ODD", 100) == 99
    assert await alice.withdraw("ODD") == 99
    assert await held(alice) == (D("98.01"), 0)


async def test_an_allowance_that_can_only_be_spent_says_so(listed, venue, alice):
    token = await listed("approval race", "no zero approval")
    await leave_allowance(token, venue.exchange.vault.address, 2 * 10**18)

    await refused_for_free(venue.chain, alice.deposit("ODD", 5), "spend the 2 that are left")
    assert (await alice.deposit("ODD", 2), await alice.deposit("ODD", 5)) == (2, 5)


async def test_a_permit_of_another_kind_gives_way_to_an_approval(listed, alice):
    token = await listed()
    await token.answer("DOMAIN_SEPARATOR()", b"\1" * 32)
    await token.answer("nonces(address)", bytes(32))
    assert await alice.deposit("ODD", 1, permit=True) == 1
    await token.take_on("phantom functions")
    assert await alice.deposit("ODD", 1, permit=True) == 1


@pytest.mark.parametrize(
    ("habits", "words"),
    [
        (["transfer says false"], FALSE),
        (["fee on top"], "takes more from a sender"),
        (["paused"], r"refuses a transfer.*Error\(paused\)"),
        (["paused", "throws"], "refuses a transfer"),
        (["paused", "false on failure"], FALSE),
    ],
)
async def test_what_could_not_come_out_does_not_go_in(listed, venue, alice, bob, habits, words):
    await listed(*habits)
    await bob.buy(M, 5, 10)
    await venue.drain()

    await refused_for_free(venue.chain, alice.deposit("ODD", 50), words)
    await refused_for_free(venue.chain, alice.swap(M, 5, "ODD"), words)


async def test_a_node_that_cannot_simulate_still_deposits_and_finds_a_false(listed, connect, proxy):
    async def missing(*_):
        raise Refusal({"code": -32601, "message": "Method not found"})

    token, proxy.rules["eth_simulateV1"] = await listed(), missing
    client = await connect(ALICE, rpc_url=proxy.url)
    assert await client.deposit("ODD", 1) == 1
    await token.take_on("transfer says false")
    with pytest.raises(Refused, match=FALSE):
        await client.deposit("ODD", 1)


async def test_a_blocked_trader_loses_nothing_and_leaves_with_the_rest(listed, venue, alice):
    token = await listed()
    await alice.deposit("ODD", 50)
    await alice.sell(M, 5, 10)
    await venue.drain()
    await alice.mint("USDC", 20)
    await token.call("deny(address)", ALICE.address)

    for attempt in (alice.deposit("ODD", 1), alice.withdraw("ODD", 1), alice.swap(M, 20, "USDC")):
        await refused_for_free(venue.chain, attempt, r"ODD refuses a transfer.*Error\(blocked\)")
    done = await alice.exit()
    assert (set(done.withdrawn), set(done.failed)) == ({"WETH", "USDC"}, {"ODD"})
    assert await held(alice) == (50, 50)


async def test_a_rebase_downwards_stops_deposits_and_explains_a_failed_withdrawal(listed, chain, alice):
    token = await listed()
    await alice.deposit("ODD", 50)
    await token.call("rebase(uint256)", 80)

    for attempt in (alice.deposit("ODD", 1), alice.withdraw("ODD")):
        await refused_for_free(chain, attempt, "the vault holds 40 ODD and owes 50")
    assert await alice.withdraw("ODD", 40) == 40


async def test_the_largest_amount_never_means_the_whole_balance(listed, chain, alice):
    await listed("max is all", decimals=0)
    await alice.deposit("ODD", 50)
    for attempt in (alice.deposit("ODD", 2**256 - 1), alice.withdraw("ODD", 2**256 - 1)):
        await refused_for_free(chain, attempt, "ODD|too large", FairbookError)
    assert await held(alice) == (50, 50)


async def test_a_token_that_stops_answering_hides_no_balance(listed, alice):
    token = await listed()
    await alice.deposit("ODD", 50)
    await token.take_on("no balances", "throws")
    assert await held(alice) == (0, 50)
    assert set((await alice.exit()).withdrawn) == {"WETH", "USDC"}


async def test_a_tokens_second_address_is_a_token_of_its_own(listed, venue, owner, alice):
    token = await listed()
    await owner.add_markets([Listing("TWO/USDC", (await token.second_address()).address, venue.market.quote)])

    assert (await alice.deposit("ODD", 10), await alice.deposit("TWO", 20)) == (10, 20)
    await refused_for_free(venue.chain, alice.withdraw("ODD", 11), "has 10 available", InsufficientFunds)
    assert (await alice.withdraw("TWO"), await alice.withdraw("ODD")) == (20, 10)
    assert await held(alice) == (100, 0)


async def test_a_token_that_is_the_coin_and_wraps_nothing_goes_in_only_as_a_token(listed, venue):
    token = await listed("phantom functions")
    deployment = replace(venue.exchange.deployment, wrapped_coin=token.address)
    async with await AsyncClient.connect(deployment, ALICE) as client:
        assert await client.deposit("ODD", 2) == 2
        for attempt in (client.deposit("ODD", 1, coin=True), client.withdraw("ODD", 1, coin=True)):
            await refused_for_free(venue.chain, attempt, "does not wrap the chain's coin")


async def test_a_refused_reward_holds_up_no_other(listed, venue, alice, bob, connect):
    token, operator = await listed(), await connect(dev_account(OWNER))
    await venue.chain.owner.transact(venue.exchange.sequencer("setFees", pair_id(M), 5, 10, 4000))
    await alice.deposit("ODD", 50)
    await alice.sell(M, 5, 10)
    await bob.buy(M, 5, 10)
    await venue.drain()
    await token.take_on("paused")

    with pytest.raises(Refused, match=r"the reward in ODD was not paid.*those in USDC were claimed"):
        await operator.claim_rewards()


@pytest.mark.parametrize(
    ("answer", "habits", "name"),
    [
        (b"MKR".ljust(32, b"\0"), [], "MKR"),
        (encode(["string"], ["<script>x</script>"]), [], "<script>x</script>"),
        (b"", ["throws"], None),
        (b"", ["phantom functions"], None),
        (encode(["string"], ["A\x1b[2J\nWarning: B"]), [], None),
        (encode(["string"], ["A" * 500]), [], None),
        (encode(["bytes"], [b"\xff\xfe"]), [], None),
        (encode(["uint256"] * 2, [32, 2**255]), [], None),
    ],
    ids=["bytes32", "markup", "throws", "empty", "escapes", "long", "not text", "absurd length"],
)
async def test_an_odd_symbol_is_read_or_gives_way_to_the_address(venue, owner, connect, answer, habits, name):
    token = await OddToken.create(venue.chain, *habits, symbol=answer)
    listing = replace(listing_of(venue, token), symbol="no slash")

    _, warnings = await owner.check_markets([listing])
    await owner.add_markets([listing])

    assert warnings == ([f"market no slash: its tokens call themselves {name}/USDC"] if name else [])
    assert set(await (await connect(BOB)).balances()) == {"WETH", "USDC", name or token.address}


@pytest.mark.parametrize("answer", [encode(["uint8"], [24]), b"", b"\xff" * 32, bytes(4096)], ids=len)
async def test_odd_decimals_are_not_listed(venue, owner, answer):
    token = await OddToken.create(venue.chain, "throws")
    await token.answer("decimals()", answer)
    with pytest.raises(FairbookError, match="is not a token with 0 to 18 decimals"):
        await owner.add_markets([listing_of(venue, token)])


@pytest.mark.parametrize(("habit", "words"), [("transfer says false", FALSE), ("fee on top", "takes more")])
async def test_a_token_that_cannot_work_is_not_listed_once_that_is_sure(venue, owner, habit, words):
    token = await OddToken.create(venue.chain, habit)
    _, warnings = await owner.check_markets([listing_of(venue, token)])
    assert [FALSE in each and "for a sure check" in each for each in warnings] == [True] * (words == FALSE)

    await token.call("mint(address,uint256)", venue.chain.owner.address, 10**18)
    with pytest.raises(FairbookError, match=words):
        await owner.add_markets([listing_of(venue, token)])


async def test_the_commands(listed, venue, bob, deployment_file, tmp_path):
    token = await listed("no zero approval", "throws")
    await bob.buy(M, 5, 10)
    await venue.drain()
    for spender in (venue.exchange.vault, venue.exchange.router):
        await leave_allowance(token, spender.address)

    def run(how, *args, key=ALICE):
        return asyncio.to_thread(how, *args, cwd=tmp_path, env={"FAIRBOOK_PRIVATE_KEY": key.key.hex()})

    assert await run(output_of, "deposit", "ODD", 10) == "Deposited 10 ODD.\n"
    assert json.loads(await run(output_of, "swap", M, 5, "ODD", "--json"))["amount_out"] == "49.95"
    await token.take_on("transfer says false")
    assert (await run(refusal_of, "withdraw", "ODD", "all")).startswith(f"ODD {FALSE}")

    markets = f'[[markets]]\nsymbol = "{M}"\nbase = "{token.address}"\nquote = "{venue.market.quote}"\n'
    (tmp_path / "markets.toml").write_text(markets)
    deploy = "deploy", "markets.toml", "--rpc-url", venue.chain.rpc.url, "--deployment", "new.json"
    assert FALSE in await run(refusal_of, *deploy, "--dry-run")
    await token.answer("decimals()", bytes(4096))
    assert "pads its answer to decimals()" in await run(refusal_of, *deploy, "--dry-run")

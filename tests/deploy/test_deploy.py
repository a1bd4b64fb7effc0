import json

import pytest
from eth_account import Account

from fairbook.deploy.deployer import create, deploy
from fairbook.deploy.markets_file import MarketsFile
from fairbook.deploy.progress import ProgressFile
from fairbook.engine.model import ONE, Rules
from fairbook.node.dev_keys import dev_account
from fairbook.protocol.artifacts import standard_json_input
from fairbook.protocol.calls import read
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.exchange import Exchange
from fairbook.sandbox.anvil import Anvil
from tests.support.commands import output_of, refusal_of
from tests.support.keys import key_variable, keystore_variables
from tests.support.paths import EXAMPLES
from tests.support.ports import HOST, closed_port

DEPLOYER = dev_account(5)
EXAMPLE = EXAMPLES / "markets.toml"


@pytest.fixture
async def markets(chain, tmp_path):
    """The example, with this chain's addresses."""
    addresses = [await chain.token(*token) for token in (("WETH", 18), ("USDC", 6), ("WBTC", 8))]
    addresses.append((await create(chain.owner, "MockFeed", 8, 60_000 * ONE)).address)
    text = EXAMPLE.read_text()
    for digit, address in zip("1234", addresses, strict=True):
        text = text.replace("0x" + digit * 40, address)
    path = tmp_path / "markets.toml"
    path.write_text(text)
    return path


@pytest.mark.parametrize("source", ["variable", "keystore"])
async def test_the_example_is_deployed_as_written_and_owned_by_the_key(chain, markets, tmp_path, source):
    env = key_variable(DEPLOYER) if source == "variable" else keystore_variables(DEPLOYER, tmp_path)
    options = "--rpc-url", chain.rpc.url, "--ws-url", chain.ws_url, "--chain-id", chain.chain_id
    printed = output_of("deploy", markets, *options, cwd=tmp_path, env=env)

    deployment = Deployment.load(tmp_path / "deployment.json")
    assert (deployment.rpc_url, deployment.ws_url) == (chain.rpc.url, chain.ws_url)
    assert all(address in printed for address in deployment.contracts.values())
    exchange = await Exchange.connect(chain.rpc, deployment)
    for contract in (exchange.sequencer, exchange.order_book, exchange.account):
        assert await read(chain.rpc, contract("owner")) == DEPLOYER.address.lower()

    weth, wbtc = views = await exchange.markets()
    assert [(m.symbol, m.id, m.base, m.quote) for m in deployment.markets] == [
        (v.market.symbol, "0x" + v.market.pair.hex(), v.market.base, v.market.quote) for v in views
    ]
    assert (weth.market.tick, weth.market.lot, weth.rules, weth.feed) == (10**6, 10**4, Rules(), None)
    assert (wbtc.market.tick, wbtc.market.lot, wbtc.rules) == (10**7, 10**3, Rules(-1, 6, 500, 2000))
    assert (wbtc.min_notional, wbtc.max_notional, wbtc.max_age) == (10 * ONE, 10**6 * ONE, 4500)
    assert wbtc.feed in markets.read_text()


@pytest.mark.parametrize(
    ("options", "env", "cause"),
    [
        (("--chain-id", 1), {}, "the node is on chain 31337, not 1"),
        (("--ws-url", "nonsense"), {}, "a node's URL must look like ws://"),
        (("--deployment", "markets.toml"), {}, "markets.toml exists already"),
        (("--deployment", "markets.toml/out.json"), {}, "cannot write markets.toml/out.json"),
        ((), {"FAIRBOOK_PRIVATE_KEY": ""}, "there is no key"),
        ((), key_variable(Account.from_key(b"\7" * 32)), "too little of the chain's coin for gas"),
    ],
)
async def test_a_mistake_is_found_before_any_gas_is_spent(chain, markets, tmp_path, options, env, cause):
    arguments = "deploy", markets, "--rpc-url", chain.rpc.url, *options
    assert cause in refusal_of(*arguments, cwd=tmp_path, env=key_variable(DEPLOYER) | env)
    assert await chain.rpc.nonce(DEPLOYER.address, "pending") == 0
    assert list(tmp_path.iterdir()) == [markets]


async def test_a_wrapped_coin_and_public_fields_go_into_the_deployment_file(chain, markets, tmp_path):
    plain, wrapped, text = (
        MarketsFile.load(markets).listings[0].base,
        await chain.wrapped_coin(),
        markets.read_text(),
    )
    arguments = "deploy", markets, "--rpc-url", chain.rpc.url
    markets.write_text(f'wrapped_coin = "{plain}"\n{text}')
    refusal = refusal_of(*arguments, cwd=tmp_path, env=key_variable(DEPLOYER))
    assert refusal == f"wrapped_coin {plain} is not a token that wraps this chain's coin"

    markets.write_text(
        'public_rpc_url = "https://rpc.example"\n' + markets.read_text().replace(plain, wrapped)
    )
    output_of(*arguments, cwd=tmp_path, env=key_variable(DEPLOYER))
    saved = Deployment.load(tmp_path / "deployment.json")
    assert (saved.wrapped_coin, saved.public_rpc_url) == (wrapped, "https://rpc.example")


async def test_a_token_that_is_not_on_the_chain_costs_no_gas(chain, tmp_path):
    refusal = refusal_of(
        "deploy", EXAMPLE, "--rpc-url", chain.rpc.url, cwd=tmp_path, env=key_variable(DEPLOYER)
    )
    assert refusal == f"market WETH/USDC: 0x{'1' * 40} is not a token on this chain"
    assert await chain.rpc.nonce(DEPLOYER.address, "pending") == 0


async def test_a_market_that_the_contracts_refuse_is_named_and_costs_no_gas(chain, markets, tmp_path):
    markets.write_text(markets.read_text().replace("taker_fee_bps = 6", "taker_fee_bps = 101"))
    refusal = refusal_of(
        "deploy", markets, "--rpc-url", chain.rpc.url, cwd=tmp_path, env=key_variable(DEPLOYER)
    )
    assert refusal == "market WBTC/USDC: a fee may be at most 100 bps"
    assert await chain.rpc.nonce(DEPLOYER.address, "pending") == 0
    assert list(tmp_path.iterdir()) == [markets]


def test_a_wrong_url_is_named_without_its_secret(tmp_path):
    with closed_port() as port:
        url = f"http://user:secret@{HOST}:{port}/secret"
        refusal = refusal_of("deploy", EXAMPLE, "--rpc-url", url, cwd=tmp_path, env=key_variable(DEPLOYER))
    assert refusal == f"no node answers at http://{HOST}:{port}: the connection failed"


def test_a_public_development_key_is_refused_on_another_chain(tmp_path):
    with Anvil(extra_args=("--chain-id", "8453")) as anvil:
        arguments = "deploy", EXAMPLE, "--rpc-url", anvil.rpc_url
        assert "keys are public" in refusal_of(*arguments, cwd=tmp_path, env=key_variable(DEPLOYER))


async def test_a_dry_run_shows_the_cost_and_warnings_and_sends_nothing(chain, markets, tmp_path):
    whole, quote = await chain.token("SEAT", 0), MarketsFile.load(markets).listings[0].quote
    with markets.open("a") as file:
        file.write(f'[[markets]]\nsymbol = "USDC/SEAT"\nbase = "{whole}"\nquote = "{quote}"\n')
    arguments = "deploy", markets, "--rpc-url", chain.rpc.url
    printed = output_of(*arguments, "--dry-run", cwd=tmp_path, env=key_variable(DEPLOYER))

    assert "WETH/USDC: 18 and 6 decimals, tick 0.01, lot 0.0001" in printed
    assert "its tokens call themselves SEAT/USDC" in printed
    assert "a lot is 1 unit(s) of the token" in printed
    assert list(tmp_path.iterdir()) == [markets]

    first_block = await chain.rpc.block_number() + 1
    output_of(*arguments, cwd=tmp_path, env=key_variable(DEPLOYER))
    quoted = int(printed.partition("about ")[2].split()[0].replace(",", ""))
    assert abs(quoted - await chain.gas_used_since(first_block)) < quoted // 50

    sources = json.loads((tmp_path / "deployment.solc.json").read_text())
    assert sources == standard_json_input()


class Interruption(Exception):
    pass


@pytest.mark.parametrize("sent", [2, 6, 10, 13])
async def test_an_interrupted_deployment_goes_on_and_repeats_nothing(chain, markets, tmp_path, sent):
    wallet, confirmed = chain.wallet(DEPLOYER), []
    confirm = wallet.confirm

    async def confirm_until_interrupted(*args):
        confirmed.append(await confirm(*args))
        if len(confirmed) == sent:
            raise Interruption
        return confirmed[-1]

    wallet.confirm = confirm_until_interrupted
    progress_file = ProgressFile(tmp_path / "deployment.progress.json")
    with pytest.raises(Interruption):
        await deploy(wallet, MarketsFile.load(markets).listings, progress_file=progress_file)

    arguments = "deploy", markets, "--rpc-url", chain.rpc.url
    if sent == 2:
        assert "finish that one" in refusal_of(*arguments, cwd=tmp_path, env=key_variable(dev_account(6)))
    output_of(*arguments, cwd=tmp_path, env=key_variable(DEPLOYER))

    deployment = Deployment.load(tmp_path / "deployment.json")
    assert deployment.start_block == int(confirmed[0]["blockNumber"], 16)
    assert [bool(view.feed) for view in await (await Exchange.connect(chain.rpc, deployment)).markets()] == [
        False,
        True,
    ]
    # Four contracts, six wires, two markets, the Router's copy of each, and a feed.
    assert await chain.rpc.nonce(DEPLOYER.address, "latest") == 15
    assert not progress_file.path.exists()

"""The real commands, from deploy to a trade in the API."""

import asyncio
import json
import re
from urllib.request import urlopen

import pytest

from fairbook import AsyncClient
from fairbook.node.dev_keys import DEV_CHAIN_ID, dev_account
from fairbook.node.rpc import Rpc
from fairbook.sandbox.local import LocalChain
from tests.node.ethereumjs.client import ethereumjs
from tests.support.commands import Command, output_of
from tests.support.keys import key_variable

pytestmark = pytest.mark.long

KEYS = OWNER, MATCHER, SELLER, BUYER = [dev_account(index) for index in range(4)]
SYMBOL = "WETH/USDC"


@pytest.fixture
def url(tmp_path):
    # Test tokens mint on the sandbox's chain id only.
    with ethereumjs(tmp_path, DEV_CHAIN_ID, [key.address for key in KEYS]) as url:
        yield url


async def write_markets_file(url, path):
    async with Rpc(url) as rpc:
        assert (await rpc.call("web3_clientVersion")).startswith("EthereumJS")
        chain = LocalChain(rpc, DEV_CHAIN_ID, None)
        base, quote = await chain.token("WETH", 18), await chain.token("USDC", 6)
    path.write_text(f'[[markets]]\nsymbol = "{SYMBOL}"\nbase = "{base}"\nquote = "{quote}"\n')


async def fund_and_offer(deployment):
    async def fund(client, token, amount):
        await client.mint(token, amount)
        await client.deposit(token, amount)

    async with (
        await AsyncClient.connect(deployment, key=SELLER) as seller,
        await AsyncClient.connect(deployment, key=BUYER) as buyer,
    ):
        await asyncio.gather(fund(seller, "WETH", 3), fund(buyer, "USDC", 5000))
        await seller.sell(SYMBOL, 3, 2000)


def test_an_exchange_is_deployed_matches_a_trade_and_serves_it(url, tmp_path):
    def run(key, *args):
        return output_of(*args, cwd=tmp_path, env=key_variable(key))

    asyncio.run(write_markets_file(url, tmp_path / "markets.toml"))
    run(OWNER, "deploy", "markets.toml", "--rpc-url", url)
    with (
        Command("run", cwd=tmp_path, env=key_variable(MATCHER)) as matcher,
        Command("serve", "--port", 0, cwd=tmp_path) as server,
    ):
        asyncio.run(fund_and_offer(tmp_path / "deployment.json"))
        bought = json.loads(run(BUYER, "buy", SYMBOL, 1, "--price", 2010, "--wait", 120, "--json"))
        assert (bought["status"], bought["filled"]) == ("filled", "1")

        api = server.until(lambda: re.search(r"http://[\d.]+:\d+", server.stderr))[0]

        def get(path):
            with urlopen(f"{api}/api/v1/{path}") as response:
                return json.load(response)

        (trade,) = server.until(lambda: get(f"trades?market={SYMBOL}")["items"])
        assert (trade["price"], trade["amount"]) == ("2000", "1")
        asks = get(f"depth?market={SYMBOL}")["asks"]
        assert [(level["price"], level["amount"]) for level in asks] == [("2000", "2")]

        for command in (matcher, server):
            done = command.stop()
            assert done.returncode == 0, done.stderr
            # Warnings are in order: this node shows a block a moment before it has the block's logs.
            levels = {json.loads(line)["level"] for line in done.stderr.splitlines()}
            assert levels <= {"info", "warning"}, done.stderr

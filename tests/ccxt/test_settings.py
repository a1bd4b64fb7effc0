"""ccxt's proxies and currency names, and amounts that a bot sends back."""

import asyncio
import random
from decimal import Decimal

import ccxt
import pytest
from yarl import URL

from fairbook.ccxt import AsyncFairbook, Fairbook
from fairbook.ccxt.order_params import to_plain_decimal, within_float
from fairbook.deploy.listings import Listing
from tests.ccxt.structures import fields
from tests.support.ports import HOST, closed_port
from tests.support.venue import ALICE, BOB
from tests.support.venue import SYMBOL as M


@pytest.fixture
def config(api, deployment_file):
    return {"deployment": deployment_file, "urls": {"api": api.url}, "privateKey": ALICE.key.hex()}


async def test_the_float_of_a_balance_can_be_sold(alice, api, play):
    await alice.withdraw("WETH", "9999.000000000000000001")
    await api.synced()

    def sell_all(exchange, _):
        free = exchange.fetch_balance()["WETH"]["free"]
        assert free == 0.999999999999999
        assert exchange.create_limit_sell_order(M, free, 2000)["amount"] == 0.9999

    await play(sell_all)


def test_no_amount_grows_on_its_way_through_a_float():
    dice = random.Random(1)
    for _ in range(3000):
        exact = Decimal(dice.randrange(1, 10 ** dice.randint(1, 10))) - Decimal(10) ** -dice.randint(0, 18)
        shown = float(within_float(f"{exact:f}"))
        assert exact * Decimal("0.9999999999999") <= Decimal(str(shown)) <= exact
        assert Decimal(to_plain_decimal(shown, "amount")) <= exact


@pytest.mark.parametrize("setting", ["httpProxy", "httpsProxy", "proxies", "aiohttp_proxy"])
async def test_a_proxy_carries_the_reads_the_order_and_the_nodes_calls(
    venue, api, config, forward_proxy, setting
):
    proxy = {"http": forward_proxy.url} if setting == "proxies" else forward_proxy.url
    exchange = Fairbook(config | {setting: proxy})
    try:
        await asyncio.to_thread(exchange.create_limit_buy_order, M, 1, 90)
    finally:
        await asyncio.to_thread(exchange.close)

    node, server = URL(venue.chain.rpc.url).port, URL(api.url).port
    reads, order = ("GET", server, "/api/v1/markets"), ("POST", server, "/api/v1/relay")
    assert {reads, order, ("POST", node, "/"), ("CONNECT", node, "")} <= {*forward_proxy.seen}


async def test_the_stream_takes_the_http_proxy_if_it_has_none_of_its_own(api, config, forward_proxy):
    async with AsyncFairbook(config | {"httpsProxy": forward_proxy.url}) as exchange:
        await exchange.watch_order_book(M)
    assert ("GET", URL(api.url).port, "/api/v1/stream") in forward_proxy.seen


@pytest.mark.parametrize(
    ("setting", "scheme"), [("socksProxy", "socks5"), ("wsSocksProxy", "socks5"), ("proxyUrl", "http")]
)
async def test_a_proxy_that_cannot_carry_an_order_is_refused(venue, config, setting, scheme):
    async with AsyncFairbook(config) as exchange:
        await exchange.load_markets()
        with closed_port() as port, pytest.raises(ccxt.NotSupported, match=r"SOCKS|proxyUrl"):
            setattr(exchange, setting, f"{scheme}://{HOST}:{port}/")
            await exchange.create_limit_buy_order(M, 1, 90)
    assert (await venue.exchange.queue_bounds()).stop == 1


async def test_common_currencies_rename_markets_balances_and_fees(venue, api, config, bob):
    await bob.sell(M, 1, 90)
    await venue.drain()
    async with AsyncFairbook(config | {"commonCurrencies": {"WETH": "ETH", "USDC": "USD"}}) as exchange:
        assert list(await exchange.load_markets()) == ["ETH/USD"]
        assert exchange.market(M)["symbol"] == "ETH/USD"
        order = await exchange.create_limit_buy_order("ETH/USD", 1, 90)
        assert fields(order, "symbol fee") == ["ETH/USD", {"currency": "ETH", "cost": 0.001}]
        assert (await exchange.fetch_balance())["total"] == {"ETH": 10_000.999, "USD": 19_999_910}
        exchange.walletAddress = BOB.address
        assert (await exchange.fetch_my_trades())[0]["fee"]["currency"] == "USD"


async def test_capitals_find_a_market_and_released_symbols_stay(venue, api, config, owner):
    tokens = {name: await venue.chain.token(name, 18) for name in ("wstETH", "XBT")}
    await owner.add_markets([Listing(f"{name}/USDC", at, venue.market.quote) for name, at in tokens.items()])
    await api.synced()

    async with AsyncFairbook(config) as exchange:
        assert set(await exchange.load_markets()) == {M, "wstETH/USDC", "XBT/USDC"}
        assert (await exchange.fetch_ticker("WSTETH/USDC"))["symbol"] == "wstETH/USDC"
        assert exchange.currency("WSTETH")["code"] == "wstETH"
    # Two tokens never share a code.
    async with AsyncFairbook(config | {"commonCurrencies": {"WSTETH": "STETH", "XBT": "WETH"}}) as exchange:
        assert set(await exchange.load_markets()) == {M, "STETH/USDC", "XBT/USDC"}


async def test_cancel_all_orders_takes_one_that_is_on_its_way(config):
    async with AsyncFairbook(config) as exchange:
        await exchange.load_markets()
        placing = exchange.create_limit_buy_order(M, 1, 90)
        # The relay is no matcher, but processes a request that finds the queue empty.
        placed, (cancelled,) = await asyncio.gather(placing, exchange.cancel_all_orders())
        assert cancelled["id"] == placed["id"]

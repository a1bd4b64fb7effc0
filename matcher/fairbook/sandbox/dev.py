"""The sandbox: a local chain, the exchange, its matcher, its API and demo traders."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from eth_account.signers.local import LocalAccount

from fairbook.daemon.matcher import Matcher
from fairbook.daemon.settings import Settings
from fairbook.deploy.deployer import cache_market, create, entry_of, register
from fairbook.deploy.launch_terms import MarketTerms
from fairbook.deploy.listings import DEFAULT_MAX_AGE, Listing
from fairbook.engine.model import DECIMALS, Market
from fairbook.errors import FairbookError
from fairbook.files import check_writable
from fairbook.node.dev_keys import DEV_CHAIN_ID, dev_account
from fairbook.protocol.deployment import Deployment
from fairbook.protocol.events import Event
from fairbook.protocol.exchange import Exchange, MarketView
from fairbook.protocol.wallet import Wallet
from fairbook.sandbox.anvil import RECENT_STATES_ONLY
from fairbook.sandbox.api import RELAY, ApiProcess
from fairbook.sandbox.bots import BOTS, START_PRICE, DemoTraders
from fairbook.sandbox.data_dir import DataDirectory
from fairbook.sandbox.local import LocalChain, trader_keys
from fairbook.tasks import until_first_ends

SYMBOL = "WETH/USDC"
AUCTION_SYMBOL = "DEMO/USDC"
ROUND_SECONDS = 5

_SETTINGS = Settings(oracle_seconds=1, expiry_seconds=5)
# Not one of the accounts that Anvil lists: the matcher would replace a user's pending transactions.
_MATCHER = 98


@dataclass(frozen=True, slots=True)
class SandboxOptions:
    deployment_file: Path
    port: int
    api_port: int
    api_command: tuple[str, ...]
    block_time: float
    data_dir: Path | None
    matcher: bool
    bots: bool
    oracle: bool


async def run_sandbox(
    options: SandboxOptions, on_ready: Callable[[Deployment], None], on_events: Callable[[list[Event]], None]
) -> None:
    """Runs until cancelled. The deployment file appears once everything is ready."""
    async with AsyncExitStack() as stack:
        directory = stack.enter_context(DataDirectory.open(options.data_dir))
        chain = await stack.enter_async_context(
            LocalChain.start(port=options.port, extra_args=(*RECENT_STATES_ONLY, *directory.anvil_arguments))
        )
        await stack.enter_async_context(directory.running(chain.rpc))
        api = stack.enter_context(ApiProcess.start(options.api_command, options.api_port))
        # Only now: if a port is busy, the file may be that of the sandbox which holds it.
        _clear_deployment_file(options.deployment_file)
        exchange = await _open_exchange(chain, directory)
        view, *others = await exchange.markets()
        feed = await _mock_feed(chain, exchange, view) if options.oracle else None

        services: list[Callable[[], Coroutine[Any, Any, Any]]] = [api.watch]
        if options.bots:
            keys = trader_keys(2 * BOTS)
            wallets = await _funded_bots(chain, exchange, view.market, keys[:BOTS])
            services.append(DemoTraders(exchange, view, wallets, feed).run)
            # A data directory from before there were auctions has none.
            if number := auction_number(exchange.deployment):
                auction = next(other for other in others if other.market.number == number)
                wallets = await _funded_bots(chain, exchange, auction.market, keys[BOTS:])
                services.append(DemoTraders(exchange, auction, wallets, None).run)
        if options.matcher:
            matcher = Matcher(exchange, dev_account(_MATCHER), _SETTINGS, directory.folder)
            matcher.listeners.append(on_events)
            services.append(matcher.run)
        await chain.give_gas_money([dev_account(_MATCHER), dev_account(RELAY)])
        described = replace(
            exchange.deployment,
            chain_name="Fairbook sandbox",
            public_rpc_url=chain.rpc.url,
            coin_symbol="ETH",
        )
        deployment = await api.serve(described, directory.folder, options.matcher)
        # Set last, so that the set-up does not wait for blocks.
        if options.block_time % 1:
            await chain.rpc.call("evm_setAutomine", False)
            services.append(partial(_mine_every, chain, options.block_time))
        elif options.block_time:
            await chain.rpc.call("evm_setIntervalMining", int(options.block_time))

        deployment.save(options.deployment_file)
        on_ready(deployment)
        await until_first_ends(*(service() for service in services))


def auction_number(deployment: Deployment) -> int | None:
    """Returns the number of the sandbox's market that trades in rounds, if it has one."""
    return next((n for n, entry in enumerate(deployment.markets, 1) if entry.symbol == AUCTION_SYMBOL), None)


async def _open_exchange(chain: LocalChain, directory: DataDirectory) -> Exchange:
    if directory.deployment is not None:
        return await Exchange.connect(
            chain.rpc, replace(directory.deployment, rpc_url=chain.rpc.url, ws_url=chain.ws_url)
        )
    weth = await chain.wrapped_coin()
    usdc = await chain.token("USDC", 6)
    exchange = await chain.deploy(Listing(SYMBOL, weth, usdc), wrapped_coin=weth)
    # Its token comes after the contracts, whose addresses follow from the owner's nonce and are well known.
    auction = Listing(AUCTION_SYMBOL, await chain.token("DEMO", 18), usdc, terms=MarketTerms(ROUND_SECONDS))
    await register(chain.owner, exchange.account, exchange.sequencer, auction)
    await cache_market(chain.owner, exchange.router, auction)
    deployment = replace(exchange.deployment, markets=(*exchange.deployment.markets, entry_of(auction)))
    directory.remember(deployment)
    return await Exchange.connect(chain.rpc, deployment)


async def _mock_feed(chain: LocalChain, exchange: Exchange, view: MarketView) -> str:
    if view.feed:
        return view.feed
    feed = await create(chain.owner, "MockFeed", DECIMALS, START_PRICE)
    await chain.owner.transact(exchange.owner.set_oracle(view.market.pair, feed.address, DEFAULT_MAX_AGE))
    return feed.address


async def _funded_bots(
    chain: LocalChain, exchange: Exchange, market: Market, keys: list[LocalAccount]
) -> list[Wallet]:
    (balance,) = await exchange.balances([(keys[0].address, market.base)])
    if not balance.available:
        await chain.fund(exchange, keys, {market.base: 10**6 * 10**18, market.quote: 2 * 10**9 * 10**6})
    return [chain.wallet(key) for key in keys]


async def _mine_every(chain: LocalChain, seconds: float) -> None:
    """Mines a block every so many seconds. A running Anvil's own timer takes whole seconds only."""
    while True:
        await asyncio.gather(chain.rpc.call("evm_mine"), asyncio.sleep(seconds))


def _clear_deployment_file(path: Path) -> None:
    """Removes an earlier sandbox's deployment file, and refuses any other.

    An earlier sandbox's file would pass for this one's. Any other is the record of a real exchange.
    """
    check_writable(path)
    if path.is_file() and path.stat().st_size:
        if Deployment.load(path).chain_id != DEV_CHAIN_ID:
            raise FairbookError(
                f"{path} describes an exchange on another chain: name another with --deployment"
            )
        path.unlink()

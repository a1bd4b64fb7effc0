"""The sandbox: a local chain, the exchange, its matcher, its API and demo traders."""

from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fairbook.chain.deployer import create
from fairbook.chain.deployment import Deployment
from fairbook.chain.devkeys import DEV_CHAIN_ID, dev_account
from fairbook.chain.events import Event
from fairbook.chain.listings import Listing
from fairbook.daemon.matcher import Matcher
from fairbook.daemon.settings import Settings
from fairbook.engine.model import DECIMALS
from fairbook.errors import FairbookError
from fairbook.sandbox.api import RELAY, ApiProcess
from fairbook.sandbox.bots import BOTS, START_PRICE, DemoTraders
from fairbook.sandbox.local import MATCHER, LocalChain, trader_keys
from fairbook.tasks import until_first_ends

SYMBOL = "WETH/USDC"

_SETTINGS = Settings(oracle_seconds=1, expiry_seconds=5)
_RELAY_GAS_MONEY = 10**24


@dataclass(frozen=True, slots=True)
class SandboxOptions:
    deployment_file: Path
    port: int
    api_port: int
    api_command: tuple[str, ...]
    block_time: float | None
    data_dir: Path | None
    matcher: bool
    bots: bool
    oracle: bool


async def run_sandbox(
    options: SandboxOptions, on_ready: Callable[[Deployment], None], on_events: Callable[[list[Event]], None]
) -> None:
    """Runs until cancelled. The deployment file appears once everything is ready."""
    async with LocalChain.start(port=options.port) as chain, AsyncExitStack() as stack:
        api = stack.enter_context(ApiProcess.start(options.api_command, options.api_port))
        # Only now: if a port is busy, the file may be that of the sandbox which holds it.
        _clear_deployment_file(options.deployment_file)
        weth, usdc = await chain.token("WETH", 18), await chain.token("USDC", 6)
        feed = await create(chain.owner, "MockFeed", DECIMALS, START_PRICE) if options.oracle else None
        exchange = await chain.deploy(Listing(SYMBOL, weth, usdc, oracle=feed.address if feed else None))

        services: list[Callable[[], Coroutine[Any, Any, Any]]] = [api.watch]
        if options.bots:
            keys = trader_keys(BOTS)
            await chain.fund(exchange, keys, {weth: 10**6 * 10**18, usdc: 2 * 10**9 * 10**6})
            (view,) = await exchange.markets()
            services.append(DemoTraders(exchange, view.market, [chain.wallet(key) for key in keys], feed).run)
        if options.matcher:
            matcher = Matcher(exchange, dev_account(MATCHER), _SETTINGS, options.data_dir)
            matcher.listeners.append(on_events)
            services.append(matcher.run)
        await chain.rpc.call("anvil_setBalance", dev_account(RELAY).address, hex(_RELAY_GAS_MONEY))
        deployment = await api.serve(exchange.deployment, options.data_dir, options.matcher)
        # Set last, so that the set-up does not wait for blocks.
        if options.block_time:
            await chain.rpc.call("evm_setIntervalMining", options.block_time)

        deployment.save(options.deployment_file)
        on_ready(deployment)
        await until_first_ends(*(service() for service in services))


def _clear_deployment_file(path: Path) -> None:
    """An earlier sandbox's file would pass for this one's. Any other is the record of a real exchange."""
    if path.is_file() and path.stat().st_size:
        if Deployment.load(path).chain_id != DEV_CHAIN_ID:
            raise FairbookError(
                f"{path} describes an exchange on another chain: name another with --deployment"
            )
        path.unlink()

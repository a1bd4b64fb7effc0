"""Checks a deployment before it costs anything: the tokens on their chain, and the rest on a local one.

The real contracts judge each market's terms, over stand-ins with the decimals of its tokens.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

from fairbook.deploy.deployer import minimum_gas_limit, still_to_create, wait_for_pending
from fairbook.deploy.listings import Listing
from fairbook.deploy.opcodes import require_cancun
from fairbook.deploy.preflight import check_feed, check_launch_terms, check_symbol, check_tokens
from fairbook.deploy.progress import Progress
from fairbook.engine.model import MAX_TIME, Market
from fairbook.errors import FairbookError
from fairbook.node.fees import FEE_CAP, GasMarket
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import creation
from fairbook.protocol.calls import estimate_gas
from fairbook.protocol.deployment import CONTRACT_NAMES
from fairbook.protocol.errors import InsufficientFunds, Refused
from fairbook.protocol.tokens import read_decimals, read_wrapped_decimals
from fairbook.protocol.uptime import UptimeFeed
from fairbook.protocol.versions import LATEST, read_version
from fairbook.protocol.wallet import Wallet
from fairbook.sandbox.local import LocalChain
from fairbook.units import to_text

COIN_DECIMALS = 18

_MAX_DECIMALS = 18
# Below this many units a lot, one unit of rounding is more than the 1% cap on fees.
_FINE_LOT = 100
_ORACLE_GAS = 150_000
_UPTIME_FEED_GAS = 60_000


@dataclass(frozen=True, slots=True)
class DeploymentEstimate:
    """What a deployment would register and cost.

    `markets` are as they will be registered, and `cost` is in wei at today's gas price.
    """

    markets: list[Market]
    warnings: list[str]
    gas: int
    cost: int


async def dry_run_deployment(
    wallet: Wallet,
    listings: Sequence[Listing],
    progress: Progress | None,
    uptime_feed: UptimeFeed | None = None,
    wrapped_coin: str | None = None,
) -> DeploymentEstimate:
    rpc = wallet.rpc
    await wait_for_pending(wallet, progress)
    missing = await still_to_create(rpc, progress)
    version = await read_version(rpc, progress.contracts["Sequencer"]) if progress and not missing else LATEST
    if version.is_latest:
        await require_cancun(rpc)

    decimals: dict[str, int] = {}
    warnings: list[str] = []
    if faults := version.advisory:
        warnings.append(
            f"this finishes what an earlier Fairbook began. {faults} "
            "For today's contracts, name another file with --deployment."
        )
    if uptime_feed:
        version.check_uptime_feed()
        if not await uptime_feed.allows_prices(rpc) and any(listing.oracle for listing in listings):
            raise FairbookError(
                f"{uptime_feed.address} says that the chain has not been up for {uptime_feed.grace_period} "
                "seconds, so no market's oracle can be set yet: run this again later"
            )
    account = version.contract("Account", progress.contracts["Account"]) if progress and not missing else None
    warnings += await check_launch_terms(rpc, version, account, listings)
    for listing in listings:
        for token in (listing.base, listing.quote):
            decimals[token] = await _decimals(rpc, token, listing)
        warnings += await check_tokens(rpc, listing, wallet.address)
        warnings += await check_feed(rpc, listing) + await check_symbol(rpc, listing)
    if wrapped_coin:
        await _check_wrapped_coin(wallet, wrapped_coin)
        if wrapped_coin not in decimals:
            warnings.append(f"wrapped_coin {wrapped_coin} is in none of these markets")

    markets, gas = await _run_locally(listings, decimals)
    for listing, market in zip(listings, markets, strict=True):
        if (
            market.base_units(market.lot) < _FINE_LOT
            and listing.rules.taker_fee_bps | listing.rules.maker_fee_bps
        ):
            warnings.append(
                f"market {market.symbol}: a lot is {market.base_units(market.lot)} unit(s) of the token, "
                "and a fee is a whole number of units, so small fills miss the rate; consider a larger lot"
            )

    gas += _UPTIME_FEED_GAS if uptime_feed else 0
    creations = [await estimate_gas(rpc, creation(name), wallet.address) for name in missing]
    gas += sum(creations)
    warnings += await _check_fee_cap(rpc, max(creations, default=0))
    cost = gas * await rpc.gas_price()
    balance = await rpc.balance(wallet.address)
    # A resumed run may have few of its steps left.
    if balance < cost and len(missing) == len(CONTRACT_NAMES):
        amounts = f"{to_text(balance, COIN_DECIMALS)} of about {to_text(cost, COIN_DECIMALS)}"
        raise InsufficientFunds(f"{wallet.address} has too little of the chain's coin for gas: {amounts}")
    return DeploymentEstimate(markets, warnings, gas, cost)


async def _check_fee_cap(rpc: Rpc, estimate: int) -> list[str]:
    """Warns if the first transaction would offer more than most nodes allow.

    Only a warning, since no call tells whether a node has the cap.
    """
    market = GasMarket(rpc)
    await market.refresh()
    if minimum_gas_limit(estimate) * market.least.cap <= FEE_CAP:
        return []
    return [
        "at today's gas price the first transaction offers more than one coin, which most nodes refuse at no "
        "cost to you: if yours does, wait for cheaper gas, or use a node with a higher --rpc.txfeecap"
    ]


async def _decimals(rpc: Rpc, token: str, listing: Listing) -> int:
    try:
        decimals = await read_decimals(rpc, token)
    except Refused:
        raise FairbookError(f"market {listing.symbol}: {token} is not a token on this chain") from None
    if decimals > _MAX_DECIMALS:
        raise FairbookError(
            f"market {listing.symbol}: {token} has {decimals} decimals, and the most is {_MAX_DECIMALS}"
        )
    return decimals


async def _check_wrapped_coin(wallet: Wallet, token: str) -> None:
    """Tries to wrap nothing, which needs no funds. The vault checks the amounts of each real use."""
    try:
        decimals = await read_wrapped_decimals(wallet.rpc, token, wallet.address)
    except Refused:
        decimals = None
    if decimals != COIN_DECIMALS:
        raise FairbookError(f"wrapped_coin {token} is not a token that wraps this chain's coin")


def _stand_in(listing: Listing, tokens: dict[str, str]) -> Listing:
    """Returns a listing for the local chain, with stand-in tokens and no oracle.

    An opening is put off, since the local chain's clock is not the real one's.
    """
    terms = replace(listing.terms, opens_at=MAX_TIME if listing.terms.opens_at else 0)
    return replace(listing, base=tokens[listing.base], quote=tokens[listing.quote], oracle=None, terms=terms)


async def _run_locally(listings: Sequence[Listing], decimals: dict[str, int]) -> tuple[list[Market], int]:
    """Returns the markets, and the gas of all but the creation of the three wired contracts."""
    async with LocalChain.start() as chain:
        stand_ins = {token: await chain.token("T", places) for token, places in decimals.items()}
        exchange = await chain.deploy(*(_stand_in(listing, stand_ins) for listing in listings))
        gas = await chain.gas_used_since(exchange.deployment.start_block + len(CONTRACT_NAMES))
        views = zip(await exchange.markets(), listings, strict=True)
        markets = [view.market.with_terms(*astuple(listing.terms)) for view, listing in views]
    return markets, gas + _ORACLE_GAS * sum(listing.oracle is not None for listing in listings)

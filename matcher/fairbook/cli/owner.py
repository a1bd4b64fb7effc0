"""`fairbook owner ...`."""

import sys
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import typer

from fairbook.cli.options import DEFAULT_DEPLOYMENT, AsJson, DeploymentFile, Keystore, not_empty
from fairbook.cli.output import plain, printable, show
from fairbook.cli.runtime import run
from fairbook.cli.trade import MarketName, TokenName
from fairbook.client.connection.session import Session
from fairbook.deploy.listings import DEFAULT_MAX_AGE, Listing
from fairbook.deploy.markets_file import MarketsFile
from fairbook.deploy.owner import Owner
from fairbook.engine.model import BPS
from fairbook.node.keys import load_key
from fairbook.protocol.exchange import NO_ADDRESS
from fairbook.protocol.uptime import DEFAULT_GRACE_PERIOD, MAX_GRACE_PERIOD

_Value = TypeVar("_Value")

app = typer.Typer(help="The owner's actions.", no_args_is_help=True, rich_markup_mode=None)


def _as_owner(work: Callable[[Owner], Awaitable[_Value]], deployment: Path, keystore: Path | None) -> _Value:
    key = load_key(keystore)

    async def connected() -> _Value:
        session = await Session.open(deployment, key)
        try:
            return await work(Owner(session))
        finally:
            await session.close()

    return run(connected())


def _queued(as_json: bool, market: str, what: str) -> None:
    show(as_json, {"market": market, "status": "queued"}, f"Queued the new {what} of {market}.")


@app.command()
def add_market(
    markets: Annotated[Path, typer.Argument(metavar="MARKETS.toml", help="As for fairbook deploy.")],
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check and show the terms; send nothing.")
    ] = False,
) -> None:
    """Register those markets of a file that the exchange does not have yet."""
    file = MarketsFile.load(markets)
    listings, counted_on = file.listings, file.uptime

    async def add(owner: Owner) -> list[Listing]:
        new, warnings = await owner.check_markets(listings, counted_on)
        for warning in warnings:
            print(printable(f"Warning: {warning}"), file=sys.stderr, flush=True)
        if not dry_run:
            await owner.add_markets(new, counted_on)
        return new

    new = _as_owner(add, deployment, keystore)
    names = ", ".join(f"{item.symbol} ({item.terms})" if item.terms else item.symbol for item in new)
    key, verb = ("would_add", "Would add") if dry_run else ("added", "Added")
    show(as_json, {key: [item.symbol for item in new]}, f"{verb} {names}.")


@app.command()
def fees(
    market: MarketName,
    maker: Annotated[int, typer.Option(min=-BPS, max=BPS, metavar="BPS", help="Negative for a rebate.")],
    taker: Annotated[int, typer.Option(min=0, max=BPS, metavar="BPS")],
    matcher_share: Annotated[
        int | None, typer.Option(min=0, max=BPS, metavar="BPS", help="Of net fees; by default as it is.")
    ] = None,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Change a market's fees. In an auction both sides pay the taker's, and the maker's is kept for later."""
    _as_owner(lambda owner: owner.set_fees(market, maker, taker, matcher_share), deployment, keystore)
    _queued(as_json, market, "fees")


@app.command()
def band(
    market: MarketName,
    bps: Annotated[int, typer.Argument(min=0, max=BPS, help="0 for no band.")],
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Change a market's price band."""
    _as_owner(lambda owner: owner.set_band(market, bps), deployment, keystore)
    _queued(as_json, market, "band")


@app.command()
def oracle(
    market: MarketName,
    feed: Annotated[str, typer.Argument(metavar="FEED", help='An address, or "none".')],
    max_age: Annotated[int, typer.Option(min=1, max=2**32 - 1, metavar="SECONDS")] = DEFAULT_MAX_AGE,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Set or remove a market's price feed."""
    address = NO_ADDRESS if feed == "none" else feed
    _as_owner(lambda owner: owner.set_oracle(market, address, max_age), deployment, keystore)
    _queued(as_json, market, "feed")


@app.command()
def uptime_feed(
    feed: Annotated[str, typer.Argument(metavar="FEED", help='An address, or "none".')],
    grace_period: Annotated[
        int,
        typer.Option(
            min=0, max=MAX_GRACE_PERIOD, metavar="SECONDS", help="How long prices wait after an outage."
        ),
    ] = DEFAULT_GRACE_PERIOD,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Set or remove the feed that says whether a rollup's sequencer is up, for all markets."""
    if feed == "none":
        _as_owner(lambda owner: owner.set_uptime_feed(NO_ADDRESS, 0), deployment, keystore)
        show(as_json, {"uptime_feed": None, "grace_period": None}, "Removed the uptime feed.")
    else:
        _as_owner(lambda owner: owner.set_uptime_feed(feed, grace_period), deployment, keystore)
        sentence = f"Set the uptime feed, with a grace period of {grace_period} seconds."
        show(as_json, {"uptime_feed": feed, "grace_period": grace_period}, sentence)


@app.command()
def limits(
    market: MarketName,
    minimum: Annotated[str, typer.Option("--min", help="In quote.")],
    maximum: Annotated[str, typer.Option("--max", help="In quote; 0 for none.")],
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Change the least and the most that an order may be worth."""
    _as_owner(lambda owner: owner.set_limits(market, minimum, maximum), deployment, keystore)
    show(as_json, {"market": market, "min": minimum, "max": maximum}, f"Set the notional limits of {market}.")


@app.command()
def cancel_only(
    market: MarketName,
    state: Literal["on", "off"],
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Refuse new orders and moves in a market, or take them again."""
    _as_owner(lambda owner: owner.set_cancel_only(market, state == "on"), deployment, keystore)
    show(as_json, {"market": market, "cancel_only": state == "on"}, f"Cancel-only is {state} for {market}.")


@app.command()
def withdraw_fees(
    token: TokenName,
    to: Annotated[
        str | None, typer.Option(metavar="ADDRESS", callback=not_empty, help="By default, the owner.")
    ] = None,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Pay out all the fees collected in a token."""
    paid = _as_owner(lambda owner: owner.withdraw_fees(token, to), deployment, keystore)
    show(as_json, {"token": token, "withdrawn": paid}, f"Withdrew {plain(paid)} {token} of fees.")

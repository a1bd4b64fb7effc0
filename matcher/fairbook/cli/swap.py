"""`fairbook swap`."""

from typing import Annotated

import typer

from fairbook.cli.connecting import (
    GasFees,
    MaxFeeGwei,
    TipGwei,
    with_client,
)
from fairbook.cli.options import DEFAULT_DEPLOYMENT, AsJson, DeploymentFile, Keystore, not_empty
from fairbook.cli.output import plain, show
from fairbook.cli.time_limit import TimeLimit, WaitAtMost
from fairbook.cli.trade import Coin, MarketName
from fairbook.client.asynchronous import AsyncClient
from fairbook.client.funds.swaps import SWAP_SLIPPAGE
from fairbook.client.types import Quote


def swap(
    market: MarketName,
    amount: Annotated[str, typer.Argument(metavar="AMOUNT", help="The most to pay.")],
    token: Annotated[str, typer.Argument(metavar="TOKEN", help="Which of the market's tokens to pay in.")],
    quote: Annotated[bool, typer.Option("--quote", help="Only show what it would give.")] = False,
    slippage: Annotated[
        str | None,
        typer.Option(
            metavar="FRACTION", show_default=SWAP_SLIPPAGE, help="How far below the quote it may end."
        ),
    ] = None,
    min_out: Annotated[
        str | None, typer.Option(metavar="AMOUNT", help="The least to receive, in place of --slippage.")
    ] = None,
    to: Annotated[
        str | None, typer.Option(metavar="ADDRESS", callback=not_empty, help="Who receives the output.")
    ] = None,
    coin: Coin = False,
    tip_gwei: TipGwei = None,
    max_fee_gwei: MaxFeeGwei = None,
    wait: WaitAtMost = None,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Trade straight from the wallet, with no deposit."""

    async def work(client: AsyncClient) -> Quote:
        if quote:
            return await client.quote(market, amount, token)
        return await client.swap(market, amount, token, slippage=slippage, min_out=min_out, to=to, coin=coin)

    done = with_client(
        work, deployment, keystore, limit=TimeLimit(wait), fees=GasFees(tip_gwei, max_fee_gwei)
    )
    amounts = "{amount_in} {token_in} for {amount_out} {token_out}".format(**plain(done))
    show(as_json, done, f"{'It would swap' if quote else 'Swapped'} {amounts}.")

"""A trader's commands."""

import sys
from collections.abc import Callable
from datetime import time
from math import ceil
from typing import Annotated

import typer

from fairbook.cli.connecting import (
    GasFees,
    Gasless,
    Instant,
    MaxFeeGwei,
    TipGwei,
    Wait,
    wait_for_outcome,
    with_client,
)
from fairbook.cli.options import DEFAULT_DEPLOYMENT, AsJson, DeploymentFile, Keystore, OnlyMarket, Trader
from fairbook.cli.output import plain, show, show_table
from fairbook.cli.time_limit import TimeLimit, WaitAtMost
from fairbook.cli.times import TIMES, parse_time
from fairbook.client.asynchronous import AsyncClient
from fairbook.client.orders.requests import NewOrder, to_date
from fairbook.client.orders.slippage import DEFAULT_SLIPPAGE
from fairbook.client.types import Depth, Report, Round, Side
from fairbook.engine.model import Result
from fairbook.errors import FairbookError
from fairbook.protocol.instructions import OrderType, SelfTrade
from fairbook.tasks import noted_if_cancelled

_ANY_PRICE = "none"

MarketName = Annotated[str, typer.Argument(metavar="MARKET", help="A symbol, such as WETH/USDC.")]
TokenName = Annotated[str, typer.Argument(metavar="TOKEN", help="A symbol or an address.")]
Amount = Annotated[str, typer.Argument(metavar="AMOUNT")]
Coin = Annotated[bool, typer.Option("--coin", help="Use the chain's coin in place of its wrapped token.")]


def deposit(
    token: TokenName,
    amount: Amount,
    permit: Annotated[bool, typer.Option("--permit", help="Sign a permit in place of an approval.")] = False,
    mint: Annotated[bool, typer.Option("--mint", help="Mint the test tokens first (sandbox only).")] = False,
    coin: Coin = False,
    tip_gwei: TipGwei = None,
    max_fee_gwei: MaxFeeGwei = None,
    wait: WaitAtMost = None,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Move tokens from the wallet into the vault."""

    async def work(client: AsyncClient) -> object:
        if mint:
            await client.mint(token, amount)
        return await client.deposit(token, amount, permit=permit, coin=coin)

    credited = with_client(
        work, deployment, keystore, limit=TimeLimit(wait), fees=GasFees(tip_gwei, max_fee_gwei)
    )
    show(as_json, {"token": token, "deposited": credited}, f"Deposited {plain(credited)} {token}.")


def withdraw(
    token: TokenName,
    amount: Annotated[str, typer.Argument(metavar="AMOUNT", help='An amount, or "all".')],
    coin: Coin = False,
    tip_gwei: TipGwei = None,
    max_fee_gwei: MaxFeeGwei = None,
    wait: WaitAtMost = None,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Move tokens from the vault to the wallet."""
    sent = with_client(
        lambda client: client.withdraw(token, None if amount == "all" else amount, coin=coin),
        deployment,
        keystore,
        limit=TimeLimit(wait),
        fees=GasFees(tip_gwei, max_fee_gwei),
    )
    show(as_json, {"token": token, "withdrawn": sent}, f"Withdrew {plain(sent)} {token}.")


def balance(
    trader: Trader = None,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Show balances, in the vault and in the wallet."""
    found = with_client(AsyncClient.balances, deployment, keystore, trader)
    rows = ((b.token, b.available, b.locked, b.total, b.wallet) for b in found.values())
    show_table(
        as_json, found, ("token", "available", "locked", "total", "wallet"), rows, "There are no tokens."
    )


def _order_command(side: Side) -> Callable[..., None]:
    def place(
        market: MarketName,
        amount: Annotated[str, typer.Argument(metavar="AMOUNT", help="In base; in quote for market_budget.")],
        price: Annotated[str | None, typer.Option(help="The limit. Without one, a market order.")] = None,
        order_type: Annotated[OrderType | None, typer.Option("--type")] = None,
        stop_price: Annotated[
            str | None, typer.Option(help="Wait until the mark price reaches this.")
        ] = None,
        expiry: Annotated[int | None, typer.Option(help="A Unix time.")] = None,
        stp: Annotated[SelfTrade | None, typer.Option(help="Self-trade prevention.")] = None,
        levels: Annotated[int | None, typer.Option(help="For top_n.")] = None,
        client_id: Annotated[str | None, typer.Option(help="Your own name for the order.")] = None,
        slippage: Annotated[
            str | None,
            typer.Option(
                metavar="FRACTION",
                show_default=DEFAULT_SLIPPAGE,
                help="Without a limit: how far past the best opposite price or stop price it may trade. "
                f'"{_ANY_PRICE}" is any price.',
            ),
        ] = None,
        worst_price: Annotated[
            str | None, typer.Option(help="That bound as a price, in place of --slippage.")
        ] = None,
        gasless: Gasless = False,
        instant: Instant = False,
        tip_gwei: TipGwei = None,
        max_fee_gwei: MaxFeeGwei = None,
        wait: Wait = None,
        trader: Trader = None,
        deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
        keystore: Keystore = None,
        as_json: AsJson = False,
    ) -> None:
        order = NewOrder(
            market,
            side,
            amount,
            price,
            type=order_type,
            stop_price=stop_price,
            expiry=expiry,
            stp=stp,
            levels=levels,
            client_id=client_id,
            slippage=_slippage(slippage),
            worst_price=worst_price,
        )
        limit = TimeLimit(wait)

        async def work(client: AsyncClient) -> Report | int:
            (handle,) = await client.submit([order])
            is_immediate = order_type == "ioc" or price is None
            with noted_if_cancelled(lambda: f"order {handle.id} was queued, and is not cancelled"):
                if is_immediate and wait != 0 and not as_json and (found := await client.auction(market)):
                    # An opening may be hours away.
                    print(f"Order {handle.id} awaits a clearing. {_round_sentence(found)}", file=sys.stderr)
                return await wait_for_outcome(handle.report, limit, instant) or handle.id

        outcome = with_client(
            work, deployment, keystore, trader, gasless, instant, limit, GasFees(tip_gwei, max_fee_gwei)
        )
        if isinstance(outcome, int):
            show(
                as_json,
                {"id": outcome, "status": "queued"},
                f"Order {outcome} is queued, and not yet executed.",
            )
        else:
            show(as_json, outcome, _sentence(outcome))

    place.__doc__ = f"Place an order to {side}."
    return place


buy, sell = _order_command("buy"), _order_command("sell")


def orders(
    market: OnlyMarket = None,
    trader: Trader = None,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Show the open orders."""
    found = with_client(lambda client: client.open_orders(market), deployment, keystore, trader)
    columns = (
        "id",
        "market",
        "side",
        "type",
        "status",
        "price",
        "remaining",
        "stop_price",
        "expiry",
        "worst_price",
        "client_id",
    )
    rows = ([getattr(order, column) for column in columns] for order in found)
    show_table(as_json, {"orders": found}, columns, rows, "There are no open orders.")


def fills(
    market: OnlyMarket = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help=f"From this on: {TIMES}.")] = None,
    wait: WaitAtMost = None,
    trader: Trader = None,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Show the account's fills, oldest first. They are read from the node, with no server."""
    start = None if since is None else parse_time(since, "--since", time.min, ceil)
    found = with_client(
        lambda client: client.fills(market, since=start), deployment, keystore, trader, limit=TimeLimit(wait)
    )
    columns = "order_id", "client_id", "market", "side", "price", "amount", "fee", "rebate"
    rows = ([to_date(fill.time), *(getattr(fill, column) for column in columns)] for fill in found)
    show_table(as_json, {"fills": found}, ("time", *columns), rows, "There are no fills.")


def book(
    market: MarketName,
    levels: Annotated[int, typer.Option(min=1, help="Levels a side.")] = 10,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    as_json: AsJson = False,
) -> None:
    """Show a market's best levels, and in an auction how its round would clear."""

    async def work(client: AsyncClient) -> tuple[Depth, Round | None]:
        return await client.depth(market, levels), await client.auction(market)

    depth, found = with_client(work, deployment, None)
    sides = (("sell", reversed(depth.asks)), ("buy", iter(depth.bids)))
    rows = ((side, level.price, level.amount, level.orders) for side, found in sides for level in found)
    shown = plain(depth) | ({"round": found} if found else {})
    show_table(as_json, shown, ("side", "price", "amount", "orders"), rows, "The book is empty.")
    if found and not as_json:
        print(_round_sentence(found))


def exit_exchange(
    tip_gwei: TipGwei = None,
    max_fee_gwei: MaxFeeGwei = None,
    wait: WaitAtMost = None,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Cancel every order, process the queue and withdraw everything, with no matcher."""
    done = with_client(
        AsyncClient.exit, deployment, keystore, limit=TimeLimit(wait), fees=GasFees(tip_gwei, max_fee_gwei)
    )
    show(as_json, done, f"Cancelled {len(done.cancelled)} order(s), and withdrew {_amounts(done.withdrawn)}.")
    if done.failed:
        raise FairbookError(
            "; ".join(f"{token} stays in the vault: {cause}" for token, cause in done.failed.items())
        )


def claim(
    tip_gwei: TipGwei = None,
    max_fee_gwei: MaxFeeGwei = None,
    wait: WaitAtMost = None,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Pay out the key's rewards for processing batches."""
    claimed = with_client(
        AsyncClient.claim_rewards,
        deployment,
        keystore,
        limit=TimeLimit(wait),
        fees=GasFees(tip_gwei, max_fee_gwei),
    )
    show(as_json, {"claimed": claimed}, f"Claimed {_amounts(claimed)}.")


def _slippage(option: str | None) -> str | None:
    if option is None:
        return DEFAULT_SLIPPAGE
    return None if option.lower() == _ANY_PRICE else option


def _amounts(by_token: object) -> str:
    return " and ".join(f"{amount} {token}" for token, amount in plain(by_token).items()) or "nothing"


def _round_sentence(found: Round) -> str:
    outcome = f"{found.amount:f} at {found.price:f}" if found.price else "nothing"
    if found.has_ended:
        return f"The last round ended at {to_date(found.end_time)}, and will clear {outcome}."
    return f"The round ends at {to_date(found.end_time)}, and would now clear {outcome}."


def _sentence(report: Report) -> str:
    shown = plain(report)
    status = report.status.replace("_", " ")
    cause = f" ({shown['result']})" if shown["result"] not in (None, report.status) else ""
    fills = "{filled} filled at an average of {average_price}, for a fee of {fee} {fee_token}".format(**shown)
    is_cut_short = report.worst_price and report.result is Result.PRICE_BAND
    bound = f" Its worst price was {shown['worst_price']}." if is_cut_short else ""
    return f"Order {report.id} is {status}{cause}: {fills if report.filled else 'nothing filled'}.{bound}"

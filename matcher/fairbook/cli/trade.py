"""A trader's commands."""

import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from fairbook.cli.options import DEFAULT_DEPLOYMENT, AsJson, DeploymentFile, Keystore
from fairbook.cli.output import plain, show, show_table
from fairbook.cli.runtime import run
from fairbook.cli.time_limit import TimeLimit, WaitAtMost
from fairbook.client.asynchronous import AsyncClient
from fairbook.client.connection.session import StillWaiting
from fairbook.client.orders.requests import NewOrder, to_date
from fairbook.client.orders.slippage import DEFAULT_SLIPPAGE
from fairbook.client.tracking.handles import WAIT_SECONDS
from fairbook.client.types import Depth, Report, Round, Side
from fairbook.engine.model import Result
from fairbook.errors import FairbookError
from fairbook.node.keys import load_key
from fairbook.protocol.instructions import OrderType, SelfTrade
from fairbook.tasks import noted_if_cancelled

_Value = TypeVar("_Value")
_ANY_PRICE = "none"
_SINGLE_TRY_SECONDS = 2.0

MarketName = Annotated[str, typer.Argument(metavar="MARKET", help="A symbol, such as WETH/USDC.")]
TokenName = Annotated[str, typer.Argument(metavar="TOKEN", help="A symbol or an address.")]
Amount = Annotated[str, typer.Argument(metavar="AMOUNT")]
Trader = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="The account, if it is not the key's own.")
]
OnlyMarket = Annotated[str | None, typer.Option("--market", metavar="MARKET", help="Only this market.")]
Wait = Annotated[
    float | None,
    typer.Option(
        min=0,
        metavar="SECONDS",
        show_default=f"{WAIT_SECONDS:g}, and until the round's end for an ioc in an auction",
        help="The longest that the command may take. With 0 it ends once the request is queued.",
    ),
]
Gasless = Annotated[bool, typer.Option("--gasless", help="Sign it, and let the API's relay pay the gas.")]
Coin = Annotated[bool, typer.Option("--coin", help="Use the chain's coin in place of its wrapped token.")]
Instant = Annotated[
    bool, typer.Option("--instant", help="Process it in the same transaction, with no matcher.")
]


def with_client(
    work: Callable[[AsyncClient], Awaitable[_Value]],
    deployment: Path,
    keystore: Path | None,
    trader: str | None = None,
    gasless: bool = False,
    instant: bool = False,
    limit: TimeLimit | None = None,
) -> _Value:
    key = load_key(keystore) if keystore else None

    async def connected() -> _Value:
        connecting = AsyncClient.connect(deployment, key, trader=trader, gasless=gasless, instant=instant)
        async with (limit or TimeLimit()).enforced(), await connecting as client:
            return await work(client)

    return run(connected())


def deposit(
    token: TokenName,
    amount: Amount,
    permit: Annotated[bool, typer.Option("--permit", help="Sign a permit in place of an approval.")] = False,
    mint: Annotated[bool, typer.Option("--mint", help="Mint the test tokens first (sandbox only).")] = False,
    coin: Coin = False,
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

    credited = with_client(work, deployment, keystore, limit=TimeLimit(wait))
    show(as_json, {"token": token, "deposited": credited}, f"Deposited {plain(credited)} {token}.")


def withdraw(
    token: TokenName,
    amount: Annotated[str, typer.Argument(metavar="AMOUNT", help='An amount, or "all".')],
    coin: Coin = False,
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
                return await _outcome(handle.report, limit, instant) or handle.id

        outcome = with_client(work, deployment, keystore, trader, gasless, instant, limit)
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


def cancel(
    order_id: Annotated[int | None, typer.Argument(metavar="[ORDER_ID]")] = None,
    client_id: Annotated[str | None, typer.Option(help="Name the order by its client id.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Cancel every open order.")] = False,
    market: OnlyMarket = None,
    gasless: Gasless = False,
    instant: Instant = False,
    wait: Wait = None,
    trader: Trader = None,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Cancel an order, or all of them."""
    if (order_id is not None) + (client_id is not None) + everything != 1 or (market and not everything):
        raise FairbookError("give one of an order id, --client-id, or --all with an optional --market")
    limit = TimeLimit(wait)

    async def work(client: AsyncClient) -> list[dict[str, object]]:
        handles = (
            await client.cancel_all(market)
            if everything
            else [await client.cancel(order_id, client_id=client_id)]
        )
        with noted_if_cancelled(lambda: f"{len(handles)} cancel(s) were queued"):
            results = [(handle.id, await _outcome(handle.result, limit, instant)) for handle in handles]
        return [{"request_id": n, "result": "queued" if result is None else result} for n, result in results]

    results = with_client(work, deployment, keystore, trader, gasless, instant, limit)
    rows = (list(result.values()) for result in results)
    show_table(as_json, {"cancels": results}, ("request", "result"), rows, "There are no open orders.")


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
    )
    rows = ([getattr(order, column) for column in columns] for order in found)
    show_table(as_json, {"orders": found}, columns, rows, "There are no open orders.")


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
    wait: WaitAtMost = None,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Cancel every order, process the queue and withdraw everything, with no matcher."""
    done = with_client(AsyncClient.exit, deployment, keystore, limit=TimeLimit(wait))
    show(as_json, done, f"Cancelled {len(done.cancelled)} order(s), and withdrew {_amounts(done.withdrawn)}.")
    if done.failed:
        raise FairbookError(
            "; ".join(f"{token} stays in the vault: {cause}" for token, cause in done.failed.items())
        )


def claim(
    wait: WaitAtMost = None,
    deployment: DeploymentFile = DEFAULT_DEPLOYMENT,
    keystore: Keystore = None,
    as_json: AsJson = False,
) -> None:
    """Pay out the key's rewards for processing batches."""
    claimed = with_client(AsyncClient.claim_rewards, deployment, keystore, limit=TimeLimit(wait))
    show(as_json, {"claimed": claimed}, f"Claimed {_amounts(claimed)}.")


async def _outcome(
    waiting: Callable[[float], Awaitable[_Value]], limit: TimeLimit, instant: bool
) -> _Value | None:
    """Waits for a request's outcome as long as `--wait` says.

    None for a request that is queued and not waited for. An instant one mostly has its outcome already.
    """
    if limit.seconds != 0:
        return await waiting(limit.left() or WAIT_SECONDS)
    if instant:
        with suppress(StillWaiting):
            return await waiting(_SINGLE_TRY_SECONDS)
    return None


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

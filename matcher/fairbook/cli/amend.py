"""The commands that change or end orders: `cancel`, `replace` and `cancel-after`."""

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
from fairbook.cli.options import (
    DEFAULT_DEPLOYMENT,
    AsJson,
    DeploymentFile,
    Keystore,
    OnlyMarket,
    Trader,
    not_empty,
)
from fairbook.cli.output import plain, show, show_table
from fairbook.cli.time_limit import TimeLimit
from fairbook.client.asynchronous import AsyncClient
from fairbook.client.tracking.handles import AsyncHandle
from fairbook.client.types import Side
from fairbook.engine.model import Result
from fairbook.errors import FairbookError
from fairbook.tasks import noted_if_cancelled

OrderId = Annotated[int | None, typer.Argument(metavar="[ORDER_ID]")]
ByClientId = Annotated[str | None, typer.Option(callback=not_empty, help="Name the order by its client id.")]


def cancel(
    order_id: OrderId = None,
    client_id: ByClientId = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Cancel every open order. Without --market, void them all first.")
    ] = False,
    market: OnlyMarket = None,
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
            results = [
                (handle.id, await wait_for_outcome(handle.result, limit, instant)) for handle in handles
            ]
        return [{"request_id": n, "result": "queued" if result is None else result} for n, result in results]

    results = with_client(
        work, deployment, keystore, trader, gasless, instant, limit, GasFees(tip_gwei, max_fee_gwei)
    )
    rows = (list(result.values()) for result in results)
    show_table(as_json, {"cancels": results}, ("request", "result"), rows, "There are no open orders.")


def replace(
    order_id: OrderId = None,
    client_id: ByClientId = None,
    price: Annotated[str | None, typer.Option(help="The new limit.")] = None,
    amount: Annotated[str | None, typer.Option(help="What should remain open, in base.")] = None,
    post_only: Annotated[
        bool, typer.Option("--post-only", help="Leave the order as it is if it would take.")
    ] = False,
    market: Annotated[
        str | None,
        typer.Option(
            "--market", metavar="MARKET", callback=not_empty, help="Refuse if the order is in another."
        ),
    ] = None,
    side: Annotated[Side | None, typer.Option(help="Refuse if the order is on the other.")] = None,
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
    """Change an order's price, its amount or both. It keeps its id and its client id."""
    if (order_id is None) == (client_id is None):
        raise FairbookError("give either an order id or --client-id")
    if price is None and amount is None:
        raise FairbookError("give --price, --amount or both")
    limit = TimeLimit(wait)

    async def work(client: AsyncClient) -> tuple[int, Result | None]:
        handle = await client.replace(
            order_id,
            client_id=client_id,
            price=price,
            amount=amount,
            post_only=post_only,
            market=market,
            side=side,
        )
        return await _id_and_result(handle, limit, instant)

    fees = GasFees(tip_gwei, max_fee_gwei)
    outcome = with_client(work, deployment, keystore, trader, gasless, instant, limit, fees)
    _show_outcome(as_json, *outcome, "The order is replaced.")


def cancel_after(
    seconds: Annotated[
        int, typer.Argument(metavar="SECONDS", min=0, help="From now. 0 turns the switch off.")
    ],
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
    """Arm the dead man's switch: all resting orders turn void, unless this is run again in time."""
    limit = TimeLimit(wait)

    async def work(client: AsyncClient) -> tuple[int, Result | None]:
        return await _id_and_result(await client.cancel_after(seconds), limit, instant)

    fees = GasFees(tip_gwei, max_fee_gwei)
    outcome = with_client(work, deployment, keystore, trader, gasless, instant, limit, fees)
    _show_outcome(
        as_json, *outcome, f"The switch is set to {seconds} seconds." if seconds else "The switch is off."
    )


async def _id_and_result(handle: AsyncHandle, limit: TimeLimit, instant: bool) -> tuple[int, Result | None]:
    with noted_if_cancelled(lambda: f"request {handle.id} was queued"):
        return handle.id, await wait_for_outcome(handle.result, limit, instant)


def _show_outcome(as_json: bool, request_id: int, result: Result | None, success: str) -> None:
    if result is None:
        sentence = f"Request {request_id} is queued, and not yet executed."
    else:
        sentence = success if result is Result.OK else f"Request {request_id} did not hold: {plain(result)}."
    show(as_json, {"request_id": request_id, "result": "queued" if result is None else result}, sentence)

"""How a trader's command reaches the exchange: its route, its gas fees, and how long it waits."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, NamedTuple, TypeVar

import typer

from fairbook.cli.runtime import run
from fairbook.cli.time_limit import TimeLimit
from fairbook.client.asynchronous import AsyncClient
from fairbook.client.connection.session import StillWaiting
from fairbook.client.tracking.handles import WAIT_SECONDS
from fairbook.node.keys import load_key

_Value = TypeVar("_Value")
_SINGLE_TRY_SECONDS = 2.0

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
Instant = Annotated[
    bool, typer.Option("--instant", help="Process it in the same transaction, with no matcher.")
]
TipGwei = Annotated[
    str | None, typer.Option(metavar="GWEI", help="The priority fee, in place of what the node suggests.")
]
MaxFeeGwei = Annotated[str | None, typer.Option(metavar="GWEI", help="The most to pay for a unit of gas.")]


class GasFees(NamedTuple):
    """The values of `--tip-gwei` and `--max-fee-gwei`."""

    tip_gwei: str | None = None
    max_fee_gwei: str | None = None


_NODES_FEES = GasFees()


def with_client(
    work: Callable[[AsyncClient], Awaitable[_Value]],
    deployment: Path,
    keystore: Path | None,
    trader: str | None = None,
    gasless: bool = False,
    instant: bool = False,
    limit: TimeLimit | None = None,
    fees: GasFees = _NODES_FEES,
) -> _Value:
    """Connects, and runs `work` within the time limit."""
    key = load_key(keystore) if keystore else None

    async def connected() -> _Value:
        connecting = AsyncClient.connect(
            deployment,
            key,
            trader=trader,
            gasless=gasless,
            instant=instant,
            tip_gwei=fees.tip_gwei,
            max_fee_gwei=fees.max_fee_gwei,
        )
        async with (limit or TimeLimit()).enforced(), await connecting as client:
            return await work(client)

    return run(connected())


async def wait_for_outcome(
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

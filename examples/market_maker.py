"""Quotes a ladder in one market, under a dead man's switch. docs/guides/market-making.md explains it.

    python market_maker.py WETH/USDC --size 0.5 --max-position 5

The key comes from FAIRBOOK_PRIVATE_KEY, or from --keystore. Give the bot an account of its own, with funds
deposited: the switch and the clean-up cover all of an account's orders, in every market.
"""

import argparse
import asyncio
import getpass
import json
import logging
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path

from eth_account import Account
from eth_account.signers.local import LocalAccount

from fairbook import (
    AsyncClient,
    Cancel,
    CancelAfter,
    Deployment,
    FairbookError,
    Fill,
    MarketInfo,
    NewOrder,
    OpenOrder,
    Refused,
    Replace,
    Result,
)

BPS = 10_000
ZERO, ONE = Decimal(0), Decimal(1)
# Fills this recent are read again in each cycle, in case of a reorg. It also allows for a wrong clock.
REORG_SECONDS = 900

Change = NewOrder | Replace | Cancel

log = logging.getLogger("market_maker")


@dataclass(frozen=True)
class Settings:
    """The strategy's numbers. `parse_arguments` says what each means."""

    market: str
    size: Decimal
    max_position: Decimal
    price: Decimal | None
    levels: int
    spread_bps: int
    step_bps: int
    skew_bps: int
    since: int | None
    switch_seconds: int
    interval: float


@dataclass(frozen=True)
class Rung:
    """One quote of the ladder. Its name is the order's client id, by which a restart finds it again."""

    name: str
    is_bid: bool
    price: Decimal
    amount: Decimal


# The strategy


def fair_price(market: MarketInfo, settings: Settings) -> Decimal | None:
    """Returns the price to quote around, or None to quote nothing. Your own pricing goes here.

    Without a feed the mark price is the last trade, which anyone can move.
    """
    return settings.price or market.mark_price


def ladder(market: MarketInfo, settings: Settings, fair: Decimal, position: Decimal) -> Iterator[Rung]:
    """Yields each side's quotes, best first. If a whole side fills, the position stays within its limit."""
    # A long position lowers every price, so that the asks fill sooner and the bids later.
    skew = settings.skew_bps * max(-ONE, min(position / settings.max_position, ONE))
    centre = fair * (BPS - skew) / BPS
    for is_bid, direction in ((True, -1), (False, 1)):
        room = max(settings.max_position + direction * position, ZERO)
        for level in range(settings.levels):
            price = centre * (BPS + direction * (settings.spread_bps + level * settings.step_bps)) / BPS
            rounded = round_down(price, market.tick)
            if not is_bid and rounded < price:
                rounded += market.tick
            amount = round_down(min(settings.size, room), market.lot)
            room -= amount
            if rounded > 0:
                name = f"{'bid' if is_bid else 'ask'}-{level}-{market.id[-8:]}"
                yield Rung(name, is_bid, rounded, amount)


def round_down(value: Decimal, step: Decimal) -> Decimal:
    return value // step * step


# From the orders that there are to the ladder that is wanted


def changes_for(
    market: MarketInfo,
    rungs: list[Rung],
    orders: list[OpenOrder],
    free_base: Decimal,
    free_quote: Decimal,
    *,
    post_only: bool,
    may_grow: bool,
) -> list[Change]:
    """Returns the requests that turn `orders` into `rungs`, within the funds and the market's limits."""
    unclaimed = {order.client_id or order.id: order for order in orders}
    free = {True: free_quote, False: free_base}
    retreats: list[Change] = []
    advances: list[Change] = []
    for rung in rungs:
        order = unclaimed.get(rung.name)
        if order and order.is_void:
            # It is cancelled below. That frees its funds and its name for the next cycle.
            continue
        # What one request frees comes back only once it is processed, so no other here can spend it.
        unit_cost = rung.price if rung.is_bid else ONE
        held = order.remaining * (min(order.price or ZERO, rung.price) if rung.is_bid else 1) if order else 0
        limits = [rung.amount, (free[rung.is_bid] + held) / unit_cost]
        if market.max_notional:
            limits.append(market.max_notional / rung.price)
        if order and not may_grow:
            limits.append(order.remaining)
        amount = round_down(min(limits), market.lot)
        if not amount or amount * rung.price < market.min_notional:
            continue
        free[rung.is_bid] -= max(amount * unit_cost - held, ZERO)
        unclaimed.pop(rung.name, None)

        if order is None:
            advances.append(
                NewOrder(
                    market.symbol,
                    "buy" if rung.is_bid else "sell",
                    amount,
                    rung.price,
                    type="post_only" if post_only else "limit",
                    client_id=rung.name,
                )
            )
        elif (order.price, order.remaining) != (rung.price, amount):
            is_retreat = (rung.price < (order.price or ZERO)) == rung.is_bid
            (retreats if is_retreat else advances).append(
                Replace(
                    order.id,
                    price=rung.price,
                    amount=amount,
                    post_only=post_only,
                    market=order.market,
                    side=order.side,
                )
            )
    # In this order, no quote meets one of the bot's own that has yet to make way.
    return [*(Cancel(order.id) for order in unclaimed.values()), *retreats, *advances]


class Inventory:
    """The position that the account's fills in one market add up to. It needs no file, and no server."""

    def __init__(self, client: AsyncClient, market: MarketInfo, since: int | None) -> None:
        self._client = client
        self._market = market
        self._since = since or 0
        self._final_before = 0
        self._settled = ZERO

    def note_node_is_current(self) -> None:
        """Lets the next read add up the older fills for good. A node that lags might not have them all."""
        self._final_before = int(time.time()) - REORG_SECONDS

    async def position(self) -> Decimal:
        """Returns what was bought less what was sold, after fees. The first call reads the whole history."""
        fills = await self._client.fills(self._market.symbol, since=self._since)
        self._since = max(self._since, self._final_before)
        recent = ZERO
        for fill in fills:
            if fill.time < self._since:
                self._settled += base_received(self._market, fill)
            else:
                recent += base_received(self._market, fill)
        return self._settled + recent


def base_received(market: MarketInfo, fill: Fill) -> Decimal:
    """A buyer's fee and a seller's rebate are in the base token."""
    if fill.side == "buy":
        return fill.amount - in_base_units(market, fill.fee)
    return in_base_units(market, fill.rebate) - fill.amount


def in_base_units(market: MarketInfo, tokens: Decimal) -> Decimal:
    """A market such as 1000PEPE/USDC counts by the thousand, while balances and fees count tokens."""
    return tokens.scaleb(-market.base_exponent)


# The loop


class MarketMaker:
    """Keeps the ladder in the book. Only a cycle that has checked every quote renews the switch."""

    def __init__(self, client: AsyncClient, market: MarketInfo, settings: Settings) -> None:
        self._client = client
        self._settings = settings
        self._inventory = Inventory(client, market, settings.since)
        self._renewed_at: float | None = None
        self._is_in_doubt = False

    async def run(self) -> None:
        """Quotes until it is cancelled."""
        while True:
            try:
                await self._cycle()
            except FairbookError as error:
                log.warning("the cycle failed: %s", error)
            except TimeoutError:
                log.warning("the cycle failed: the node or the matcher took longer than the switch")
            await asyncio.sleep(self._settings.interval)

    async def cancel_all(self) -> None:
        """Voids and cancels every order, even one on its way. No later taker can then reach a quote."""
        async with asyncio.timeout(self._settings.switch_seconds):
            await self._client.cancel_all()

    async def _cycle(self) -> None:
        client, settings = self._client, self._settings
        if self._is_in_doubt:
            await self.cancel_all()
            self._is_in_doubt = False
            log.info("cancelled all quotes, to start afresh")

        # Orders before fills, so that the position has every fill that has made a quote smaller.
        orders = await client.open_orders(settings.market)
        position = await self._inventory.position()
        # The first reads of the history may take long, so the time limit and the pricing start here.
        async with asyncio.timeout(settings.switch_seconds):
            market = await client.market(settings.market)
            balances = await client.balances()
            fair = None if market.cancel_only else fair_price(market, settings)
            changes = changes_for(
                market,
                list(ladder(market, settings, fair, position)) if fair else [],
                orders,
                in_base_units(market, balances[market.base.symbol].available),
                balances[market.quote.symbol].available,
                # An auction has no takers, and refuses post-only orders.
                post_only=await client.auction(market.symbol) is None,
                # A replace from before a restart may still be on its way, and would add to this one.
                may_grow=self._renewed_at is not None,
            )
            if changes or (orders and self._is_renewal_due()):
                await self._send(changes, has_orders=bool(orders))
                log.info("position %s, fair price %s, %d change(s)", f"{position:f}", fair, len(changes))
            elif not fair:
                log.warning("not quoting: the market is halted, or has no mark price and there is no --price")

    def _is_renewal_due(self) -> bool:
        if self._renewed_at is None:
            return True
        return time.monotonic() - self._renewed_at >= self._settings.switch_seconds / 3

    async def _send(self, changes: list[Change], has_orders: bool) -> None:
        """Sends the changes behind a renewal of the switch, and waits until all are processed."""
        self._is_in_doubt, started = True, time.monotonic()
        # The renewal goes first, in the same transaction, so there is never a quote without a deadline.
        requests: list[CancelAfter | Change] = [CancelAfter(self._settings.switch_seconds), *changes]
        try:
            renewal, *handles = await self._client.submit(requests)
        except Refused:
            # Nothing was placed. Old quotes must go, but with none a refusal that lasts should cost no gas.
            self._is_in_doubt = has_orders
            raise
        await renewal.result()
        for change, handle in zip(changes, handles, strict=True):
            if (result := await handle.result()) is not Result.OK:
                log.info("%s: %s", result.name.lower(), change)
        self._is_in_doubt, self._renewed_at = False, started
        self._inventory.note_node_is_current()


async def main(arguments: argparse.Namespace) -> None:
    settings = Settings(**{name: getattr(arguments, name) for name in Settings.__annotations__})
    deployment = Deployment.load(arguments.deployment)
    if deployment.version < 3:
        sys.exit(f"the switch needs version 3 of the contracts, and these are version {deployment.version}")
    async with await AsyncClient.connect(
        deployment,
        open_keystore(arguments.keystore) if arguments.keystore else None,
        trader=arguments.trader,
        rpc_url=os.environ.get("FAIRBOOK_RPC_URL", "").split() or None,
        instant=arguments.instant,
        tip_gwei=arguments.tip_gwei,
        max_fee_gwei=arguments.max_fee_gwei,
    ) as client:
        market = await client.market(settings.market)
        if settings.size < market.lot:
            sys.exit(f"--size is below the market's lot, {market.lot:f}")
        log.info("quoting %s for %s", market.symbol, client.address)

        bot = MarketMaker(client, market, settings)
        quoting = asyncio.create_task(bot.run())
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, quoting.cancel)
        try:
            with suppress(asyncio.CancelledError):
                await quoting
        finally:
            try:
                await bot.cancel_all()
            except (FairbookError, TimeoutError) as error:
                sys.exit(f"could not cancel, so the quotes last until the switch runs out: {error!r}")
            log.info("cancelled all quotes")


def open_keystore(path: Path) -> LocalAccount:
    password = os.environ.get("FAIRBOOK_KEYSTORE_PASSWORD")
    if password is None:
        password = getpass.getpass(f"Password for {path}: ")
    try:
        keystore = json.loads(path.read_text())
        key: LocalAccount = Account.from_key(Account.decrypt(keystore, password))
        # A damaged file can decrypt to another valid key, and only its address shows that.
        if int(keystore.get("address") or key.address, 16) != int(key.address, 16):
            raise ValueError("its key is not that of its address")
    except (OSError, KeyError, ValueError) as error:
        sys.exit(f"cannot open the keystore {path}: {error}")
    return key


def positive(text: str) -> Decimal:
    with suppress(InvalidOperation):
        if (number := Decimal(text)).is_finite() and number > 0:
            return number
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above zero")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("market", help="a symbol, such as WETH/USDC")
    add("--size", type=positive, required=True, help="of each quote, in the base")
    add("--max-position", type=positive, required=True, help="long or short, in the base")
    add("--price", type=positive, help="to quote around, in place of the mark price")
    add("--levels", type=int, default=3, help="quotes on each side (%(default)s)")
    add("--spread-bps", type=int, default=10, help="from the centre to each best quote (%(default)s)")
    add("--step-bps", type=int, default=10, help="between the levels (%(default)s)")
    add("--skew-bps", type=int, default=10, help="how far a full position shifts the centre (%(default)s)")
    add("--since", type=int, help="the Unix time at which the position was zero (before the first fill)")
    add("--switch-seconds", type=int, default=60, help="how long quotes outlive the bot (%(default)s)")
    add("--interval", type=float, default=2, help="seconds between cycles (%(default)s)")
    add("--deployment", type=Path, default=Path("deployment.json"), help="the exchange's file (%(default)s)")
    add("--keystore", type=Path, help="a keystore file, in place of FAIRBOOK_PRIVATE_KEY")
    add("--trader", help="the account, if the key is its trading key")
    add("--instant", action="store_true", help="process its own requests, with no matcher")
    add("--tip-gwei", type=positive, help="the priority fee")
    add("--max-fee-gwei", type=positive, help="the most to pay for a unit of gas")
    arguments = parser.parse_args()
    if min(arguments.levels, arguments.spread_bps) < 1 or min(arguments.step_bps, arguments.skew_bps) < 0:
        parser.error("--levels and --spread-bps must be above zero, and no distance may be negative")
    if not 0 < arguments.interval <= arguments.switch_seconds / 3:
        parser.error("--interval must be above zero, and at most a third of --switch-seconds")
    if arguments.trader == "":
        parser.error("--trader is empty: give it an address, or leave it out")
    if not (arguments.keystore or os.environ.get("FAIRBOOK_PRIVATE_KEY")):
        parser.error("there is no key: set FAIRBOOK_PRIVATE_KEY, or give --keystore")
    return arguments


if __name__ == "__main__":
    logging.basicConfig(stream=sys.stdout, level=logging.INFO, format="%(asctime)s %(message)s")
    try:
        asyncio.run(main(parse_arguments()))
    except FairbookError as failure:
        sys.exit(str(failure))

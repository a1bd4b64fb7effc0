"""Swaps from the wallet through the Router, with no deposit."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil
from typing import NamedTuple

from fairbook.client.connection.session import Session, checked_address
from fairbook.client.funds.allowances import (
    approve,
    check_coin,
    check_wrapped,
    read_allowance,
    retry_on_allowance_race,
)
from fairbook.client.funds.token_checks import check_way_in, check_way_out
from fairbook.client.orders.slippage import to_fraction
from fairbook.client.types import Quote, Swap, Token
from fairbook.engine.model import ONE
from fairbook.node.transactions import Receipt
from fairbook.protocol.errors import InvalidOrder, MarketUnavailable, NotAuthorized, Refused
from fairbook.protocol.hints.new_requests import read_level_hints
from fairbook.protocol.instant import MAX_WAITING
from fairbook.protocol.spot.router import Router, SwapAmounts, SwapOrder
from fairbook.protocol.steps import GAS_PER_STEP
from fairbook.tasks import PerLoop
from fairbook.units import Number, div_up, to_decimal, to_text, to_units

SWAP_SLIPPAGE = "0.01"
SWAP_SECONDS = 300


class _Route(NamedTuple):
    symbol: str
    pair: bytes
    is_ask: bool
    token_in: Token
    token_out: Token

    def in_human_units(self, out: int, used: int) -> Quote:
        paid, received = to_decimal(used, self.token_in.decimals), to_decimal(out, self.token_out.decimals)
        return Quote(self.symbol, self.token_in.symbol, paid, self.token_out.symbol, received)


class Swaps:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._queue_steps: int | None = None
        # Two swaps at once would overwrite each other's allowance.
        self._swapping = PerLoop(asyncio.Lock)

    async def quote(self, market: str, amount: Number, token: str) -> Quote:
        route = await self._route(market, token)
        units = to_units(amount, "amount", route.token_in.decimals)
        return route.in_human_units(*await self._quote(route, units))

    async def swap(
        self,
        market: str,
        amount: Number,
        token: str,
        slippage: Number | None,
        min_out: Number | None,
        to: str | None,
        coin: bool,
    ) -> Swap:
        session, route = self._session, await self._route(market, token)
        if session.is_delegate:
            raise NotAuthorized(f"a trading key cannot swap from the wallet of {session.trader}")
        recipient = session.trader if to is None else checked_address(to, "the recipient")
        wrapped = check_wrapped(session, route.token_in, route.token_out) if coin else None
        units, minimum = await self._input_and_minimum(route, amount, slippage, min_out)

        router = await self._router()
        pays_coin, gets_coin = wrapped == route.token_in, wrapped == route.token_out

        async def approve_and_pay() -> Receipt:
            if pays_coin:
                await check_coin(session, units)
            else:
                allowance = await read_allowance(session, route.token_in, router.address, units)
                await check_way_in(session, route.token_in, units)
                if allowance < units and not gets_coin:
                    await check_way_out(session, route.token_out, recipient, minimum)
                await approve(session, route.token_in, router.address, units, allowance)
            deadline = await session.deadline(SWAP_SECONDS, await session.head())
            order = SwapOrder(route.pair, route.is_ask, units, minimum, recipient, deadline)
            waiting = (await session.exchange.queue_bounds())[:MAX_WAITING]
            hints = await read_level_hints(session.exchange, waiting)
            call = router.swap(order, hints, pays_coin, gets_coin)
            with self._explained(route):
                # Requests may be queued after the estimate, and the swap processes them first.
                return await session.transact(call, (self._queue_steps or 0) * GAS_PER_STEP)

        async with self._swapping.get():
            receipt = await retry_on_allowance_race(approve_and_pay)
        done = route.in_human_units(*router.amounts_in(receipt))
        amounts = done.token_in, done.amount_in, done.token_out, done.amount_out
        return Swap(done.market, *amounts, receipt["transactionHash"])

    async def _input_and_minimum(
        self, route: _Route, amount: Number, slippage: Number | None, min_out: Number | None
    ) -> tuple[int, int]:
        """Returns the input and the least output, in the tokens' units."""
        if slippage is not None and min_out is not None:
            raise InvalidOrder("give either a slippage or a minimum output, not both")
        units = to_units(amount, "amount", route.token_in.decimals)
        # Even with a minimum given, since a refusal should come before any approval is paid for.
        out, used = await self._quote(route, units)
        if min_out is not None:
            return units, to_units(min_out, "the minimum output", route.token_out.decimals)
        fraction = to_fraction(SWAP_SLIPPAGE if slippage is None else slippage)
        if not out:
            raise MarketUnavailable(
                f"{route.symbol} gives no {route.token_out.symbol} for {amount} {route.token_in.symbol} now",
                "NoLiquidity",
            )
        # The minimum protects only what the quote spends: anyone could take the rest, at any price.
        if not route.is_ask:
            # A budget has 8 decimals, and must reach the market's minimum.
            scale = 10**route.token_in.decimals
            budget = max(div_up(used * ONE, scale), self._session.catalog.views[route.pair].min_notional)
            used = div_up(budget * scale, ONE)
        return min(units, used), ceil(out * (1 - fraction))

    async def _quote(self, route: _Route, units: int) -> SwapAmounts:
        router = await self._router()
        with self._explained(route):
            return await router.quote(route.pair, route.is_ask, units, await self._session.block())

    async def _route(self, name: str, token: str) -> _Route:
        catalog = self._session.catalog
        market = await catalog.market(name)
        await catalog.refresh()
        symbol, base, quote = (
            catalog.symbols[market.pair],
            catalog.tokens[market.base],
            catalog.tokens[market.quote],
        )
        for is_ask, paid, bought in ((True, base, quote), (False, quote, base)):
            if token.lower() in (paid.symbol.lower(), paid.address.lower()):
                return _Route(symbol, market.pair, is_ask, paid, bought)
        raise InvalidOrder(f"a swap on {symbol} pays in {base.symbol} or {quote.symbol}, not {token!r}")

    async def _router(self) -> Router:
        """Returns the deployment's Router, once the chain confirms it, since it gets approvals."""
        exchange = self._session.exchange
        if not (router := exchange.router):
            raise Refused("this deployment has no Router, so it takes no swap: deposit and place an order")
        if self._queue_steps is None:
            self._queue_steps = await router.verify(exchange.vault.address)
        return router

    @contextmanager
    def _explained(self, route: _Route) -> Iterator[None]:
        try:
            yield
        except Refused as refusal:
            if refusal.code == "BelowMinAmountOut":
                out, least = (
                    _show(refusal.details[n], route.token_out) for n in ("amountOut", "minAmountOut")
                )
                message = f"the swap would give {out}, below its minimum of {least}"
            elif refusal.code == "SwapTooSmall":
                lot = _show(refusal.details["minAmountIn"], route.token_in)
                message = f"a swap must sell at least one lot, {lot}"
            else:
                raise self._session.explain(refusal) from None
            raise type(refusal)(message, refusal.code, refusal.details) from None


def _show(units: int, token: Token) -> str:
    return f"{to_text(units, token.decimals)} {token.symbol}"

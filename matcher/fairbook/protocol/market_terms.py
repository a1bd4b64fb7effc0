"""Reads a market's auction and base terms, and where its auction stands."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from fairbook.node.blocks import BlockTag
from fairbook.protocol.calls import read, read_all

if TYPE_CHECKING:
    from fairbook.protocol.exchange import Exchange, MarketView


class AuctionState(NamedTuple):
    """As of the head of the queue. `due_at` is the end of the round that waits to be cleared, or 0.

    `maker_fee_bps` is for continuous trading, and None where the market's rules give it.
    """

    in_auction: bool = False
    due_at: int = 0
    maker_fee_bps: int | None = None


async def with_terms(exchange: "Exchange", views: list["MarketView"], block: BlockTag) -> list["MarketView"]:
    """The Lens lists markets without their terms."""
    if not exchange.version.market_terms:
        return views
    calls = [exchange.account("getMarketTerms", view.market.number) for view in views]
    rows = await read_all(exchange.rpc, calls, block)
    return [replace(view, market=view.market.with_terms(*row)) for view, row in zip(views, rows, strict=True)]


async def for_new_orders(
    exchange: "Exchange", view: "MarketView", now: Callable[[], Awaitable[int]]
) -> "MarketView":
    """The contracts keep an opening's fees until it is cleared, which an empty one may not be for long."""
    market = view.market
    if market.opens_at and not market.auction_seconds and not market.round_end(await now()):
        auction = await read_auction(exchange, market.pair)
        if auction.in_auction:
            return replace(view, rules=view.rules.with_maker_fee(auction.maker_fee_bps))
    return view


async def read_auction(exchange: "Exchange", pair: bytes, block: BlockTag = "latest") -> AuctionState:
    if not exchange.version.market_terms:
        return AuctionState()
    return AuctionState(*await read(exchange.rpc, exchange.lens("getAuction", pair), block))

"""A market as it stands for a new order, with its auction and base terms."""

from dataclasses import replace

from fairbook.client.connection.catalog import Catalog
from fairbook.client.connection.session import Session
from fairbook.client.types import MarketInfo
from fairbook.engine.model import Market
from fairbook.protocol.exchange import MarketView


async def describe_market(session: Session, view: MarketView) -> MarketInfo:
    market = view.market
    return replace(
        session.catalog.describe(await session.exchange.for_new_orders(view, session.queue_time)),
        auction_seconds=market.auction_seconds or None,
        opens_at=market.opens_at or None,
        base_exponent=market.base_exponent,
        base_unit=base_unit(session.catalog, market),
    )


def base_unit(catalog: Catalog, market: Market) -> str:
    """What a market's amounts count: its base token, or a power of ten of it, such as 1000PEPE."""
    token = catalog.label(catalog.tokens[market.base])
    if not market.base_exponent:
        return token
    unit, slash, _ = catalog.symbols[market.pair].partition("/")
    return unit if slash and unit != token else f"{10**market.base_exponent}{token}"

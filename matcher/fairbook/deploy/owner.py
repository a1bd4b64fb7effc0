"""The owner's actions."""

from collections.abc import Sequence
from decimal import Decimal

from fairbook.client.connection.session import Session, checked_address
from fairbook.deploy.deployer import cache_market, register
from fairbook.deploy.launch_terms import MarketTerms
from fairbook.deploy.listings import Listing
from fairbook.deploy.preflight import (
    check_feed,
    check_launch_terms,
    check_symbol,
    check_tokens,
    require_same_launch_terms,
)
from fairbook.errors import FairbookError
from fairbook.protocol.calls import read
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import NO_ADDRESS
from fairbook.protocol.instructions import pair_id
from fairbook.protocol.uptime import UptimeFeed, read_up_since, read_uptime_feed
from fairbook.units import Number, to_decimal, to_units


class Owner:
    """Checks and sends the owner's transactions.

    Fees, the band and the feed change through the queue: when a matcher gets there, not at once.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._calls = session.exchange.owner

    async def add_markets(
        self, listings: Sequence[Listing], uptime_feed: UptimeFeed | None = None
    ) -> list[str]:
        """Registers those that are new, and returns their symbols. They may count on an `uptime_feed`."""
        session, exchange = self._session, self._session.exchange
        new, _ = await self.check_markets(listings, uptime_feed)
        for listing in new:
            await register(session.wallet, exchange.account, exchange.sequencer, listing)
            await cache_market(session.wallet, exchange.router, listing)
        return [listing.symbol for listing in new]

    async def check_markets(
        self, listings: Sequence[Listing], uptime_feed: UptimeFeed | None = None
    ) -> tuple[list[Listing], list[str]]:
        """Returns the listings that are new, and warnings.

        It sends nothing, and refuses all if one would be.
        """
        session, exchange = self._session, self._session.exchange
        if uptime_feed:
            session.exchange.version.check_uptime_feed()
            if await read_uptime_feed(session.rpc, exchange.sequencer) != uptime_feed:
                raise FairbookError(
                    "the file's uptime feed or grace period is not the exchange's: "
                    "set it with fairbook owner uptime-feed, or take it out of the file"
                )
        new = []
        for listing in listings:
            if view := session.catalog.views.get(pair_id(listing.symbol)):
                require_same_launch_terms(listing, MarketTerms.of(view.market))
            else:
                new.append(listing)
        if not new:
            raise Refused("every one of these markets is registered already", "MarketExists")
        warnings = await check_launch_terms(session.rpc, exchange.version, None, new)
        for listing in new:
            try:
                await read(session.rpc, listing.registration(exchange.account), "latest", session.key.address)
            except Refused as refusal:
                raise FairbookError(f"market {listing.symbol}: {refusal}") from refusal
            warnings += await check_tokens(session.rpc, listing, session.key.address)
            warnings += await check_feed(session.rpc, listing) + await check_symbol(session.rpc, listing)
        return new, warnings

    async def set_fees(
        self, market: str, maker_bps: int, taker_bps: int, matcher_share_bps: int | None
    ) -> None:
        if matcher_share_bps is None:
            catalog = self._session.catalog
            matcher_share_bps = catalog.views[(await catalog.market(market)).pair].rules.matcher_share_bps
        await self._session.transact(
            self._calls.set_fees(await self._pair(market), maker_bps, taker_bps, matcher_share_bps)
        )

    async def set_band(self, market: str, bps: int) -> None:
        await self._session.transact(self._calls.set_band(await self._pair(market), bps))

    async def set_oracle(self, market: str, feed: str, max_age: int) -> None:
        address = checked_address(feed, "the feed")
        await self._session.transact(self._calls.set_oracle(await self._pair(market), address, max_age))

    async def set_uptime_feed(self, feed: str, grace_period: int) -> None:
        """Sets the uptime feed of all markets, at once. The zero address removes it."""
        session = self._session
        session.exchange.version.check_uptime_feed()
        address = checked_address(feed, "the feed")
        if address != NO_ADDRESS:
            await read_up_since(session.rpc, address)  # Refuses any other kind of contract.
        await session.transact(self._calls.set_uptime_feed(address, grace_period))

    async def set_limits(self, market: str, minimum: Number, maximum: Number) -> None:
        limits = to_units(minimum, "minimum"), to_units(maximum, "maximum")
        await self._session.transact(self._calls.set_notional_limits(await self._pair(market), *limits))

    async def set_cancel_only(self, market: str, on: bool) -> None:
        await self._session.transact(self._calls.set_cancel_only(await self._pair(market), on))

    async def withdraw_fees(self, name: str, recipient: str | None) -> Decimal:
        session = self._session
        token = await session.catalog.token(name)
        to = checked_address(recipient, "the recipient") if recipient else session.key.address
        if fees := await session.exchange.vault.owners_fees(token.address):
            await session.transact(self._calls.withdraw_fees(token.address, to, fees))
        return to_decimal(fees, token.decimals)

    async def _pair(self, market: str) -> bytes:
        return (await self._session.catalog.market(market)).pair

"""The owner's actions."""

from collections.abc import Sequence
from decimal import Decimal

from fairbook.client.connection.session import Session, checked_address
from fairbook.deploy.deployer import cache_market, register
from fairbook.deploy.launch_terms import MarketTerms
from fairbook.deploy.listings import Listing
from fairbook.deploy.preflight import check_feed, check_terms, misnamed, require_same_terms
from fairbook.errors import FairbookError
from fairbook.protocol.abi import Contract
from fairbook.protocol.calls import read
from fairbook.protocol.deployment import ROUTER
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import NO_ADDRESS
from fairbook.protocol.instructions import pair_id
from fairbook.protocol.uptime import UptimeFeed, read_up_since, read_uptime_feed, require_uptime_feeds
from fairbook.units import Number, to_decimal, to_units


class Owner:
    """Fees, the band and the feed change through the queue: when a matcher gets there, not at once."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._sequencer = session.exchange.sequencer

    async def add_markets(
        self, listings: Sequence[Listing], uptime_feed: UptimeFeed | None = None
    ) -> list[str]:
        """Registers those that are new, and returns their symbols. They may count on an `uptime_feed`."""
        session, exchange = self._session, self._session.exchange
        new, _ = await self.check_markets(listings, uptime_feed)
        for listing in new:
            await register(session.wallet, exchange.account, self._sequencer, listing)
            if router := exchange.deployment.contracts.get(ROUTER):
                await cache_market(session.wallet, Contract(ROUTER, router), listing)
        return [listing.symbol for listing in new]

    async def check_markets(
        self, listings: Sequence[Listing], uptime_feed: UptimeFeed | None = None
    ) -> tuple[list[Listing], list[str]]:
        """Those that are new, and warnings. It sends nothing, and refuses all if one would be refused."""
        session, exchange = self._session, self._session.exchange
        if uptime_feed:
            require_uptime_feeds(session.exchange.version)
            if await read_uptime_feed(session.rpc, self._sequencer) != uptime_feed:
                raise FairbookError(
                    "the file's uptime feed or grace period is not the exchange's: "
                    "set it with fairbook owner uptime-feed, or take it out of the file"
                )
        new = []
        for listing in listings:
            if view := session.catalog.views.get(pair_id(listing.symbol)):
                require_same_terms(listing, MarketTerms.of(view.market))
            else:
                new.append(listing)
        if not new:
            raise Refused("every one of these markets is registered already", "MarketExists")
        warnings = await check_terms(session.rpc, exchange.version, None, new)
        for listing in new:
            try:
                await read(session.rpc, listing.registration(exchange.account), "latest", session.key.address)
            except Refused as refusal:
                raise FairbookError(f"market {listing.symbol}: {refusal}") from refusal
            warnings += await check_feed(session.rpc, listing) + await misnamed(session.rpc, listing)
        return new, warnings

    async def set_fees(
        self, market: str, maker_bps: int, taker_bps: int, matcher_share_bps: int | None
    ) -> None:
        if matcher_share_bps is None:
            catalog = self._session.catalog
            matcher_share_bps = catalog.views[(await catalog.market(market)).pair].rules.matcher_share_bps
        await self._change("setFees", market, maker_bps, taker_bps, matcher_share_bps)

    async def set_band(self, market: str, bps: int) -> None:
        await self._change("setPriceBand", market, bps)

    async def set_oracle(self, market: str, feed: str, max_age: int) -> None:
        await self._change("setOracle", market, checked_address(feed, "the feed"), max_age)

    async def set_uptime_feed(self, feed: str, grace_period: int) -> None:
        """For all markets, at once. The zero address removes it."""
        session = self._session
        require_uptime_feeds(session.exchange.version)
        address = checked_address(feed, "the feed")
        if address != NO_ADDRESS:
            await read_up_since(session.rpc, address)  # Refuses any other kind of contract.
        await session.transact(self._sequencer("setUptimeFeed", address, grace_period))

    async def set_limits(self, market: str, minimum: Number, maximum: Number) -> None:
        await self._change(
            "setNotionalLimits", market, to_units(minimum, "minimum"), to_units(maximum, "maximum")
        )

    async def set_cancel_only(self, market: str, on: bool) -> None:
        await self._change("setCancelOnly", market, on)

    async def withdraw_fees(self, name: str, recipient: str | None) -> Decimal:
        session, vault = self._session, self._session.exchange.account
        token = await session.catalog.token(name)
        to = checked_address(recipient, "the recipient") if recipient else session.key.address
        fees, _ = await read(session.rpc, vault("getFees", token.address))
        if fees:
            await session.transact(vault("withdrawFees", token.address, to, fees))
        return to_decimal(fees, token.decimals)

    async def _change(self, function: str, market: str, *values: object) -> None:
        pair = (await self._session.catalog.market(market)).pair
        await self._session.transact(self._sequencer(function, pair, *values))

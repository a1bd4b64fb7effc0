"""The TOML file that lists markets, for `fairbook deploy` and `fairbook owner add-market`."""

from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Self

from eth_utils.address import is_address, to_checksum_address
from pydantic import AfterValidator, Field, field_validator, model_validator

from fairbook.deploy.launch_terms import BaseExponent, MarketTerms, OpeningTime, RoundSeconds, check_tick
from fairbook.deploy.listings import DEFAULT_MAX_AGE, Listing
from fairbook.engine.model import BPS, DECIMALS, ONE, Rules
from fairbook.errors import FairbookError
from fairbook.node.addresses import fails_checksum
from fairbook.protocol.public_fields import PublicFields, check_no_api_key
from fairbook.protocol.uptime import DEFAULT_GRACE_PERIOD, MAX_GRACE_PERIOD, UptimeFeed
from fairbook.textfile import read_toml
from fairbook.units import InvalidNumber, to_units
from fairbook.validation import (
    FieldError,
    NonNegativeDecimal,
    Text,
    TomlTable,
    Whole,
    in_range,
    in_units,
    must,
)


def _checksummed(address: str) -> str:
    if fails_checksum(address):
        raise FieldError(f"fails its checksum: look for a typo in {address}")
    return to_checksum_address(address)


_Address = Annotated[
    Text,
    must("be an address, 0x and 40 hexadecimal digits, not {}", is_address),
    AfterValidator(_checksummed),
]
_Notional = Annotated[int, in_units(DECIMALS)]
_Bps = Annotated[Whole, in_range(0, BPS)]
_MaxAge = Annotated[Whole, must("be a positive number of seconds", lambda seconds: seconds > 0)]
_GracePeriod = Annotated[
    Whole, must(f"be from 0 to {MAX_GRACE_PERIOD} seconds", lambda seconds: 0 <= seconds <= MAX_GRACE_PERIOD)
]

_DEFAULT_RULES = Rules()


class MarketTable(TomlTable):
    """One `[[markets]]` table."""

    symbol: Text
    base: _Address
    quote: _Address
    tick: NonNegativeDecimal = Decimal("0.01")
    lot: NonNegativeDecimal = Decimal(0)
    min_notional: _Notional = ONE
    max_notional: _Notional = 0
    oracle: _Address | None = None
    oracle_max_age: _MaxAge = DEFAULT_MAX_AGE

    maker_fee_bps: Annotated[Whole, in_range(-BPS, BPS)] = _DEFAULT_RULES.maker_fee_bps
    taker_fee_bps: _Bps = _DEFAULT_RULES.taker_fee_bps
    band_bps: _Bps = _DEFAULT_RULES.band_bps
    matcher_share_bps: _Bps = _DEFAULT_RULES.matcher_share_bps

    auction_seconds: RoundSeconds = 0
    opens_at: OpeningTime = 0
    base_exponent: BaseExponent = Field(0, alias="base_unit")

    @property
    def terms(self) -> MarketTerms:
        return MarketTerms(self.auction_seconds, self.opens_at, self.base_exponent)

    def listing(self) -> Listing:
        return Listing(
            symbol=self.symbol,
            base=self.base,
            quote=self.quote,
            tick=to_units(self.tick, "tick"),
            lot=to_units(self.lot, "lot"),
            min_notional=self.min_notional,
            max_notional=self.max_notional,
            rules=Rules(self.maker_fee_bps, self.taker_fee_bps, self.band_bps, self.matcher_share_bps),
            oracle=self.oracle,
            oracle_max_age=self.oracle_max_age,
            terms=self.terms,
        )

    @model_validator(mode="after")
    def _check_tick_and_lot(self) -> Self:
        # First, since it says what to do about a tick that is too fine.
        check_tick(self.symbol, self.tick, self.lot, self.terms)
        try:
            self.listing()
        except InvalidNumber as error:
            raise ValueError(str(error)) from None
        return self


class MarketsFile(PublicFields, TomlTable):
    """The whole file. The keys above its first table are for all markets."""

    markets: list[MarketTable] = Field([], validate_default=True)
    uptime_feed: _Address | None = None
    uptime_grace_period: _GracePeriod = DEFAULT_GRACE_PERIOD
    wrapped_coin: _Address | None = None

    @classmethod
    def load(cls, path: Path, *private_urls: str | None) -> Self:
        """Reads and checks the file. Its public URL may hold no API key of the `private_urls`."""
        file = cls.parse(read_toml(path), str(path))
        symbols = [market.symbol for market in file.markets]
        for index, symbol in enumerate(symbols):
            if symbol in symbols[:index]:
                raise FairbookError(f"{path}, market {index + 1}: {symbol} is listed twice")
        try:
            check_no_api_key(file.public_rpc_url, *private_urls)
        except ValueError as error:
            raise FairbookError(f"{path}: {error}") from None
        return file

    @property
    def listings(self) -> list[Listing]:
        return [market.listing() for market in self.markets]

    @property
    def uptime(self) -> UptimeFeed | None:
        return UptimeFeed(self.uptime_feed, self.uptime_grace_period) if self.uptime_feed else None

    @field_validator("markets", mode="before")
    @classmethod
    def _check_tables(cls, tables: Any) -> Any:
        if not isinstance(tables, list) or not tables:
            raise ValueError("it needs a [[markets]] table for each market")
        # TOML puts a key that is added at the end of the file into the last table.
        shared = cls.model_fields.keys() - {"markets"}
        for table in tables:
            if isinstance(table, dict) and (misplaced := [key for key in table if key in shared]):
                raise ValueError(f"{misplaced[0]} is for all markets: put it above the first [[markets]]")
        return tables

    @model_validator(mode="after")
    def _check_grace_period_has_feed(self) -> Self:
        if "uptime_grace_period" in self.model_fields_set and not self.uptime_feed:
            raise ValueError("uptime_feed is missing")
        return self

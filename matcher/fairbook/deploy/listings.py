"""Markets to register, and the TOML file that lists them."""

from dataclasses import astuple, dataclass, field, fields
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

from eth_utils.address import is_address, to_checksum_address

from fairbook.deploy.launch_terms import TERM_KEYS, MarketTerms, read_terms
from fairbook.engine.model import BPS, ONE, Rules
from fairbook.node.addresses import fails_checksum
from fairbook.protocol.abi import Contract, Invocation
from fairbook.protocol.public_fields import PUBLIC_KEYS, check_no_key, public_fields
from fairbook.protocol.uptime import DEFAULT_GRACE_PERIOD, MAX_GRACE_PERIOD, UptimeFeed
from fairbook.tables import Table, Text, Whole, must, within
from fairbook.textfile import read_toml

# Many feeds answer once an hour, and often some blocks late: an hour, and a quarter for slack.
DEFAULT_MAX_AGE = 4500

_RULE_KEYS = tuple(rule.name for rule in fields(Rules))
_KEYS = ("symbol", "base", "quote", "tick", "lot", "min_notional", "max_notional", "oracle", "oracle_max_age")
_UPTIME_KEYS = ("uptime_feed", "uptime_grace_period")
_SHARED_KEYS = (*_UPTIME_KEYS, "wrapped_coin", *PUBLIC_KEYS)

_Address = Annotated[Text, must("be an address, 0x and 40 hexadecimal digits, not {}", is_address)]
_Bps = Annotated[Whole, within(0, BPS)]
_RULE_KINDS = dict.fromkeys(_RULE_KEYS, _Bps) | {"maker_fee_bps": Annotated[Whole, within(-BPS, BPS)]}
_MaxAge = Annotated[Whole, must("be a positive number of seconds", lambda seconds: seconds > 0)]


@dataclass(frozen=True, slots=True)
class Listing:
    """The defaults are those of `registerTradingPair`. A `lot` of 0 asks for the smallest exact one."""

    symbol: str
    base: str
    quote: str
    tick: int = ONE // 100
    lot: int = 0
    min_notional: int = ONE
    max_notional: int = 0
    rules: Rules = field(default_factory=Rules)
    oracle: str | None = None
    oracle_max_age: int = DEFAULT_MAX_AGE
    terms: MarketTerms = field(default_factory=MarketTerms)

    def registration(self, account: Contract) -> Invocation:
        params = (self.tick, self.lot, self.min_notional, self.max_notional, *astuple(self.rules))
        market = self.symbol, self.base, self.quote, params
        if self.terms:
            return account("registerMarketV2", *market, astuple(self.terms))
        return account("registerMarket", *market)


def read_listings(path: Path) -> list[Listing]:
    document = _document(path)
    tables = document.value("markets", [])
    if not isinstance(tables, list) or not tables:
        raise document.error("it needs a [[markets]] table for each market")

    listings: dict[str, Listing] = {}
    for number, values in enumerate(tables, start=1):
        if isinstance(values, dict) and (misplaced := [key for key in _SHARED_KEYS if key in values]):
            raise document.error(f"{misplaced[0]} is for all markets: put it above the first [[markets]]")
        table = Table(values, f"{path}, market {number}", _KEYS + _RULE_KEYS + TERM_KEYS)
        listing = _listing(table)
        if listings.setdefault(listing.symbol, listing) is not listing:
            raise table.error(f"{listing.symbol} is listed twice")
    return list(listings.values())


def listed_uptime_feed(path: Path) -> UptimeFeed | None:
    document = _document(path)
    if not any(key in document for key in _UPTIME_KEYS):
        return None
    grace_period = document.integer("uptime_grace_period", DEFAULT_GRACE_PERIOD)
    if not 0 <= grace_period <= MAX_GRACE_PERIOD:
        raise document.error(f"uptime_grace_period must be from 0 to {MAX_GRACE_PERIOD} seconds")
    return UptimeFeed(_address(document, "uptime_feed"), grace_period)


def listed_wrapped_coin(path: Path) -> str | None:
    document = _document(path)
    return _address(document, "wrapped_coin") if "wrapped_coin" in document else None


def listed_public_fields(path: Path, *private_urls: str | None) -> dict[str, Any]:
    document = _document(path)
    try:
        found = public_fields({key: document.value(key, "") for key in PUBLIC_KEYS})
        check_no_key(found.get("public_rpc_url"), *private_urls)
    except ValueError as error:
        raise document.error(str(error)) from None
    return found


def _document(path: Path) -> Table:
    return Table(read_toml(path), str(path), ["markets", *_SHARED_KEYS])


def _listing(table: Table) -> Listing:
    rules = Rules(*(table.value(key, getattr(Rules(), key), kind) for key, kind in _RULE_KINDS.items()))
    max_age = table.value("oracle_max_age", DEFAULT_MAX_AGE, _MaxAge)
    # First, since it says what to do about a tick that is too fine.
    terms = read_terms(table)
    return Listing(
        symbol=table.text("symbol"),
        base=_address(table, "base"),
        quote=_address(table, "quote"),
        tick=table.fixed("tick", Decimal("0.01")),
        lot=table.fixed("lot", Decimal(0)),
        min_notional=table.fixed("min_notional", Decimal(1)),
        max_notional=table.fixed("max_notional", Decimal(0)),
        rules=rules,
        oracle=_address(table, "oracle") if "oracle" in table else None,
        oracle_max_age=max_age,
        terms=terms,
    )


def _address(table: Table, key: str) -> str:
    value = table.value(key, kind=_Address)
    if fails_checksum(value):
        raise table.error(f"{key} fails its checksum: look for a typo in {value}")
    return to_checksum_address(value)

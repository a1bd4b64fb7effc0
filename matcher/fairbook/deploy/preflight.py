"""Checks listings against their chain, so that a market that cannot be registered costs no gas."""

from collections.abc import Sequence

from fairbook.deploy.launch_terms import MarketTerms, show_time
from fairbook.deploy.listings import Listing
from fairbook.engine.model import DECIMALS, ONE
from fairbook.errors import FairbookError
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import Contract
from fairbook.protocol.errors import Refused
from fairbook.protocol.feeds import Feed
from fairbook.protocol.instructions import pair_id
from fairbook.protocol.spot.setup import read_registered
from fairbook.protocol.tokens import has_padded_decimals, read_balance, read_decimals, read_symbols
from fairbook.protocol.transfer_trials import find_transfer_fault
from fairbook.protocol.versions import ContractVersion
from fairbook.units import div_up, to_text

_SHORT_NOTICE = 600
# No token has a reason to treat this address specially, as some do the zero address.
_STRANGER = "0x" + "fa" * 20


async def check_launch_terms(
    rpc: Rpc, version: ContractVersion, account: Contract | None, listings: Sequence[Listing]
) -> list[str]:
    """Checks the listings' launch terms, and returns warnings.

    `account` is None if it is not deployed yet.
    """
    warnings = []
    for listing in listings:
        place, opens_at = f"market {listing.symbol}", listing.terms.opens_at
        if listing.terms:
            version.check_launch_terms(listing.symbol)
        is_done = account is not None and await is_registered(rpc, version, account, listing)
        if not opens_at:
            continue
        now = await _next_block_time(rpc)
        if opens_at <= now and not is_done:
            raise FairbookError(
                f"{place}: opens_at {show_time(opens_at)} is in the past, by the chain's {show_time(now)}; "
                "the market is not registered, so name a later time and run this again"
            )
        if opens_at <= now:
            warnings.append(f"{place} is registered, and its opening at {show_time(opens_at)} has passed")
        elif opens_at - now < _SHORT_NOTICE:
            warnings.append(f"{place} opens in {opens_at - now} seconds, which leaves little time to bid")
    return warnings


async def is_registered(rpc: Rpc, version: ContractVersion, account: Contract, listing: Listing) -> bool:
    """Whether a listing's market exists. Raises if it has other tokens, sizes or launch terms."""
    if (market := await read_registered(rpc, version, account, pair_id(listing.symbol))) is None:
        return False
    place = f"market {listing.symbol}: it is registered already"
    if (market.base, market.quote) != (listing.base.lower(), listing.quote.lower()):
        raise FairbookError(f"{place}, with other tokens")
    if (market.tick, market.lot) != (listing.tick, listing.lot or market.lot):
        raise FairbookError(
            f"{place} with tick {to_text(market.tick)} and lot {to_text(market.lot)}, which never change"
        )
    require_same_launch_terms(listing, MarketTerms(*market.launch_terms))
    return True


def require_same_launch_terms(listing: Listing, registered: MarketTerms) -> None:
    if listing.terms != registered:
        raise FairbookError(
            f"market {listing.symbol}: it is registered already with other terms, which never change: "
            f"it has {registered}, and the file gives {listing.terms}"
        )


async def check_feed(rpc: Rpc, listing: Listing) -> list[str]:
    """Checks a listing's price feed, and returns warnings.

    A feed prices one token, and the contracts scale that to the market's unit.
    """
    if listing.oracle is None:
        return []
    place = f"market {listing.symbol}: {listing.oracle}"
    try:
        decimals, (answer, _, updated_at) = await Feed(rpc, listing.oracle).decimals_and_answer()
    except Refused:
        raise FairbookError(f"{place} is not a price feed on this chain") from None
    age = (await rpc.header()).timestamp - updated_at
    if answer <= 0 or age > listing.oracle_max_age:
        raise FairbookError(
            f"{place} answers {answer}, {age} seconds old; oracle_max_age is {listing.oracle_max_age}"
        )
    unit, quoted = listing.terms.base_unit, f"{place} prices a token at {to_text(answer, decimals)}"
    price = answer * ONE * unit // 10**decimals
    if not price:
        raise FairbookError(f"{quoted}, which is 0 with {DECIMALS} decimals: set a larger base_unit")
    if price < listing.tick:
        return [f"{quoted}, so the mark price is below one tick: set a finer tick or a larger base_unit"]
    if unit > 1:
        return [f"{quoted}, so the mark price is {to_text(price)}; the feed must price one token, not {unit}"]
    return []


async def check_tokens(rpc: Rpc, listing: Listing, owner: str) -> list[str]:
    """Refuses a token that the vault could not list or pay out, and returns warnings.

    Only a transfer of what `owner` holds is proof. Without any, one of nothing is tried.
    """
    warnings = []
    for token in (listing.base, listing.quote):
        place = f"market {listing.symbol}: {token}"
        try:
            one_token = 10 ** await read_decimals(rpc, token)
            is_padded = await has_padded_decimals(rpc, token)
            units = min(div_up(await read_balance(rpc, token, owner, "latest"), 2), one_token)
        except Refused:
            raise FairbookError(f"{place} is not a token on this chain") from None
        if is_padded:
            raise FairbookError(f"{place} pads its answer to decimals() past 32 bytes, which no market takes")
        if not (fault := await find_transfer_fault(rpc, token, owner, _STRANGER, units, "latest")):
            continue
        if units and not fault.is_revert:
            raise FairbookError(f"{place} {fault.words}")
        doubt = "" if units else f"; that was a transfer of 0, so send {owner} some for a sure check"
        warnings.append(f"{place} {fault.words}{doubt}")
    return warnings


async def check_symbol(rpc: Rpc, listing: Listing) -> list[str]:
    """Warns of a base and a quote that were swapped, and of a symbol that misstates the base's unit."""
    try:
        symbols = await read_symbols(rpc, listing.base, listing.quote)
    except Refused:
        return []
    own, symbol, unit = "/".join(symbols), listing.symbol.lower(), listing.terms.base_unit
    if symbol == f"{unit if unit > 1 else ''}{own}".lower():
        return []
    warning = f"market {listing.symbol}: its tokens call themselves {own}"
    if unit > 1:
        warning += f", and with its base_unit traders would expect {unit}{own}"
    elif symbol.removesuffix(own.lower()).isdecimal():
        warning += ", and it counts single tokens, since it has no base_unit"
    return [warning]


async def _next_block_time(rpc: Rpc) -> int:
    """Returns the time that the next block will have.

    The latest block may be old, where blocks are made on demand.
    """
    head = await rpc.header()
    return await rpc.pending_time(head) or head.timestamp

"""What a trade costs each side."""

from typing import NamedTuple

from fairbook.engine.events import Trade
from fairbook.engine.model import BPS, Market, Rules
from fairbook.units import div_up

MAX_FEE_BPS = 100


class Settlement(NamedTuple):
    """A trade in token units. The taker receives `bought` and the maker `paid`, each less their fee.

    A rebate comes out of the taker's fee, so it is in the bought token.
    """

    bought_token: str
    bought: int
    taker_fee: int
    rebate: int
    paid_token: str
    paid: int
    maker_fee: int


def settle(market: Market, rules: Rules, trade: Trade) -> Settlement:
    """Returns what each side of a trade gives, gets and pays in fees."""
    base = market.base, market.base_units(trade.amount)
    quote = market.quote, market.quote_units(trade.price * trade.amount)
    (bought_token, bought), (paid_token, paid) = (quote, base) if trade.taker_is_ask else (base, quote)
    taker_fee = _fee(bought, rules.taker_fee_bps, market.capped_fees)
    rebate = bought * max(0, -rules.maker_fee_bps) // BPS
    maker_fee = _fee(paid, max(0, rules.maker_fee_bps), market.capped_fees)
    return Settlement(bought_token, bought, taker_fee, rebate, paid_token, paid, maker_fee)


def _fee(units: int, bps: int, capped: bool) -> int:
    """Returns the fee on `units`, rounded up; but down if it is `capped` and would pass the cap."""
    rounded_up = div_up(units * bps, BPS)
    return units * bps // BPS if capped and rounded_up * BPS > units * MAX_FEE_BPS else rounded_up

"""The relay's words for a bundle whose gas it will not pay."""

from fairbook.server.problems import TooFrequent
from fairbook.server.relay.allowance import HOUR, Shortfall

BY_WALLET = "send a transaction from your own wallet (without --gasless, or with gasless off)"


def over_limit(shortfall: Shortfall, ceiling: int, retry_after: int | None) -> TooFrequent:
    """Returns the refusal for a shortfall. `retry_after` is None if waiting would not make the bundle fit."""
    advice = "Send fewer requests at a time" if retry_after is None else f"Try again in {retry_after} seconds"
    limit = None
    if shortfall is Shortfall.CEILING:
        code, cause, limit = "GasCeiling", f"the relay is at its ceiling of {ceiling} gas an hour", ceiling
    elif shortfall is Shortfall.SHARE:
        code, cause = "SharedAllowance", "accounts like this one have used up their share of the relay's gas"
    else:
        code, cause = (
            "GasAllowance",
            "this is more than is left of the account's allowance of the relay's gas",
        )
    if shortfall is not Shortfall.CEILING:
        cause += "; funds in the vault and fees paid earn more"
    return TooFrequent(code, f"{cause}. {advice}, or {BY_WALLET}", limit, retry_after or HOUR)

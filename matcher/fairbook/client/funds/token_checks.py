"""Refuses a payment in a token that could not come out of the vault again, before any gas is spent."""

from fairbook.client.connection.session import Session
from fairbook.client.types import Token
from fairbook.protocol.errors import Refused
from fairbook.protocol.spot.vault import Reserves
from fairbook.protocol.transfer_trials import find_transfer_fault
from fairbook.units import to_text

# A shortfall of under a millionth is rounding, in a token that counts in shares.
_DUST = 10**6


async def check_way_in(session: Session, token: Token, units: int) -> None:
    """Raises unless the vault could pay back these `units`, which the key's wallet holds."""
    vault, wallet, block = session.exchange.vault, session.key.address, await session.block()
    reserves = await vault.reserves(token.address, block)
    if reserves.liabilities - reserves.held > reserves.liabilities // _DUST:
        raise Refused(f"{_shortfall(token, reserves)}, so nothing was sent", "VaultInsolvent")
    # The wallet's own transfer stands in for one that the vault cannot afford yet.
    ends = (vault.address, wallet) if reserves.held >= units else (wallet, vault.address)
    await _check_transfer(session, token, *ends, units, block)


async def check_way_out(session: Session, token: Token, recipient: str, units: int) -> None:
    """Raises with the cause if the token would not let the vault pay these `units` to `recipient`."""
    vault, block = session.exchange.vault, await session.block()
    reserves = await vault.reserves(token.address, block)
    if reserves.held < units:
        raise Refused(_shortfall(token, reserves), "VaultInsolvent")
    await _check_transfer(session, token, vault.address, recipient, units, block)


async def _check_transfer(
    session: Session, token: Token, sender: str, recipient: str, units: int, block: int
) -> None:
    if not units:
        return
    if fault := await find_transfer_fault(session.rpc, token.address, sender, recipient, units, block):
        raise Refused(f"{token.symbol} {fault.words}", "TokenRefused")


def _shortfall(token: Token, reserves: Reserves) -> str:
    held, owed = (to_text(units, token.decimals) for units in (reserves.held, reserves.liabilities))
    return f"the vault holds {held} {token.symbol} and owes {owed}, as happens with a token that rebases"

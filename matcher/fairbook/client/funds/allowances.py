"""Readies the key's wallet to pay a contract, in a token or in the chain's coin."""

import asyncio
import secrets
from collections.abc import Awaitable, Callable
from typing import TypeVar

from fairbook.client.connection.session import Session
from fairbook.client.types import Token
from fairbook.protocol import tokens
from fairbook.protocol.errors import InsufficientFunds, InvalidOrder, Refused
from fairbook.units import to_text

_COIN_DECIMALS = 18
_NO_ALLOWANCE = frozenset({"InsufficientAllowance", "ERC20InsufficientAllowance"})
_RETRIES = 4
_PAUSE_MILLISECONDS = 250

_Value = TypeVar("_Value")


async def retry_on_allowance_race(approve_and_pay: Callable[[], Awaitable[_Value]]) -> _Value:
    """Approves and pays, again if the allowance was gone by the payment.

    Another program with the same key may spend or replace the allowance. Nothing is paid then.
    """
    for retry in range(_RETRIES):
        try:
            return await approve_and_pay()
        except Refused as refusal:
            if refusal.code not in _NO_ALLOWANCE:
                raise
        # At random, or two that are in step would stay so.
        await asyncio.sleep(secrets.randbelow(_PAUSE_MILLISECONDS << retry) / 1000)
    return await approve_and_pay()


async def read_allowance(session: Session, token: Token, spender: str, units: int) -> int:
    """Returns what the key's wallet allows `spender` to take. Raises if it holds fewer than `units`."""
    owner, block = session.key.address, await session.block()
    held, allowance = await tokens.read_balance_and_allowance(
        session.rpc, token.address, owner, spender, block
    )
    if held < units:
        has, needs = to_text(held, token.decimals), to_text(units, token.decimals)
        raise InsufficientFunds(f"the wallet {owner} holds {has} {token.symbol}, not {needs}")
    return allowance


async def approve(session: Session, token: Token, spender: str, units: int, allowance: int) -> None:
    """Approves just `units`, unless the present `allowance` covers them."""
    if allowance >= units:
        return
    needs_reset = allowance and await _needs_reset(session, token, spender, units, allowance)
    with tokens.throws_as_refusals():
        for value in (0, units) if needs_reset else (units,):
            await session.transact(tokens.approve(token.address, spender, value))


async def _needs_reset(session: Session, token: Token, spender: str, units: int, allowance: int) -> bool:
    """Whether an allowance must go to zero first. USDT refuses any other change, and BNB refuses that one."""
    block, refusals = await session.block(), []
    for value in (units, 0):
        call = tokens.approve(token.address, spender, value)
        try:
            if await tokens.answers_true(session.rpc, call, session.key.address, block):
                return not value
        except Refused as refusal:
            refusals.append(refusal)
    if len(refusals) < 2:
        # It may answer false and still approve.
        return False
    raise Refused(
        f"{token.symbol} refuses both to change and to clear the allowance of {spender} ({refusals[0]}): "
        f"spend the {to_text(allowance, token.decimals)} that are left of it first",
        "TokenRefused",
    )


async def check_coin(session: Session, units: int) -> None:
    owner = session.key.address
    if (held := await session.rpc.balance(owner)) <= units:
        has, needs = to_text(held, _COIN_DECIMALS), to_text(units, _COIN_DECIMALS)
        raise InsufficientFunds(f"the wallet {owner} holds {has} of the chain's coin, not {needs} and gas")


def check_wrapped(session: Session, *candidates: Token) -> Token:
    """Returns the one of these tokens that wraps the chain's coin. Raises if none does."""
    if not (wrapped := session.exchange.deployment.wrapped_coin):
        raise Refused("this deployment names no wrapped coin, so it takes and pays only tokens")
    for token in candidates:
        if token.address == wrapped:
            return token
    known = session.catalog.tokens.get(wrapped)
    names = " or ".join(token.symbol for token in candidates)
    raise InvalidOrder(
        f"the chain's coin stands in for {known.symbol if known else wrapped}, not for {names}"
    )

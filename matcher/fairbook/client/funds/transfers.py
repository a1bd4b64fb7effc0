"""Moves tokens between a wallet and the vault."""

import asyncio
from decimal import Decimal

from fairbook.client.connection.session import Session
from fairbook.client.funds.allowances import (
    approve,
    check_coin,
    check_wrapped,
    read_allowance,
    retry_on_allowance_race,
)
from fairbook.client.funds.token_checks import check_way_in, check_way_out
from fairbook.client.types import Balance, Token
from fairbook.node.blocks import BlockTag
from fairbook.node.dev_keys import DEV_CHAIN_ID
from fairbook.node.errors import RpcError
from fairbook.protocol import tokens
from fairbook.protocol.abi import Invocation
from fairbook.protocol.calls import simulate
from fairbook.protocol.errors import NotAuthorized, Refused
from fairbook.protocol.events import FeesPaidOut, Transfer
from fairbook.tasks import PerLoop
from fairbook.units import Number, to_decimal, to_units

_PERMIT_SECONDS = 3600
# The refusals of a withdrawal in which the token has no part.
_VAULTS_OWN = frozenset({"InsufficientBalance", "ZeroAmount"})


class Funds:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._vault = session.exchange.vault
        # Two deposits at once would overwrite each other's allowance.
        self._depositing = PerLoop(asyncio.Lock)

    async def balances(self) -> dict[str, Balance]:
        return await self.balances_at(await self._session.refresh_catalog())

    async def balances_at(self, block: BlockTag) -> dict[str, Balance]:
        """Returns the balances in the tokens that the catalog knows."""
        session, found = self._session, {}
        known = list(session.catalog.tokens.values())
        held = await self._vault.all_holdings(session.trader, [token.address for token in known], block)
        for token, holdings in zip(known, held, strict=True):
            label = session.catalog.label(token)
            found[label] = Balance(label, *(to_decimal(units, token.decimals) for units in holdings))
        return found

    async def deposit(self, token: Token, amount: Number, permit: bool) -> Decimal:
        session, vault = self._session, self._vault
        self._own_address()
        units = to_units(amount, "amount", token.decimals)

        async def approve_and_pay() -> Decimal:
            allowance = await read_allowance(session, token, vault.address, units)
            await check_way_in(session, token, units)
            if allowance < units and permit and (call := await self._with_permit(token, units)):
                return await self._moved(token, call)
            await approve(session, token, vault.address, units, allowance)
            return await self._moved(token, vault.deposit(token.address, units))

        async with self._depositing.get():
            return await retry_on_allowance_race(approve_and_pay)

    async def deposit_coin(self, token: Token, amount: Number) -> Decimal:
        """Wraps the chain's coin in `token` on its way into the vault."""
        self._own_address()
        check_wrapped(self._session, token)
        units = to_units(amount, "amount", token.decimals)
        await check_coin(self._session, units)
        return await self._moved(token, self._vault.deposit_coin(token.address, units))

    async def withdraw(self, token: Token, amount: Number | None, coin: bool = False) -> Decimal:
        owner = self._own_address()
        if coin:
            check_wrapped(self._session, token)
        if amount is not None:
            units = to_units(amount, "amount", token.decimals)
        else:
            (balance,) = await self._session.exchange.balances(
                [(owner, token.address)], await self._session.block()
            )
            if not (units := balance.available):
                return Decimal(0)
        if coin:
            return await self._moved(token, self._vault.withdraw_coin(token.address, units, owner))
        try:
            return await self._moved(token, self._vault.withdraw(token.address, units))
        except Refused as refusal:
            if refusal.code not in _VAULTS_OWN:
                await check_way_out(self._session, token, owner, units)
            raise

    async def claim_rewards(self) -> dict[str, Decimal]:
        """Claims every reward. If a token refuses, it raises that after the others are claimed."""
        session, claimed, refusals = self._session, {}, []
        block = await session.refresh_catalog()
        for token in session.catalog.tokens.values():
            if await self._vault.reward(session.key.address, token.address, block):
                label = session.catalog.label(token)
                try:
                    claimed[label] = await self._moved(token, self._vault.claim_reward(token.address))
                except Refused as refusal:
                    refusals.append((label, refusal))
        if refusals:
            label, first = refusals[0]
            done = f"; those in {', '.join(claimed)} were claimed" if claimed else ""
            raise type(first)(f"the reward in {label} was not paid: {first}{done}", first.code, first.details)
        return claimed

    async def mint(self, token: Token, amount: Number) -> None:
        if self._session.exchange.deployment.chain_id != DEV_CHAIN_ID:
            raise Refused("only the sandbox's tokens can be minted")
        units = to_units(amount, "amount", token.decimals)
        await self._session.transact(tokens.mint(token.address, self._session.trader, units))

    def _own_address(self) -> str:
        if self._session.is_delegate:
            raise NotAuthorized(f"a trading key cannot deposit or withdraw for {self._session.trader}")
        return self._session.trader

    async def _moved(self, token: Token, call: Invocation) -> Decimal:
        """Sends the call, and returns what the vault says went in or out."""
        events = self._session.decoder().decode((await self._session.transact(call))["logs"])
        units = sum(abs(event.amount) for event in events if isinstance(event, Transfer | FeesPaidOut))
        return to_decimal(units, token.decimals)

    async def _with_permit(self, token: Token, units: int) -> Invocation | None:
        """Returns a deposit that carries an EIP-2612 permit, or None if the token takes none.

        Only a trial tells DAI's kind of permit from the standard one.
        """
        session, vault, head = self._session, self._vault, await self._session.head()
        deadline = await session.deadline(_PERMIT_SECONDS, head)
        try:
            permit = await tokens.sign_permit(
                session.rpc, token.address, session.key, vault.address, units, deadline, head.number
            )
            call = vault.deposit_with_permit(token.address, units, permit)
            await simulate(session.rpc, call, head.number, session.trader)
        except (Refused, RpcError):
            return None
        return call

"""Moves tokens between a wallet and the vault."""

import asyncio
from dataclasses import replace
from decimal import Decimal

import eth_abi.abi as eth_abi
from eth_utils.crypto import keccak

from fairbook.client.connection.session import Session
from fairbook.client.funds.allowances import (
    approve,
    check_coin,
    check_wrapped,
    read_allowance,
    retry_on_allowance_race,
)
from fairbook.client.types import Balance, Token
from fairbook.node.dev_keys import DEV_CHAIN_ID
from fairbook.node.errors import RpcError
from fairbook.protocol.abi import Invocation, erc20
from fairbook.protocol.calls import read, read_all
from fairbook.protocol.errors import NotAuthorized, Refused
from fairbook.protocol.events import FeesPaidOut, Transfer
from fairbook.tasks import PerLoop
from fairbook.units import Number, to_decimal, to_units

_PERMIT_TYPE = keccak(
    text="Permit(address owner,address spender,uint256 value,uint256 nonce,uint256 deadline)"
)
_PERMIT_SECONDS = 3600


class Funds:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._vault = session.exchange.account
        # Two deposits at once would overwrite each other's allowance.
        self._depositing = PerLoop(asyncio.Lock)

    async def balances(self) -> dict[str, Balance]:
        session = self._session
        block, found = await session.refresh_catalog(), {}
        for token in session.catalog.tokens.values():
            calls = [
                self._vault("getBalance", session.trader, token.address),
                erc20(token.address)("balanceOf", session.trader),
            ]
            in_vault, in_wallet = await read_all(session.rpc, calls, block)
            label = session.catalog.label(token)
            found[label] = Balance(
                label, *(to_decimal(units, token.decimals) for units in (*in_vault, in_wallet))
            )
        return found

    async def deposit(self, token: Token, amount: Number, permit: bool) -> Decimal:
        session, vault = self._session, self._vault
        self._own_address()
        units = to_units(amount, "amount", token.decimals)

        async def approve_and_pay() -> Decimal:
            allowance = await read_allowance(session, token, vault.address, units)
            if allowance < units and permit and (call := await self._with_permit(token, units)):
                return await self._moved(token, call)
            await approve(session, token, vault.address, units, allowance)
            return await self._moved(token, vault("deposit", token.address, units))

        async with self._depositing.get():
            return await retry_on_allowance_race(approve_and_pay)

    async def deposit_coin(self, token: Token, amount: Number) -> Decimal:
        """Wraps the chain's coin in `token` on its way into the vault."""
        self._own_address()
        check_wrapped(self._session, token)
        units = to_units(amount, "amount", token.decimals)
        await check_coin(self._session, units)
        return await self._moved(token, replace(self._vault("depositCoin", token.address), value=units))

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
            return await self._moved(token, self._vault("withdrawCoin", token.address, units, owner))
        return await self._moved(token, self._vault("withdraw", token.address, units))

    async def claim_rewards(self) -> dict[str, Decimal]:
        session, claimed = self._session, {}
        block = await session.refresh_catalog()
        for token in session.catalog.tokens.values():
            if await read(session.rpc, self._vault("getReward", session.key.address, token.address), block):
                claimed[session.catalog.label(token)] = await self._moved(
                    token, self._vault("claimReward", token.address)
                )
        return claimed

    async def mint(self, token: Token, amount: Number) -> None:
        if self._session.exchange.deployment.chain_id != DEV_CHAIN_ID:
            raise Refused("only the sandbox's tokens can be minted")
        units = to_units(amount, "amount", token.decimals)
        await self._session.transact(erc20(token.address)("mint", self._session.trader, units))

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
        """None unless the token takes an EIP-2612 permit. Only a trial tells DAI's kind from that."""
        # Slow to import, and a program that only reads does without it.
        from eth_account.messages import SignableMessage

        session, contract, head = self._session, erc20(token.address), await self._session.head()
        deadline = await session.deadline(_PERMIT_SECONDS, head)
        try:
            views = [contract("DOMAIN_SEPARATOR"), contract("nonces", session.trader)]
            domain, nonce = await read_all(session.rpc, views, head.number)
            fields = _PERMIT_TYPE, session.trader, self._vault.address, units, nonce, deadline
            body = keccak(eth_abi.encode(["bytes32", "address", "address", *["uint256"] * 3], fields))
            signed = session.key.sign_message(SignableMessage(b"\x01", domain, body))
            signature = signed.v, signed.r.to_bytes(32), signed.s.to_bytes(32)
            call = self._vault("depositWithPermit", token.address, units, deadline, *signature)
            await read(session.rpc, replace(call, outputs=()), head.number, session.trader)
        except (Refused, RpcError):
            return None
        return call
